"""A planted fault for every requirement that gbt27930 judges."""

from collections.abc import Callable, Iterator
from typing import Any

from conformance.core.can import Frame
from conformance.core.faults import Fault, Plant, setting, together, wrapping
from conformance.j1939.events import Received
from conformance.j1939.faults import altering, hearing, on_each_node, table_faults
from conformance.j1939.table import Message
from conformance.j1939.transport_faults import transport_faults
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930 import requirements as need
from conformance.protocols.gbt27930.diagnostics import TroubleCode
from conformance.protocols.gbt27930.flow_faults import IN_2023, flow_faults, limit
from conformance.protocols.gbt27930.reasons import (
    ALARMS,
    ANSWER_FLAG,
    REASONS,
    SET,
    UNTRUSTED,
    Handling,
    Reason,
)


def _always(name: str, result: Any = None) -> Plant:
    return setting(name, lambda *arguments: result)


def _deaf_where(message: Message, where: Callable[[Received], bool]) -> Plant:
    return hearing(lambda e: None if e.message is message and e.readable and where(e) else e)


def bms_faults() -> Iterator[Fault]:
    yield from _shared_faults(m.BMS)
    for alarm in ALARMS:
        hidden = together(altering(m.BSM, **{alarm.flag: 0}), _always("stop_for"))
        yield Fault(f"{alarm}-never-raised", need.RAISES_ALARM[alarm], hidden)
    hasty = on_each_node(setting("originator.packet_gap", 0.0))
    for name, requirement, plant in (
        ("announces-v1.0", need.ANNOUNCES_V1_1, altering(m.BRM, version=m.V1_0)),
        ("BRM-41-bytes-as-v1.1", need.ROWS.length[m.BRM], _cut(m.BRM, 41)),
        ("BRM-packets-in-a-burst", need.PACKET_SPACING, hasty),
        ("power-up-timeout-early", need.TIMES_OUT_AFTER_POWER_UP, setting("power_up_limit", 55)),
        ("power-up-timeout-late", need.TIMES_OUT_AFTER_POWER_UP, setting("power_up_limit", 64)),
        ("CHM-extends-the-wait", need.TIMES_OUT_DESPITE_CHM, limit("CRM", 100)),
        ("never-starts-over", need.RECONNECTS[m.BMS], _always("starts_over", False)),
        ("always-permits", need.FORBIDS, altering(m.BSM, permitted=1)),
        ("takes-pause-for-loss", need.BEARS_PAUSE, _deaf_where(m.CCS, lambda e: not e.permitted)),
        ("needs-8-byte-CML", need.OLD_PEER[m.BMS], _deaf_where(m.CML, lambda e: len(e.data) < 8)),
        (
            "chokes-on-charger-number",
            need.LEGAL_VALUES[m.BMS],
            _deaf_where(m.CRM, lambda event: event.charger_number > 100),
        ),
    ):
        yield Fault(name, requirement, plant)
    yield Fault("answers-with-one-BST", need.BST_COUNT, setting("answer_time", 0.001), IN_2023)
    deaf_to_csd = _deaf_where(m.CSD, lambda event: True)
    yield Fault("BSD-outlasts-CSD", need.BSD_ENDS_ON_CSD, deaf_to_csd, IN_2023)


def charger_faults() -> Iterator[Fault]:
    yield from _shared_faults(m.CHARGER)
    for alarm in ALARMS:
        yield Fault(f"{alarm}-ignored", need.OBEYS_ALARM[alarm], _overlooking(alarm))
    for handling in Handling:
        yield Fault(f"handling-{handling}-skipped", need.HANDLES[handling], _forgetting(handling))
    only_pauses = wrapping("on_permission", lambda usual, permitted: permitted or usual(permitted))
    for name, requirement, plant in (
        ("CML-6-bytes-as-v1.1", need.ROWS.length[m.CML], _cut(m.CML, 6)),
        ("CCS-6-bytes-as-v1.1", need.ROWS.length[m.CCS], _cut(m.CCS, 6)),
        ("CSD-5-bytes-as-v1.1", need.ROWS.length[m.CSD], _cut(m.CSD, 5)),
        ("insists-on-BHM", need.WAITS_OUT_BHM, _always("without_bhm")),
        ("never-reconnects", need.RECONNECTS[m.CHARGER], setting("reconnections", 0)),
        ("reconnects-four-times", need.RECONNECTION_LIMIT, setting("reconnections", 4)),
        (
            "reconnects-after-a-stop",
            need.ENDS_AFTER_CLOSING_TIMEOUT,
            _always("may_reconnect", True),
        ),
        ("gives-up-without-locking", need.RECONNECTION_LIMIT, _forgetting(Handling.REPLUG)),
        ("ignores-withdrawal", need.HEEDS_WITHDRAWAL, _always("on_withdrawal")),
        ("stops-on-untrusted", need.IGNORES_UNTRUSTED, wrapping("alarms_in", _or_untrusted)),
        ("never-pauses", need.PAUSES, _always("on_permission")),
        ("never-resumes", need.RESUMES, only_pauses),
        ("pause-ends-after-a-minute", need.PAUSE_LIMIT, setting("pause_limit", 60)),
        ("ignores-cell-transfers", need.TAKES_DETAILS, on_each_node(_ignoring_bmv)),
        ("holds-its-current", need.FOLLOWS_CURRENT, altering(m.CCS, current=-20)),
        ("exceeds-the-voltage", need.FOLLOWS_VOLTAGE, altering(m.CCS, voltage=lambda v: v * 1.2)),
        ("ignores-voltage-demand", need.FOLLOWS_VOLTAGE, altering(m.CCS, voltage=380)),
        ("exceeds-its-limit", need.KEEPS_TO_LIMIT, altering(m.CML, max_current=-100)),
        ("believes-BCP", need.CHECKS_VOLTAGE, _always("voltage_agrees", True)),
        ("CSD-of-another-charger", need.SAME_NUMBER, altering(m.CSD, charger_number=99)),
        ("alarm-is-no-fault", need.NAMES_FAULT, altering(m.CST, fault_stop=0)),
        (
            "needs-49-byte-BRM",
            need.OLD_PEER[m.CHARGER],
            _deaf_where(m.BRM, lambda event: len(event.data) < 49),
        ),
        (
            "knows-two-chemistries",
            need.LEGAL_VALUES[m.CHARGER],
            _deaf_where(m.BRM, lambda event: event.chemistry not in (3, 6)),
        ),
    ):
        yield Fault(name, requirement, plant)
    awaits_bcs = wrapping("is_in_turn", lambda usual, mark: usual(mark) and mark != "BCL")
    for name, requirement, plant in (
        ("CST-with-two-reasons", need.ONE_REASON, altering(m.CST, manual_stop=SET)),
        ("waits-5-s-for-BHM", need.WAITS_LONGER_FOR_BHM, setting("bhm_limit", 5)),
        ("CCS-needs-more-than-BCL", need.STARTS_ON_BCL, awaits_bcs),
    ):
        yield Fault(name, requirement, plant, IN_2023)


