"""Legal devices that differ from the reference one, and must pass all the same."""

from collections.abc import Callable, Iterator

from conformance.core.faults import (
    Variant,
    declared_reading,
    setting,
    together,
    undeclared_reading,
    wrapping,
)
from conformance.core.readings import Readings
from conformance.j1939.events import Received
from conformance.j1939.faults import editing, hearing
from conformance.j1939.transport_variants import transport_variants
from conformance.protocols.swap.logbook import Values
from conformance.protocols.swap.plants import tolerance_variants
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.faults import soft_start
from conformance.protocols.swap_charging.requirements import TRANSPORT

_RECORDS = r"records\[(BT[1589]|VT[127]|CT[12])\]|makers|one_for_each\[BT6"
_LOGS_IN_BRIEF = r"logs_.*/(list|steps|retry|one_for|previous|empty)|period\[(BBB|CBB)|stages/.*log"


def _from_0(usual: Callable[[], list[Values]]) -> list[Values]:
    return [{**each, "cell": each["cell"] - 1} for each in usual()]


def _without_output(event: Received) -> Received:
    """The tester delivers nothing, so what CCS claims never shows in a battery's own sensors."""
    if event.message is m.CCS:
        event.data = bytes(len(event.data))
    return event


def _shared(role: str) -> Iterator[Variant]:
    yield declared_reading(
        "byte-order", "big", "^(messages/field|suspension/sends|authenticity|address)"
    )
    yield declared_reading("target-soc", "percent", "CCP|4001|stage.(conf|charging)")
    yield declared_reading("log-request", "timestamp-first", "CBBD|CRVD|CCAD|stage.*log")
    yield undeclared_reading(
        "padding", "padded", "^(messages/(format|field.*status)|stages|address)"
    )
    yield undeclared_reading(
        "order", "per-request", "^(messages/period|stages|address|timeouts/just)"
    )
    yield undeclared_reading("no-value", "ffff", "suspension/sends")
    yield undeclared_reading("no-value", "ff", "suspension/sends")
    yield undeclared_reading("auth-values", "response-first", "sends.*003h")
    yield undeclared_reading("timeout", "with-suspension", "timeouts/withheld|BMT|CTM")
    yield from tolerance_variants(m.TABLE, role)
    yield Variant(
        "announces-once", setting("announcements", 1), cases="BTS|CST|BMT|CTM|suspension/s"
    )
    yield from transport_variants(TRANSPORT, role)
    yield declared_reading("log-units", "centi", r"BT[234]\]|VT8|every_type")
    yield undeclared_reading("log-pace", "paced", _LOGS_IN_BRIEF)
    # A field's case runs the very session of its format case, and each crowd starts alike.
    others = r"^(?!messages/field|bulk/full_charger\[[36]0)"
    yield Variant("no-controls", profile={"adapter": {"controls": []}}, cases=others)


def battery_variants() -> Iterator[Variant]:
    yield from _shared(m.BATTERY)
    yield undeclared_reading(
        "bcod", "40", r"BCOD|format.BCAD|stage.(charging-|end)|CT2|charge_|charging_log"
    )
    yield undeclared_reading("log-record", "padded-14", _RECORDS)
    yield undeclared_reading("log-record", "with-size", _RECORDS)
    yield undeclared_reading("bcad", "untyped", r"BCAD|CT\d|charging\]")
    yield Variant(
        "bcad=untyped-and-padded",
        setting("readings", Readings({"bcad": "untyped", "padding": "padded"})),
        cases=r"CT\d",
    )
    filled = (editing(each, data=lambda data: data.ljust(8, b"\xff")) for each in (m.BBBL, m.BBBD))
    yield Variant("zeros-filled-with-ff", together(*filled), cases=r"(list|end)\[battery|BBB[LD]\]")
    yield undeclared_reading("tsg-size", "with-stamp", r"list\[|makers|VT7")
    yield undeclared_reading("tsg-size", "without-stamp", r"list\[|makers|VT7")
    yield undeclared_reading("vt7", "2-bytes", r"list\[vehicle|VT7")
    yield declared_reading("first-stamp", "annex-b", r"annex_b3\[10|each_start")
    for name, listed in (("lists-only-types-with-records", False), ("lists-every-type", True)):
        plants = (setting(f"pack.{log}_log.lists_empty_types", listed) for log in flow.LOGS)
        yield Variant(name, together(*plants), cases=r"list\[|empty_log|slave|cleared|stage.driv")
    yield Variant("cells-count-from-0", wrapping("pack.cell_voltages", _from_0), cases="BT5|CT2")
    yield Variant("measures-for-itself", hearing(_without_output), cases=r"sends\[000[45]")
    yield Variant(
        "measures-for-itself-without-controls",
        hearing(_without_output),
        profile={"adapter": {"controls": []}},
        cases=r"sends\[000[345]",
    )
    yield Variant(
        "32-cells", setting("pack.cells", 32), cases="format.BCAD|each.(BT5|CT2)|stage.*log"
    )


def charger_variants() -> Iterator[Variant]:
    yield from _shared(m.CHARGER)
    yield undeclared_reading("first-stamp", "annex-b", r"logs_fetched/steps|CBDO|CBBD-|\[15")
    for reading, option in (("log-record", "with-size"), ("bcad", "untyped"), ("vt7", "2-bytes")):
        yield declared_reading(reading, option, "every_type|retry")
    yield Variant(
        "granularity-of-60-s", setting("driving_granularity", 60), cases="calendar|every_t"
    )
    yield Variant("15-channels", profile={"declare": {"channels": 15}}, cases="full_charger")
    yield undeclared_reading("refusal", "00", "address/")
    yield undeclared_reading("cts", "bcd", "CTS|clock")
    yield undeclared_reading("one-time-request", "aa", "CRVO|CCOD|stage.*log")
    yield Variant("soft-start", soft_start(following=True), cases="falling_demand")
    yield Variant("target-of-80-percent", setting("target_soc", 80.5), cases="4001|CCP")
