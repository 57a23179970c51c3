"""The EV-Battery service over a pack: the reference battery's, and the one a tester plays."""

from collections.abc import Callable, Sequence
from typing import Any

from conformance.core.gatt import AttError, Characteristic, GattServer, Refused, Service
from conformance.protocols.swap.pack import CHARGE_MODE, DRIVE_MODE, Pack
from conformance.protocols.swap_ble import characteristics as c


class BatteryService(GattServer):
    """Its public methods are its decisions, which a planted fault may override."""

    def __init__(self, pack: Pack, uuid: str = c.SERVICE_UUID) -> None:
        self.pack = pack
        self.uuid = uuid
        self.properties = {row: row.properties for row in c.ROWS}
        """Of the characteristics that it offers."""
        self.on_association: Callable[[], object] = lambda: None

    def services(self) -> Sequence[Service]:
        offered = [Characteristic(row.uuid, each) for row, each in self.properties.items()]
        return [Service(self.uuid, offered)]

    def read(self, uuid: str) -> bytes:
        return self.value_of(c.BY_UUID[uuid])

    def write(self, uuid: str, data: bytes, response: bool) -> None:
        self.take(c.BY_UUID[uuid], data, response)

    def fields_of(self, row: c.Row) -> dict[str, Any]:
        held = {name: getattr(self.pack, name) for name in ("energy", "bin", "vin", "ufd")}
        return held | {"mode": self.pack.lock_mode}

    def value_of(self, row: c.Row) -> bytes:
        if row.writable:
            raise Refused(AttError.READ_NOT_PERMITTED)
        return row.encode(self.fields_of(row)) if row.layout else b""

    def take(self, row: c.Row, data: bytes, response: bool) -> None:
        if not row.writable:
            raise Refused(AttError.WRITE_NOT_PERMITTED)
        if not row.is_readable(data):
            raise Refused(AttError.INVALID_VALUE_LENGTH)
        association = row.decode(data)
        if association["mode"] not in (CHARGE_MODE, DRIVE_MODE):
            raise Refused(AttError.VALUE_NOT_ALLOWED)
        self.associate(association)

    def associate(self, association: dict[str, Any]) -> None:
        pack = self.pack
        pack.lock_mode, pack.vin, pack.ufd = (association[key] for key in ("mode", "vin", "ufd"))
        self.on_association()
