"""The battery's service: what it offers, and what it refuses."""

from functools import partial

from conformance.core.bench import Bench
from conformance.core.cases import for_each, hazard, verifies
from conformance.core.controls import Hazard
from conformance.core.errors import Violation
from conformance.core.gatt import Refused
from conformance.core.restoring import preserve
from conformance.core.trace import hex_bytes
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble import readings
from conformance.protocols.swap_ble import requirements as r
from conformance.protocols.swap_ble.client import blocked_by_security
from conformance.protocols.swap_ble.handheld_tester import HandheldTester

_HOST_MAY_REFUSE = "the operating system may have made the refusal itself"


@verifies(r.SERVICE)
async def test_uuid(bench: Bench, handheld: HandheldTester) -> None:
    """The service has the draft's UUID."""
    battery = await handheld.connect()
    offered = [battery.service] if battery.service else battery.connection.services
    uuids = [each.uuid for each in offered]
    handheld.check(
        battery.service is not None and c.completes_printed_uuid(battery.service.uuid),
        f"a service {c.PRINTED_SERVICE_UUID}, with one more digit in its last group",
        ", ".join(uuids) or "no service",
    )
    option = "zero-appended" if uuids == [c.SERVICE_UUID] else "other-digit"
    if answer := handheld.last_answer:
        bench.saw(readings.SERVICE_UUID, option, answer)


@verifies(r.PRESENT)
@for_each("row", r.PRESENT)
async def test_present(handheld: HandheldTester, row: c.Row) -> None:
    """The service holds {row.title}."""
    battery = await handheld.connect()
    battery.characteristic(row)
    assert battery.service
    count = sum(each.uuid == row.uuid for each in battery.service.characteristics)
    handheld.check(count == 1, f"{row} once in the service", f"{count} times")


@verifies(r.PROPERTIES)
@for_each("row", c.ROWS)
async def test_properties(bench: Bench, handheld: HandheldTester, row: c.Row) -> None:
    """The properties of {row.title} are the table's."""
    declared = (await handheld.require(row)).characteristic(row).properties
    offer = await bench.first(lambda event: event.name == f"offer {row}", within=0, since=0)
    bench.check(row.allows(declared), f"only {row.properties}", str(declared), offer)


@verifies(r.READABLE)
@for_each("row", c.READ_ONLY)
async def test_read(handheld: HandheldTester, row: c.Row) -> None:
    """A read of {row.title} is answered."""
    await handheld.read(row)


@verifies(r.WRITE_ONLY)
async def test_association_is_not_readable(bench: Bench, handheld: HandheldTester) -> None:
    battery = await handheld.require(c.ASSOCIATION)
    bench.step("Read association")
    try:
        value = await battery.read(c.ASSOCIATION)
    except Refused as refusal:
        if refusal.wants_security:
            raise blocked_by_security(refusal, c.ASSOCIATION) from None
    else:
        raise Violation("an ATT error", f"the value [{hex_bytes(value)}]", handheld.last_answer)
    handheld.require_transparent_link(_HOST_MAY_REFUSE)
    await handheld.fields(c.MODE)


@verifies(r.READ_ONLY)
@hazard(Hazard.WRITE_SETTINGS)
@for_each("row", [c.ENERGY, c.ERRORS, c.STATISTICS])
async def test_live_value_is_not_writable(
    bench: Bench, handheld: HandheldTester, row: c.Row
) -> None:
    """A write to {row.title} is refused."""
    # It changes by itself, so it could not be restored: write only what it holds already.
    with bench.preparing():
        held = await handheld.read(row)
    taken = await handheld.attempt_write(row, held)
    handheld.check(not taken, "an ATT error", "it confirmed the write")
    handheld.require_transparent_link(_HOST_MAY_REFUSE)
    with bench.preparing():
        await handheld.read(row)


@verifies(r.READ_ONLY)
@hazard(Hazard.WRITE_SETTINGS)
@for_each("row", [c.BIN, c.VIN, c.MODE])
async def test_setting_is_not_writable(bench: Bench, handheld: HandheldTester, row: c.Row) -> None:
    """A write to {row.title} is refused, and one without response is ignored."""

    async def write_back(original: bytes) -> None:
        for response in (True, False):
            await handheld.attempt_write(row, original, response=response)

    held = await preserve(bench, row.name, partial(handheld.read, row), write_back)
    for response in (True, False):
        taken = await handheld.attempt_write(row, _another(row, held), response=response)
        if response:
            handheld.check(not taken, "an ATT error", "it confirmed the write")
        with bench.preparing(), bench.unjudged():
            after = await handheld.read(row)
        expected = f"{hex_bytes(held)} still, after a write" + " without response" * (not response)
        handheld.check(after == held, expected, hex_bytes(after))
        handheld.require_transparent_link(_HOST_MAY_REFUSE)


def _another(row: c.Row, held: bytes) -> bytes:
    """A legal value, so that a refusal cannot be about the content."""
    if row is c.MODE:
        return bytes([held[:1] == b"\x00"])
    assert row.layout
    example = row.layout.encode({})
    return example if held[: row.size] != example else b"MB" + example[2:]
