"""Legal devices that differ from the reference one, and must pass all the same."""

from collections.abc import Iterator

from conformance.core.faults import Variant, declared_reading, setting, together, undeclared_reading
from conformance.j1939.faults import repeating
from conformance.j1939.transport_variants import transport_variants
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.requirements import TRANSPORT


def _shared(role: str) -> Iterator[Variant]:
    yield declared_reading(
        "byte-order", "big", "^(messages/field|suspension/sends|authenticity|address)"
    )
    yield declared_reading("target-soc", "percent", "CCP|4001|stages/")
    yield declared_reading("log-request", "timestamp-first", "CBBD|CRVD|CCAD|stages/")
    yield undeclared_reading("padding", "padded", "^(messages/(format|field)|stages|address)")
    yield undeclared_reading(
        "order", "per-request", "^(messages/period|stages|address|timeouts/just)"
    )
    yield undeclared_reading("no-value", "ffff", "suspension/sends")
    yield undeclared_reading("no-value", "ff", "suspension/sends")
    yield undeclared_reading("auth-values", "response-first", "sends.*003h")
    yield undeclared_reading("timeout", "with-suspension", "timeouts/withheld|BMT|CTM")
    for name, factor in (("fast", 0.905), ("slow", 1.095)):
        own = m.TABLE.sent_by(role)
        edge = together(*(repeating(each, (each.period or 0) * factor) for each in own))
        yield Variant(f"periods-at-the-{name}-edge", edge, cases="messages/period")
    yield Variant("timeout-at-5.0-s", setting("timeout", 5.0), cases="timeouts/(withheld|just)")
    yield Variant("timeout-at-5.49-s", setting("timeout", 5.49), cases="timeouts/withheld")
    yield Variant(
        "announces-once", setting("announcements", 1), cases="BTS|CST|BMT|CTM|suspension/s"
    )
    yield from transport_variants(TRANSPORT, role)
    yield Variant("no-controls", profile={"adapter": {"controls": []}})


def battery_variants() -> Iterator[Variant]:
    yield from _shared(m.BATTERY)
    yield undeclared_reading("bcod", "40", "BCOD|BCAD|stages/")
    yield Variant("32-cells", setting("pack.cells", 32), cases="BCAD|stages/")


def charger_variants() -> Iterator[Variant]:
    yield from _shared(m.CHARGER)
    yield undeclared_reading("refusal", "00", "address/")
    yield undeclared_reading("cts", "bcd", "CTS|clock")
    yield undeclared_reading("one-time-request", "aa", "CRVO|CCOD|stages/")
    yield Variant("target-of-80-percent", setting("target_soc", 80.5), cases="4001|CCP")