def _shared_faults(role: str) -> Iterator[Fault]:
    yield from table_faults(need.ROWS, role)
    yield from transport_faults(need.TRANSPORT, role)
    yield from flow_faults(role)
    yield from _diagnostic_faults(role)
    stop = m.STOP_OF[role]
    for reason, requirement in need.GIVES_REASON.items():
        if requirement.role == role:
            profile = IN_2023 if reason.since_2023 else {}
            yield Fault(
                f"{reason}-not-given", requirement, altering(stop, **{reason.flag: 0}), profile
            )
    unnamed = altering(stop, **{ANSWER_FLAG[stop]: 0})
    yield Fault(f"{stop}-hides-who-stopped", need.NAMES_PEER[role], unnamed)
    yield Fault("hangs-on-short-identifier", need.NOISE[role], on_each_node(_hanging_on_11_bits))
    fast = {"adapter": {"bitrate": 500_000}}
    yield Fault("runs-at-500-kbit", need.BIT_RATE[role], lambda device: None, fast)
    yield Fault("stops-only-in-a-charge", need.STOPS_IN_ANY_STAGE[role], _only_in_a_charge, IN_2023)


def _cut(message: Message, size: int) -> Plant:
    return lambda device: device.steering.edit(message, data=lambda data: data[:size])


def _only_in_a_charge(device: Any) -> None:
    wrapping("answer_stop", lambda usual: device.has("BCL") and usual())(device)


def _overlooking(alarm: Reason) -> Plant:
    return wrapping("alarms_in", lambda usual, event: [e for e in usual(event) if e is not alarm])


def _or_untrusted(usual: Callable[[Received], list[Reason]], event: Received) -> list[Reason]:
    return [REASONS["BSM.overcurrent"]] if event.overcurrent == UNTRUSTED else usual(event)


def _forgetting(handling: Handling) -> Plant:
    return wrapping("block", lambda usual, asked: asked is handling or usual(asked))


def _ignoring_bmv(node: Any) -> None:
    def on_connection(usual: Any, peer: int, to_all: bool, frame: Any, *rest: Any) -> None:
        if frame.pgn != m.BMV.pgn:
            usual(peer, to_all, frame, *rest)

    wrapping("responder.on_connection", on_connection)(node)


def _hanging_on_11_bits(node: Any) -> None:
    def listen(frame: Frame) -> None:
        if not frame.extended:
            node.close()

    node.link.listen(listen)


def _without_past_count(usual: Callable[[str], bytes], name: str) -> bytes:
    return usual(name)[:1] + bytes(1) if name == "DM3" else usual(name)


def _clearing_both(usual: Callable[[str], int], name: str) -> int:
    return usual("DM4") or usual(name)


def _diagnostic_faults(role: str) -> Iterator[Fault]:
    def answering(name: str, data: bytes) -> Plant:
        return wrapping("memory.content", lambda usual, e: data if e == name else usual(e))

    reserved_mode = bytes(TroubleCode(3512, 20))
    for fault, name, plant in (
        ("DM1-empty", "DM1", answering("DM1", b"")),
        ("DM1-reserved-mode", "DM1", answering("DM1", reserved_mode)),
        ("DM2-cut", "DM2", answering("DM2", reserved_mode[:3])),
        ("DM3-counts-nothing", "DM3", answering("DM3", bytes(2))),
        ("DM3-counts-no-past", "DM3", wrapping("memory.content", _without_past_count)),
        ("DM4-busy", "DM4", _always("memory.clear", 3)),
        ("DM5-clears-nothing", "DM5", _always("memory.clear", 0)),
        ("DM5-clears-all", "DM5", wrapping("memory.clear", _clearing_both)),
        ("DM6-without-a-code", "DM6", answering("DM6", b"\x04")),
    ):
        yield Fault(fault, need.DIAGNOSTICS[name][role], plant)
