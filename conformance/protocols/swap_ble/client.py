"""A handheld's view of one connected battery."""

from conformance.core.errors import Inconclusive, Violation
from conformance.core.gatt import (
    WRITE_OVERHEAD,
    Characteristic,
    Connection,
    Property,
    Refused,
    Service,
)
from conformance.protocols.swap_ble import characteristics as c


class BatteryClient:
    """Raises `Refused` and `Unreachable` as its connection does."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.service = _battery_service(connection)
        offered = self.service.characteristics if self.service else ()
        self.found = {c.BY_UUID[each.uuid]: each for each in offered if each.uuid in c.BY_UUID}

    def characteristic(self, row: c.Row) -> Characteristic:
        if row not in self.found:
            offered = ", ".join(map(str, self.found)) or "none of its characteristics"
            raise Violation(f"{row} in the service, as {row.uuid}", f"it offers {offered}")
        return self.found[row]

    async def read(self, row: c.Row) -> bytes:
        return await self.connection.read(self.characteristic(row))

    async def write(self, row: c.Row, data: bytes, *, response: bool = True) -> None:
        await self.connection.write(self.characteristic(row), data, response=response)

    async def associate(self, data: bytes) -> None:
        offered = self.characteristic(c.ASSOCIATION).properties & c.ANY_WRITE
        room = (self.connection.mtu or len(data) + WRITE_OVERHEAD) - WRITE_OVERHEAD
        as_command = offered == Property.WRITE_WITHOUT_RESPONSE and len(data) <= room
        await self.write(c.ASSOCIATION, data, response=not as_command)


def _battery_service(connection: Connection) -> Service | None:
    """By its characteristics, as the draft misprints its UUID."""

    def likeness(service: Service) -> tuple[int, bool]:
        known = {each.uuid for each in service.characteristics} & c.BY_UUID.keys()
        return len(known), c.completes_printed_uuid(service.uuid)

    alike = [each for each in connection.services if any(likeness(each))]
    return max(alike, key=likeness, default=None)


def blocked_by_security(refusal: Refused, row: c.Row) -> Inconclusive:
    return Inconclusive(
        f"the battery guards {row} with {refusal}, which the draft does not forbid. Set "
        "declare.pairing = true; if it wants a passkey, pair it with this computer and use bleak"
    )
