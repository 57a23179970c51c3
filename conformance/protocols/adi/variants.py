"""Legal boards that differ from the reference one, and must not fail."""

from collections.abc import Iterator
from typing import Any

from conformance.core.faults import Variant, declared_reading, setting, undeclared_reading, wrapping
from conformance.protocols.adi.faults import answering, at_interval, sending_with, with_blocks
from conformance.protocols.adi.messages import STATUS_BLOCK, Opcode, Status

_SESSIONS = "^(messages|streams/(continuous|measurement))"
_CHIPS = "chip|configure|measurement|busy|09h|08h|cell-18"


def _chain(chips: int, *types: str) -> dict[str, Any]:
    return {"declare": {"chips": chips, "chip_types": list(types)}}


def board_variants() -> Iterator[Variant]:
    yield undeclared_reading("type-order", "chip-1-first", "configure|0Ah|first_commands|missing")
    yield declared_reading("type-order", "chip-1-first", "configure|0Ah|first_commands|missing")
    yield undeclared_reading("chip-count", "chain", "chip")
    yield undeclared_reading("bad-start", "silence", "02h|noise")
    yield undeclared_reading("acknowledgement", "first", "^streams|busy|threshold")
    yield undeclared_reading("cells-17-18", "as-printed", "cell-1[678]|group")
    yield undeclared_reading("die-bits", "as-printed", "die|group")
    yield Variant("one-chip", profile=_chain(1, "ADBMS1818"), cases=_CHIPS)
    yield Variant("128-chips", profile=_chain(128, "ADBMS1818"), cases=_CHIPS)
    yield Variant("16-cell-chips", profile=_chain(2, "ADBMS1816"), cases=f"{_CHIPS}|cell_groups")
    yield Variant("mixed-chain", profile=_chain(2, "ADBMS1816", "ADBMS1818"), cases=_CHIPS)
    for name, factor in (("fast", 0.905), ("slow", 1.095)):
        for opcode in (Opcode.FAULTS, Opcode.MEASURE):
            edge = at_interval(opcode, factor.__mul__)
            yield Variant(f"{opcode}-at-the-{name}-edge", edge, cases=f"interval.{opcode}")
    seventh = answering(Status.BAD_OPERATION_TYPE, Status.BAD_COMMAND_TYPE)
    yield Variant("07h-for-0Bh", seventh, cases="0Bh")
    retagged = with_blocks(lambda blocks: [(3 if t == STATUS_BLOCK else t, b) for t, b in blocks])
    yield Variant("status-tag-03h", retagged, cases="measurement|status_groups")
    yield Variant("ascii-hex", sending_with(as_hex=True), cases=f"{_SESSIONS}|^codes/rejection")
    yield Variant("faults-every-2-s", setting("fault_interval", 2.0), cases="beside")
    yield Variant("slow-chips", setting("working_time", 1.0), cases=f"{_SESSIONS}|busy")
    yield Variant("byte-by-byte", setting("link.burst", 1), cases="frames|messages/read")
    yield Variant("two-wire-echo", setting("link.echoes", True), cases=f"{_SESSIONS}|^codes")
    noisy = wrapping("link.write", lambda own, data: own(b"\0B" + data))
    yield Variant("noise-before-responses", noisy, cases=_SESSIONS)
    yield Variant("no-controls", profile={"adapter": {"controls": []}})
