"""Sorts the events of a trace into attempts. It sees every frame, so the usual one costs little."""

from collections.abc import Callable
from math import inf

from conformance.core.rules import RuleContext
from conformance.core.trace import Event
from conformance.j1939 import transport_frames as tp
from conformance.j1939.events import Received
from conformance.protocols.gbt27930 import flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.reasons import reasons_in
from conformance.protocols.gbt27930.rules.losses import JointGaps, Transfers
from conformance.protocols.gbt27930.rules.timeline import Attempt, Report, Track

TRANSPORT_NAMES = ("TP.RTS", "TP.CTS", "TP.EoMA", "TP.Abort")

_OPENING = ("CHM", "BHM", "CRM", "BRM")
_STEADY = ("BCL", "CCS", "BST", "CST")
"""Frequent, and nothing in their content matters here."""
_ANSWERS = {"CRM": (m.NO, m.YES), "BRO": (m.NO, m.YES, 0xFF), "CRO": (m.NO, m.YES, 0xFF)}
_BY_PF = {each.pf: each for each in m.TABLE.sent_by(m.BMS)}
_LINGERING = {each.code for each in flow.UNTIL_NEXT_HANDSHAKE}
_BEYOND_CRM = {each.code for each in m.TABLE.sent_by(m.CHARGER)} - {"CHM", "CRM"}
# A message that is absent for longer than this has stopped.
_RUN_BREAK = 1.0
_LEFT_OVER = 0.3
_NEW_PLUG = 5.0
# No state of the protocol is silent on both sides for this long.
_DEAD_BUS = 12.0
_MOST_LATER_REPORTS = 4


