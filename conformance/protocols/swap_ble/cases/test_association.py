"""Programming a battery."""

from string import ascii_letters, digits

from hypothesis import strategies as st

from conformance.core.bench import Bench
from conformance.core.cases import for_each, hazard, needs, verifies
from conformance.core.controls import POWER_CYCLE, Hazard
from conformance.core.explore import explore
from conformance.core.gatt import DEFAULT_MTU
from conformance.protocols.swap.pack import CHARGE_MODE, DRIVE_MODE
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble import requirements as r
from conformance.protocols.swap_ble.cases.steps import establish, expect_association, other_than
from conformance.protocols.swap_ble.handheld_tester import Association, HandheldTester

pytestmark = hazard(Hazard.WRITE_SETTINGS)

_LEGAL = st.fixed_dictionaries(
    {
        "mode": st.sampled_from([CHARGE_MODE, DRIVE_MODE]),
        "vin": st.text(digits + "ABCDEFGHJKLMNPRSTVWXY", min_size=17, max_size=17),
        "ufd": st.text(digits + ascii_letters, min_size=8, max_size=8),
    }
)
_SPOILT = {
    "cut-short": lambda packet: packet[: DEFAULT_MTU - 3],
    "unknown-mode": lambda packet: b"\x02" + packet[1:],
}


@verifies(r.STORES)
@for_each("field", r.STORES)
async def test_stores(bench: Bench, handheld: HandheldTester, field: str) -> None:
    """The {field} of an association reads back, alone and in the statistics."""
    written = await handheld.preserve_association()
    for _ in ("there", "and back"):
        written = other_than(written)
        await handheld.associate(written)
        for row in c.FORMATTED:
            if row.layout and field in row.layout.fields:
                held = (await handheld.fields(row))[field]
                handheld.check(held == written[field], f"{written[field]!a} in {row}", ascii(held))


@verifies(r.LONG_WRITE)
async def test_association_at_the_default_mtu(handheld: HandheldTester) -> None:
    """An association can be written at the default MTU."""
    handheld.require_transparent_link("the operating system chooses the MTU")
    first = other_than(await handheld.preserve_association())
    if (await handheld.battery()).connection.mtu != DEFAULT_MTU:
        await establish(handheld, first)
        first = other_than(first)
    await handheld.connect(DEFAULT_MTU)
    await handheld.associate(first)
    await expect_association(handheld, first)


@verifies(r.LEGAL_VALUES)
def test_any_legal_association_is_stored(bench: Bench, handheld: HandheldTester) -> None:
    async def attempt(association: Association) -> None:
        await handheld.associate(association)
        await expect_association(handheld, association)

    bench.run(establish(handheld, other_than(bench.run(handheld.preserve_association()))))
    explore(bench, _LEGAL, attempt)


@verifies(r.MALFORMED)
@for_each("kind", _SPOILT)
async def test_malformed(bench: Bench, handheld: HandheldTester, kind: str) -> None:
    """A malformed association changes nothing: {kind}."""
    held = other_than(await handheld.preserve_association())
    await establish(handheld, held)
    await handheld.attempt_write(
        c.ASSOCIATION, _SPOILT[kind](c.ASSOCIATION.encode(other_than(held)))
    )
    with bench.unjudged():
        await expect_association(handheld, held)


@verifies(r.PERSISTS)
@needs(POWER_CYCLE)
async def test_association_outlasts_a_power_cycle(bench: Bench, handheld: HandheldTester) -> None:
    written = other_than(await handheld.preserve_association())
    await establish(handheld, written)
    await handheld.disconnect()
    await bench.control(POWER_CYCLE)
    await expect_association(handheld, written)
