"""The EV-Battery service (6.2.4), declared once."""

from dataclasses import dataclass
from typing import Any

from conformance.core.fields import Number, Text
from conformance.core.gatt import Property
from conformance.core.layout import Layout
from conformance.protocols.swap.fields import battery_id, vehicle_id
from conformance.protocols.swap.pack import CHARGE_MODE, DRIVE_MODE

BATTERY, HANDHELD = "battery", "handheld"
CAN_LINK = "can"

PRINTED_SERVICE_UUID = "a377860c-0594-4377-9843-ed2281d3cbc"
"""One digit short."""
SERVICE_UUID = PRINTED_SERVICE_UUID + "0"

ANY_WRITE = Property.WRITE | Property.WRITE_WITHOUT_RESPONSE
_ANY_PUSH = Property.NOTIFY | Property.INDICATE


@dataclass(frozen=True, eq=False)
class Row:
    name: str
    uuid: str
    layout: Layout | None
    """None when the draft gives no format."""
    writable: bool = False
    """A characteristic is either only written or only read."""
    optional: bool = False

    @property
    def title(self) -> str:
        return f"the {spelt(self.name)} characteristic"

    @property
    def properties(self) -> Property:
        return Property.WRITE if self.writable else Property.READ

    @property
    def size(self) -> int:
        return self.layout.size if self.layout else 0

    def allows(self, found: Property) -> bool:
        """The table has one column for both kinds of write."""
        if self.writable:
            return bool(found & ANY_WRITE) and not found & (Property.READ | _ANY_PUSH)
        return Property.READ in found and not found & (
            ANY_WRITE | Property.SIGNED_WRITE | _ANY_PUSH
        )

    def is_readable(self, data: bytes) -> bool:
        """Zeros after the last field, as a C string or a wider integer leaves, move nothing."""
        return len(data) >= self.size and not any(data[self.size :])

    def encode(self, values: dict[str, Any]) -> bytes:
        assert self.layout
        return self.layout.encode({name: values[name] for name in self.layout.fields})

    def decode(self, data: bytes) -> dict[str, Any]:
        return self.layout.decode(data) if self.layout else {}

    def __str__(self) -> str:
        return self.name


_ENERGY = Number("energy", 2, unit="Wh")
_MODE = Number("mode", 1, values={CHARGE_MODE: "charge", DRIVE_MODE: "drive"})
_BIN, _VIN, _UFD = battery_id(), vehicle_id(), Text("ufd", 8)

ENERGY = Row("energy", "b6060cf1-e288-4d85-855f-77162e8a4a47", Layout(_ENERGY))
BIN = Row("bin", "7837a8a3-936d-4009-b666-f2e9033e4ac6", Layout(_BIN))
VIN = Row("vin", "70d6e5bd-1289-4ff1-9eca-b20922eeb906", Layout(_VIN))
MODE = Row("mode", "323c818f-28f0-4c5e-8cf8-d112a52ae7e1", Layout(_MODE))
ERRORS = Row("error-codes", "ef7f78b2-6835-423f-9b5c-71e340cc68cf", None, optional=True)
STATISTICS = Row(
    "statistics", "0cc59d16-be17-408a-bcb1-ed81ebca6f85", Layout(_ENERGY, _BIN, _VIN, _MODE, _UFD)
)
ASSOCIATION = Row(
    "association", "dfa75d76-4078-47d3-9a03-b73495c52cb2", Layout(_MODE, _VIN, _UFD), writable=True
)

ROWS = (ENERGY, BIN, VIN, MODE, ERRORS, STATISTICS, ASSOCIATION)
BY_UUID = {row.uuid: row for row in ROWS}
SINGLES = (ENERGY, BIN, VIN, MODE)
"""Each holds the one field of its own name, which the statistics repeat."""
READ_ONLY = tuple(row for row in ROWS if not row.writable)
FORMATTED = (*SINGLES, STATISTICS)


def spelt(name: str) -> str:
    """The name of a row or a field, as a sentence has it."""
    return name.upper() if name in ("bin", "vin", "ufd") else name.replace("-", " ")


def completes_printed_uuid(uuid: str) -> bool:
    return any(uuid[:at] + uuid[at + 1 :] == PRINTED_SERVICE_UUID for at in range(len(uuid)))


def is_blank(text: str) -> bool:
    """As in a battery that was never issued."""
    return len(set(text)) == 1 and text[0] in "\x00\xff "
