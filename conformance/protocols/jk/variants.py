"""Legal devices that differ from the reference one, and must not fail."""

from collections.abc import Callable, Iterator
from typing import Any

from conformance.core.faults import (
    Variant,
    declared_reading,
    setting,
    together,
    undeclared_reading,
    wrapping,
)
from conformance.protocols.jk import registers as r
from conformance.protocols.jk.bms import Bms
from conformance.protocols.jk.faults import holding, leaving_out, not_storing, reporting
from conformance.protocols.jk.frames import Frame

_EXCHANGE = "^(exchange|robustness/damaged)|register.(79|B2)h|write.B[12]h"


def _dozes(bms: Bms) -> None:
    """It falls asleep a second after its last reply."""
    loop, timers = bms.link.loop, []

    def transmit(own: Callable[..., Any], frame: Frame) -> None:
        own(frame)
        timers.append(loop.call_later(1, setattr, bms, "asleep", True))
        for timer in timers[-2:-1]:
            timer.cancel()

    bms.asleep = True
    wrapping("transmit", transmit)(bms)


def _reports_regularly(bms: Bms) -> None:
    def report() -> None:
        bms.transmit(bms.report())
        bms.link.loop.call_later(0.37, report)

    bms.link.loop.call_later(0.05, report)


def _at_the_edge(edge: int) -> Callable[[Bms], object]:
    limited = [each for each in r.SETTINGS if each.limits and each is not r.CALIBRATING]
    return together(*(holding(e, e.encode(e.limits[edge])) for e in limited if e.limits))


def bms_variants() -> Iterator[Variant]:
    yield undeclared_reading("record-number", "own", "record_number")
    yield undeclared_reading("single-cells", "bare", "79h")
    yield declared_reading("activation-payload", "none", "activation")
    yield declared_reading("password-payload", "bare", "password|write.B[12]h")
    yield declared_reading("password-payload", "zeros", "password.none|write.B[12]h")
    yield Variant("current-in-version-0", holding(r.VERSION, b"\0"), cases="current|84h|C0h")
    before_2_4 = together(holding(r.VERSION, b"\0"), leaving_out(r.MAKER_ID, r.VERSION))
    plain = {"declare": {"swapping_cabinet": False, "reports": False}}
    yield Variant("without-options", before_2_4, plain, "current|84h|BAh|C0h|report")
    for cells in (3, 32):
        yield Variant(
            f"{cells}-cells", profile={"declare": {"cells": cells}}, cases="cells|79h|A9h"
        )
    numbered = {"declare": {"terminal": 0x4E5768, "password": "hNW42"}}
    yield Variant("own-terminal-and-password", profile=numbered, cases=_EXCHANGE)
    yield Variant("settings-at-the-bottom", _at_the_edge(0), cases=r"register.[89AB]|write.9[0-2]h")
    yield Variant("settings-at-the-top", _at_the_edge(1), cases=r"register.[89AB]|write.9[3-5]h")
    yield Variant("replies-after-4.95-s", setting("delay", 4.95), cases=_EXCHANGE)
    yield Variant("replies-byte-by-byte", setting("link.burst", 1), cases="frames|register.B2h")
    yield Variant("two-wire-echo", setting("link.echoes", True), cases=_EXCHANGE)
    noisy = wrapping("link.write", lambda own, data: own(b"\0\xffN" + data))
    yield Variant("noise-before-replies", noisy, cases=_EXCHANGE)
    yield Variant("dozes", _dozes, cases=f"{_EXCHANGE}|actions")
    yield Variant("reports-regularly", _reports_regularly, cases=_EXCHANGE)
    habits = together(
        holding(r.BY_ID[0x98], (300).to_bytes(2)),
        holding(r.BY_ID[0x9B], (1500).to_bytes(2)),
        holding(r.BY_ID[0x9C], (3).to_bytes(2)),
        holding(r.BY_ID[0xB4], b"My pack\0"),
        holding(r.BY_ID[0xB5], b"\xff" * 4),
        reporting(r.STATUS, lambda data: bytes([data[0], data[1] ^ 0b1000])),
        *(reporting(each, lambda data: data[:-1] + b"\0") for each in r.by_id(0x89, 0xB6, 0xB9)),
        *map(not_storing, r.by_id(0x8E, 0x8F)),
    )
    yield Variant("habits-of-real-firmware", habits, cases="9[8BC]h|B[4569]h|8[9CEF]h|status")
    yield Variant("no-controls", profile={"adapter": {"controls": []}})
