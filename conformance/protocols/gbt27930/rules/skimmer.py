"""Spares `check` an event for each frame of a long charge, and changes no result.

Nearly all of a capture is BCL, CCS, BSM and BCS transfers of one fixed pattern. A stretch with
nothing else in it, and no gap, is handed to each rule in bulk; any other frame goes the usual way.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import sub
from typing import TypeVar, cast

from conformance.core.can import Frame
from conformance.core.rules import Rule
from conformance.core.trace import Decoder, Event, Record
from conformance.j1939.events import Received
from conformance.j1939.rules.format import FormatRule
from conformance.j1939.rules.period import PeriodRule
from conformance.j1939.rules.transport import TransportRule
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.rules.course import CourseRule
from conformance.protocols.gbt27930.rules.timeline import Track

Kind = TypeVar("Kind", bound=Rule)

_BCL, _CCS, _BSM = 0x181056F4, 0x1812F456, 0x181356F4
_REQUEST, _REPLY, _PACKET = 0x1CEC56F4, 0x1CECF456, 0x1CEB56F4
_TRANSFER = (
    (_REQUEST, bytes.fromhex("10 09 00 02"), bytes.fromhex("00 11 00")),
    (_REPLY, bytes.fromhex("11 02 01 FF FF 00 11 00"), b""),
    (_PACKET, b"\x01", b""),
    (_PACKET, b"\x02", b"\xff" * 5),
    (_REPLY, bytes.fromhex("13 09 00 02 FF 00 11 00"), b""),
)
"""A faultless BCS: each frame's identifier, and how its data begins and ends."""
_STEPS = len(_TRANSFER)
# Within these, no transfer is late or holds up the next.
_LONGEST_TRANSFER, _SHORTEST_INTERVAL = 0.09, 0.15
_LONGEST_STRETCH = 2048
_SHORTEST_STRETCH = 128
# The end of each stretch goes the usual way, for the plots and for the lead-up to a finding.
_KEPT_TRANSFERS = 2
_ALWAYS_DECODED = 5000


@dataclass(slots=True)
class _Lane:
    size: int
    calm: float
    time: float
    frames: list[Frame]


def skim(rules: Sequence[Rule], decoder: Decoder, records: Iterator[Record]) -> Iterator[Record]:
    """Each record that this yields must reach the rules before the next is asked for."""
    skimmer = _Skimmer(rules, decoder)
    for count, record in enumerate(records):
        yield record
        if count >= _ALWAYS_DECODED and isinstance(record, Frame) and record.identifier == _REPLY:
            while tracks := skimmer.routine_tracks():
                rest, was_full = skimmer.take_stretch(tracks, records)
                yield from rest
                if not was_full:
                    break


def _one(kind: type[Kind], rules: Sequence[Rule]) -> Kind:
    return next(each for each in rules if isinstance(each, kind))