class Recorder:
    def __init__(
        self, on_split: Callable[[Attempt], None], version: str, context: RuleContext
    ) -> None:
        """`version` is taken for a side that has announced none."""
        self.attempt: Attempt | None = None
        self.transfers = Transfers()
        self.joint_gaps = JointGaps()
        self.speakers: set[str] = set()
        self._on_split = on_split
        self._version = version
        self._live = context.live
        self._evidence = context.evidence
        self._steady: dict[str, Track] = {}
        self._lingering: dict[str, Track] = {}
        self._acknowledged: set[str] = set()
        self._harmless_states: set[bytes] = set()
        self._latest = 0.0

    def observe(self, event: Event) -> None:
        track, time = self._steady.get(event.name), event.time
        if track and time - track.last.time <= track.calm and event.fit.whole:
            track.last = event
        elif isinstance(event, Received):
            self._message(event)
        elif event.name == "TP.RTS":
            self._offer(event)
        else:
            self._reply(event)
        self._latest = time

    # Stretches of routine charging, which a skimmer accounts for in bulk

    def routine_tracks(self) -> list[Track] | None:
        """Those of BCL, CCS, BSM and BCS, while nothing is afoot that a repeat could change."""
        attempt = self.attempt
        if attempt is None or self._lingering or self.transfers.offer or attempt.reports:
            return None
        if "BCS" not in self._acknowledged or attempt.time_of("BST", "CST") < inf:
            return None
        tracks = [attempt.sent(each) for each in ("BCL", "CCS", "BSM", "BCS")]
        return [each for each in tracks if each] if all(tracks) else None

    def is_harmless(self, state: bytes) -> bool:
        return state[5:] in self._harmless_states

    def skip_to(self, lasts: list[Event], transfers: int) -> None:
        """Only repeats came until these events, with no gap worth noting."""
        assert self.attempt
        for event in lasts:
            if event.name == "TP.RTS":
                self.attempt.offers["BCS"].last = event
            elif event.name == "TP.CTS":
                self.attempt.held_up["BCS"] = self.transfers.last_reply = event.time
            elif isinstance(event, Received):
                self.attempt.tracks[event.name].last = event
            self._latest = max(self._latest, event.time)
        self.transfers.clean += transfers

    # Transfers

    def _offer(self, event: Event) -> None:
        message = _BY_PF.get(event.data[6])
        if event.sender != m.BMS or message is None:
            return
        transfers, name = self.transfers, message.code
        attempt = self._attempt_for(event, name)
        if transfers.offer and transfers.complete and transfers.name not in self._acknowledged:
            attempt.murky.setdefault(transfers.name, transfers.offer)
        transfers.announce(event, name)
        if not attempt.held_up:
            attempt.ungranted[name] += 1
        if name == "BRM":
            self._lingering = {k: v for k, v in self._lingering.items() if k in _LINGERING}
        if self._lingering and name == "BCS":
            self._forget_lingering(event.time)
        if track := attempt.offers.get(name):
            track.extend(event, transfers.last_reply)
        elif name not in self._lingering:
            attempt.begin(attempt.offers, name, event)
            self.speakers.add(m.BMS)

    def _reply(self, event: Event) -> None:
        transfers = self.transfers
        if event.name == "TP.Abort":
            transfers.aborted |= event.data[6] == m.TABLE.by_code.get(transfers.name, m.BRM).pf
        elif event.sender != m.CHARGER:
            return
        elif event.name == "TP.CTS":
            began = self.attempt.opening.time if self.attempt else event.time
            transfers.grant(event, trace_just_began=event.time - began <= tp.T3)
            if self.attempt:
                self.attempt.held_up[transfers.name] = event.time
        else:
            self._acknowledged.add(transfers.name)
            transfers.acknowledge()

    # Messages

    def _message(self, event: Received) -> None:
        name = event.name
        if event.transported and event.sender == m.BMS:
            taken = self.transfers.is_open and self.transfers.name == name
            self.transfers.complete |= taken
        else:
            taken = True
        if event.by_tester and not (taken and event.readable):
            return
        attempt = self._attempt_for(event, name)
        if name in _LINGERING and self._is_left_over(attempt, event):
            self._lingering.setdefault(name, Track(event, event, 0, 0.0))
        if name in self._lingering and self._lingers(event):
            return
        sound = event.fit.whole or (event.readable and not self._evidence.lengths_known)
        if sound and name in _ANSWERS and event.data[0] not in _ANSWERS[name]:
            attempt.meaningless.add(name)
        if not (taken and sound):
            attempt.murky.setdefault(name, event)
        if name == "BSM":
            if not self.is_harmless(event.data):
                self._note_alarms(attempt, event)
        elif name not in _STEADY and name != "BCS":
            self._note_content(attempt, event)
        self._extend(attempt, name, event)
        if event.message in flow.AFFIRMED:
            for mark in flow.marks_of(event)[1:]:
                self._extend(attempt, mark, event)

    def _extend(self, attempt: Attempt, mark: str, event: Received) -> None:
        track = attempt.tracks.get(mark)
        if track is None:
            track = attempt.begin(attempt.tracks, mark, event)
            self.speakers.add(event.sender)
            if mark in _STEADY:
                self._steady[mark] = track
            if mark == "CCS" and len(event.data) < 8:
                self._note_charger_by_length(attempt, old=len(event.data) == 6)
            return
        if mark in ("BCL", "CCS") and event.time - track.last.time > track.calm:
            self.joint_gaps.note(mark, track.last.time, event.time)
        track.extend(event)

    def _is_left_over(self, attempt: Attempt, event: Received) -> bool:
        """The trace begins with a handshake, and this still belongs to whatever came before."""
        opening = attempt.opening
        just_begun = not attempt.follows and 0 < event.time - opening.time < _LEFT_OVER
        return just_begun and opening.name in _OPENING[:3]

    def _forget_lingering(self, now: float) -> None:
        running = self._lingering.items()
        self._lingering = {k: v for k, v in running if now - v.last.time <= _RUN_BREAK}

    def _lingers(self, event: Received) -> bool:
        """A repeat that runs on into a new handshake still belongs to the attempt before."""
        track = self._lingering[event.name]
        if event.time - track.last.time > _RUN_BREAK or (event.time == 0 and self._acknowledged):
            del self._lingering[event.name]
            return False
        track.last = event
        return True

    def _note_alarms(self, attempt: Attempt, event: Received) -> None:
        alarms = reasons_in(event)
        for alarm in alarms:
            attempt.alarms.setdefault(alarm, event)
        if not alarms and len(event.data) <= 8:
            self._harmless_states.add(event.data[5:])

    def _note_content(self, attempt: Attempt, event: Received) -> None:
        message = event.message
        if message is m.CHM or message is m.BHM:
            attempt.versions[event.sender] = m.V1_1
        elif message is m.BRM and event.readable:
            attempt.versions[m.BMS] = m.V1_0 if event.version == m.V1_0 else m.V1_1
        elif message is m.CML and event.fit.whole and len(event.data) < 8:
            self._note_charger_by_length(attempt, old=True)
        elif message is m.BRO and flow.BMS_READY in attempt.tracks:
            if len(flow.marks_of(event)) == 1:
                attempt.withdrawn = min(attempt.withdrawn, event.time)
        elif message is m.BEM or message is m.CEM:
            self._note_report(attempt, event)

    def _note_charger_by_length(self, attempt: Attempt, *, old: bool) -> None:
        if not attempt.versions[m.CHARGER]:
            attempt.versions[m.CHARGER] = m.V1_0 if old else m.V1_1

    def _note_report(self, attempt: Attempt, event: Received) -> None:
        first = attempt.reports.get(event.sender)
        if first is None:
            before = {mark: track.last for mark, track in attempt.tracks.items()}
            trouble = self.transfers.trouble_so_far(event.time)
            attempt.reports[event.sender] = Report(event, before, trouble)
        elif first.event.data != event.data and len(attempt.later_reports) < _MOST_LATER_REPORTS:
            attempt.later_reports.setdefault(event.data, event)

    # Splitting

    def _attempt_for(self, event: Event, name: str) -> Attempt:
        attempt = self.attempt
        if attempt is None:
            return self._split(event, new_charge=True, follows=False)
        if event.time - self._latest > _DEAD_BUS and not self._live:
            return self._split(event, new_charge=True, follows=name in _OPENING[:3])
        if name in ("CHM", "BHM") and self._is_new_plug(attempt, event):
            return self._split(event, new_charge=True, follows=True)
        if name == "CRM" and self._is_reconnection(attempt, event):
            return self._split(event, new_charge=self._is_after_a_pause(attempt), follows=True)
        return attempt

    def _is_new_plug(self, attempt: Attempt, event: Event) -> bool:
        track = attempt.tracks.get(event.name)
        if event.time == 0:
            # Without a clock only a later stage tells a new handshake from a straggler.
            return any(mark[:3] not in _OPENING for mark in attempt.tracks)
        has_moved_on = any(mark not in ("CHM", "BHM") for mark in attempt.tracks)
        if track is None:
            crm = attempt.tracks.get("CRM")
            return has_moved_on and not (crm and event.time - crm.first.time < _RUN_BREAK)
        return event.time - track.last.time > (_RUN_BREAK if has_moved_on else _NEW_PLUG)

    def _is_reconnection(self, attempt: Attempt, event: Event) -> bool:
        crm, tracks = attempt.tracks.get("CRM"), attempt.tracks
        if crm is None and any(mark not in _OPENING for mark in tracks):
            return True
        if event.data[:1] != bytes([m.YES]):
            return flow.IDENTIFIED in tracks or not _BEYOND_CRM.isdisjoint(tracks)
        has_stopped = crm is not None and event.time - crm.last.time > _RUN_BREAK
        return has_stopped and not _BEYOND_CRM.isdisjoint(tracks)

    def _is_after_a_pause(self, attempt: Attempt) -> bool:
        """Without CHM, as in 2011, a CRM after a charge that ended normally begins the next."""
        stops = [attempt.tracks[each].first for each in ("BST", "CST") if each in attempt.tracks]
        faults = (each.is_fault for e in stops if isinstance(e, Received) for each in reasons_in(e))
        return "CSD" in attempt.tracks and not attempt.reports and not any(faults)

    def _split(self, event: Event, *, new_charge: bool, follows: bool) -> Attempt:
        old = self.attempt
        versions = dict.fromkeys(m.PEER_OF, self._version)
        new = Attempt(
            event, new_charge, follows, versions if new_charge or not old else old.versions
        )
        self._lingering = {}
        if old:
            old.end = event.time
            recent = {
                mark: track
                for mark, track in old.tracks.items()
                if mark[:3] not in _OPENING and event.time - track.last.time <= _RUN_BREAK
            }
            self._lingering = recent
            new.previous_reports = {k: v for k, v in recent.items() if k in ("BEM", "CEM")}
        self.attempt, self._steady, self._acknowledged = new, {}, set()
        self.transfers.trouble = None
        self._on_split(new)
        return new

    def close(self, end: float) -> None:
        if self.attempt and self.attempt.end == inf:
            self.attempt.end = end
