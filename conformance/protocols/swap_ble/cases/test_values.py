"""What the battery's characteristics hold."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, observes, verifies
from conformance.core.errors import Inconclusive, NotRun
from conformance.core.gatt import DEFAULT_MTU
from conformance.core.trace import hex_bytes
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble import requirements as r
from conformance.protocols.swap_ble.handheld_tester import HandheldTester

# New cells hold somewhat more than their rating.
_ABOVE_RATING = 1.25
# Two characteristics may be refreshed at different moments.
_ENERGY_SLACK_PERCENT, _LEAST_ENERGY_SLACK = 1, 2


@observes(r.LENGTH)
@for_each("row", c.FORMATTED)
async def test_length(bench: Bench, handheld: HandheldTester, row: c.Row) -> None:
    """The value of {row.title} has its length."""
    with bench.preparing():
        await handheld.read(row)


@observes(r.FIELD_CHECKS)
@for_each("check", r.FIELD_CHECKS)
async def test_field(handheld: HandheldTester, check: r.FieldCheck) -> None:
    """The field {check.field} in {check.row.title} is {check.check.expected}."""
    value = (await handheld.fields(check.row))[check.field.name]
    if check.field.name == "vin" and c.is_blank(value):
        raise NotRun("needs a battery that holds a VIN: issue it to a vehicle first")


@verifies(r.OWN_BIN)
async def test_bin_is_the_one_on_the_label(bench: Bench, handheld: HandheldTester) -> None:
    if (declared := bench.declared.bin) is None:
        raise NotRun("needs the BIN on the battery's label: set declare.bin")
    given = (await handheld.fields(c.BIN))["bin"]
    handheld.check(given == declared, ascii(declared), ascii(given))


@verifies(r.LITTLE_ENDIAN)
@for_each("row", r.LITTLE_ENDIAN)
async def test_byte_order(bench: Bench, handheld: HandheldTester, row: c.Row) -> None:
    """The energy in {row.title} comes low byte first."""
    if (rated := bench.declared.rated_energy_wh) is None:
        raise NotRun("needs what the battery holds when full: set declare.rated_energy_wh")
    little = (await handheld.fields(row))["energy"]
    big = int.from_bytes(little.to_bytes(2, "little"), "big")
    both = f"{little} Wh low byte first, and {big} Wh high byte first"
    possible = [each <= rated * _ABOVE_RATING for each in (little, big)]
    if all(possible):
        raise Inconclusive(f"it reads {both}. Both can be right: charge or discharge it a little")
    if not any(possible):
        raise Inconclusive(f"it reads {both}. Neither fits declare.rated_energy_wh = {rated}")
    handheld.check(possible[0], f"no more than a battery of {rated} Wh can hold", both)


@verifies(r.AGREES)
@for_each("row", c.SINGLES)
async def test_statistics_agree(handheld: HandheldTester, row: c.Row) -> None:
    """The statistics repeat {row.title}."""
    before = (await handheld.fields(row))[row.name]
    repeated = (await handheld.fields(c.STATISTICS))[row.name]
    statistics = handheld.last_answer
    after = (await handheld.fields(row))[row.name]
    agrees = repeated in (before, after)
    if row is c.ENERGY:
        slack = max(_LEAST_ENERGY_SLACK, before * _ENERGY_SLACK_PERCENT / 100)
        agrees = min(before, after) - slack <= repeated <= max(before, after) + slack
    handheld.bench.check(agrees, f"{row} {before!a}, as read alone", ascii(repeated), statistics)


@verifies(r.LONG_READ)
async def test_statistics_at_the_default_mtu(bench: Bench, handheld: HandheldTester) -> None:
    """The statistics can be read at the default MTU."""
    handheld.require_transparent_link("the operating system chooses the MTU")
    with bench.preparing():
        whole = await handheld.read(c.STATISTICS)
        await handheld.disconnect()
    await handheld.connect(DEFAULT_MTU)
    with bench.unjudged():
        pieced = await handheld.read(c.STATISTICS)
    long_enough = len(pieced) >= DEFAULT_MTU
    same = len(pieced) == len(whole) and pieced[c.ENERGY.size :] == whole[c.ENERGY.size :]
    handheld.check(long_enough, "more than one response can hold", f"{len(pieced)} bytes")
    handheld.check(same, f"{hex_bytes(whole)}, but for the energy", hex_bytes(pieced))