class _Skimmer:
    def __init__(self, rules: Sequence[Rule], decoder: Decoder) -> None:
        self._decoder = decoder
        self._course = _one(CourseRule, rules)
        self._format, self._period = _one(FormatRule, rules), _one(PeriodRule, rules)
        self._transport = _one(TransportRule, rules)
        self._slowest = [-1.0] * (_STEPS - 1)

    def routine_tracks(self) -> list[Track] | None:
        tracks = self._course.recorder.routine_tracks()
        if tracks and self._course.context.evidence.lengths_known:
            lasts = (cast(Received, each.last) for each in tracks[:3])
            return tracks if all(each.fit.whole for each in lasts) else None
        return tracks

    def take_stretch(
        self, tracks: list[Track], records: Iterator[Record]
    ) -> tuple[Sequence[Record], bool]:
        """Returns what is left to decode, and whether the stretch ended only for its length."""
        lanes = {
            identifier: _Lane(len(track.last.data), track.calm, track.last.time, [])
            for identifier, track in zip((_BCL, _CCS, _BSM), tracks, strict=False)
        }
        offered, calm = tracks[3].last.time, tracks[3].calm
        is_harmless, roles = self._course.recorder.is_harmless, m.TABLE.roles
        frames: list[Frame] = []
        transfers: list[Frame] = []
        ends: list[int] = []
        step, was_full = 0, False
        for frame in cast(Iterator[Frame], records):
            frames.append(frame)
            identifier, time, data = frame.identifier, frame.time, frame.data
            if lane := lanes.get(identifier):
                if len(data) != lane.size or not 0 <= time - lane.time <= lane.calm:
                    break
                if identifier == _BSM and not is_harmless(data):
                    break
                lane.time = time
                lane.frames.append(frame)
                continue
            expected, head, tail = _TRANSFER[step]
            if identifier != expected:
                if identifier & 0xFF in roles:
                    break
                continue
            if not (len(data) == 8 and data.startswith(head) and data.endswith(tail)):
                break
            if step == 0:
                if data[4] < 2 or not _SHORTEST_INTERVAL <= time - offered <= calm:
                    break
                offered = time
            elif not 0 <= time - transfers[-1].time <= time - offered <= _LONGEST_TRANSFER:
                break
            transfers.append(frame)
            step = (step + 1) % _STEPS
            if step == 0:
                ends.append(len(frames))
                if was_full := len(frames) >= _LONGEST_STRETCH:
                    break
        taken = len(ends) - _KEPT_TRANSFERS
        if taken < 1 or ends[taken - 1] < _SHORTEST_STRETCH:
            return frames, False
        rest = frames[ends[taken - 1] :]
        for frame in reversed(rest):
            lane = lanes.get(frame.identifier)
            if lane and lane.frames and lane.frames[-1] is frame:
                lane.frames.pop()
        self._account([each.frames for each in lanes.values()], transfers[: taken * _STEPS])
        return rest, was_full

    def _events(self, frames: Sequence[Frame]) -> list[Event]:
        return [event for frame in frames for event in self._decoder.feed(frame)]

    def _account(self, lanes: list[list[Frame]], transfers: list[Frame]) -> None:
        lasts: list[Event] = []
        for frames in filter(None, lanes):
            lasts += self._repeats(frames, 1, [each.data for each in frames])
        firsts, seconds = transfers[2::_STEPS], transfers[3::_STEPS]
        contents = [a.data[1:] + b.data[1:3] for a, b in zip(firsts, seconds, strict=True)]
        lasts += self._repeats(transfers, _STEPS, contents)
        self._course.recorder.skip_to(lasts, len(contents))
        self._time_the_slowest(transfers)

    def _repeats(self, frames: list[Frame], each: int, contents: list[bytes]) -> list[Event]:
        """`each` frames make one message. Returns the events of the last."""

        def events_at(index: int) -> list[Event]:
            return self._events(frames[index * each : (index + 1) * each])

        self._format.observe_many(contents, _message_among(events_at))
        starts = [frame.time for frame in frames[::each]]
        # The last frame of a transfer is its acknowledgement, which follows the message.
        self._period.observe_many(starts, frames[max(0, each - 2) :: each], events_at)
        return events_at(len(contents) - 1)

    def _time_the_slowest(self, transfers: list[Frame]) -> None:
        """The transport rule keeps only the worst of each delay, so it needs no other transfer."""
        times = [[frame.time for frame in transfers[step::_STEPS]] for step in range(_STEPS)]
        chosen = set()
        for step, slowest in enumerate(self._slowest):
            delays = list(map(sub, times[step + 1], times[step]))
            if (longest := max(delays)) > slowest:
                self._slowest[step] = longest
                chosen.add(delays.index(longest))
        for index in sorted(chosen):
            for event in self._events(transfers[index * _STEPS : (index + 1) * _STEPS]):
                self._transport.observe(event)


def _message_among(events_at: Callable[[int], list[Event]]) -> Callable[[int], Received]:
    return lambda index: next(each for each in events_at(index) if isinstance(each, Received))
