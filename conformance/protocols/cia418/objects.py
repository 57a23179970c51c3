"""The object dictionary of a battery module, and its six PDOs."""

from typing import Any

from conformance.protocols.cia418.entries import Access, Entry, Kind, Need, Object, Pdo, Shape
from conformance.protocols.cia418.wire import Address

PROFILE = 418
U8, U16, U32, I16 = Kind.UNSIGNED8, Kind.UNSIGNED16, Kind.UNSIGNED32, Kind.INTEGER16
_M, _O = Need.MANDATORY, Need.OPTIONAL
_HIGHEST = "Highest sub-index"

OBJECTS: dict[int, Object] = {}


def _add(index: int, name: str, clause: str, need: Need, shape: Shape, *entries: Entry) -> Object:
    OBJECTS[index] = Object(index, name, clause, need, shape, entries)
    return OBJECTS[index]


def _entry(index: int, sub: int, name: str, kind: Kind, access: Access, **more: Any) -> Entry:
    return Entry(Address(index, sub), name, kind, access, **more)


def _variable(
    index: int, name: str, clause: str, need: Need, kind: Kind, access: Access, **more: Any
) -> Entry:
    entry = _entry(index, 0, name, kind, access, **more)
    return _add(index, name, clause, need, Shape.VAR, entry).entry


def _list(index: int, name: str, clause: str, need: Need, shape: Shape, *rest: Entry) -> Object:
    return _add(index, name, clause, need, shape, _entry(index, 0, _HIGHEST, U8, "ro"), *rest)


def _string(index: int, name: str, clause: str, words: int) -> Object:
    subs = range(1, words + 1)
    rest = [_entry(index, sub, f"Word {sub}", U32, "ro", optional=sub > 1) for sub in subs]
    return _list(index, name, clause, _O, Shape.ARRAY, *rest)


DEVICE_TYPE = _variable(0x1000, "Device type", "8.3.2", _M, U32, "ro")
ERROR_REGISTER = _variable(0x1001, "Error register", "8.3.3", _M, U8, "ro")
TIME_ID = _variable(0x1012, "COB-ID of TIME", "8.3.4", _O, U32, "any")
EMCY_ID = _variable(0x1014, "COB-ID of EMCY", "6.1", Need.ADVISED, U32, "any")
CONSUMER = _list(
    *(0x1016, "Consumer heartbeat time", "6.2", Need.ADVISED, Shape.ARRAY),
    _entry(0x1016, 1, "Watched node 1", U32, "rw"),
)
HEARTBEAT_TIME = _variable(0x1017, "Producer heartbeat time", "8.3.5", _M, U16, "rw")
IDENTITY = _list(
    *(0x1018, "Identity", "8.3.6", _M, Shape.RECORD),
    _entry(0x1018, 1, "Vendor-ID", U32, "ro"),
    _entry(0x1018, 2, "Product code", U32, "ro"),
    _entry(0x1018, 3, "Revision number", U32, "ro"),
    _entry(0x1018, 4, "Serial number", U32, "ro", optional=True),
)
ERROR_BEHAVIOUR = _list(
    *(0x1029, "Error behaviour", "8.3.7", _O, Shape.ARRAY),
    _entry(0x1029, 1, "Communication error", U8, "rw", default=0),
)

BATTERY_STATUS = _variable(0x6000, "Battery status", "9.3.2", _M, U8, "ro")
CHARGER_STATUS = _variable(0x6001, "Charger status", "9.3.3", _M, U8, "rw", default=0)
TEMPERATURE = _variable(0x6010, "Temperature", "9.3.4", _M, I16, "ro", scale=1 / 8, invalid=-0x8000)
PARAMETERS = _list(
    *(0x6020, "Battery parameters", "9.3.5", _M, Shape.RECORD),
    _entry(0x6020, 1, "Battery type", U8, "ro"),
    _entry(0x6020, 2, "Ah capacity", U16, "ro"),
    _entry(0x6020, 3, "Maximum charge current", U16, "ro"),
    _entry(0x6020, 4, "Number of cells", U16, "ro"),
)
BATTERY_TYPE, CAPACITY, MAX_CURRENT, CELLS = PARAMETERS.entries[1:]
SERIAL_NUMBER = _string(0x6030, "Battery serial number", "9.3.6", 3)
BATTERY_ID = _string(0x6031, "Battery ID", "9.3.7", 5)
VEHICLE_SERIAL_NUMBER = _string(0x6040, "Vehicle serial number", "9.3.8", 5)
VEHICLE_ID = _string(0x6041, "Vehicle ID", "9.3.9", 5)
MOST_CHARACTERS = {SERIAL_NUMBER: 10, BATTERY_ID: 20, VEHICLE_SERIAL_NUMBER: 20, VEHICLE_ID: 20}
TOTAL_CHARGE = _variable(0x6050, "Total Ah charged", "9.3.10", _O, U32, "ro")
EXPENDED = _variable(0x6051, "Ah expended", "9.3.11", _O, U16, "ro", scale=1 / 8)
RETURNED = _variable(0x6052, "Ah returned", "9.3.12", _O, U16, "rw", default=0, scale=1 / 8)
SINCE_EQUALIZATION = _variable(
    0x6053, "Ah since equalization", "9.3.13", _O, U16, "rw", default=0, scale=1 / 8
)
EQUALIZATION_DATE = _add(
    *(0x6054, "Date of last equalization", "9.3.14", _O, Shape.ARRAY),
    _entry(0x6054, 0, _HIGHEST, U8, "const", default=2),
    _entry(0x6054, 1, "Minutes", U16, "rw", default=0),
    _entry(0x6054, 2, "Days", U16, "rw", default=0),
)
VOLTAGE = _variable(0x6060, "Battery voltage", "9.3.15", _O, U32, "ro", scale=1 / 1024)
REQUESTED_CURRENT = _variable(
    0x6070, "Charge current requested", "9.3.16", _O, U16, "ro", scale=1 / 16, invalid=0xFFFF
)
CHARGER_SOC = _variable(
    0x6080, "Charger state of charge", "9.3.17", _O, U8, "rw", default=0xFF, invalid=0xFF
)
BATTERY_SOC = _variable(0x6081, "Battery state of charge", "9.3.18", _O, U8, "ro", invalid=0xFF)
WATER_LEVEL = _variable(0x6090, "Water level status", "9.3.19", _O, U8, "ro")

HISTORY = (OBJECTS[0x6052], OBJECTS[0x6053], EQUALIZATION_DATE)
"""What a battery in service keeps over a reset."""

EVENT_TIMER_MS = 200


def _pdo(name: str, clause: str, flag_bit: int, cob_id: int, *content: Entry) -> Pdo:
    transmitted = name.startswith("T")
    index = (0x1800 if transmitted else 0x1400) + int(name[-1]) - 1
    need = _O if flag_bit else _M
    timer = EVENT_TIMER_MS if transmitted else 0
    inhibit = [_entry(index, 3, "Inhibit time", U16, "rw", optional=True, default=0)]
    communication = _list(
        *(index, f"{name} communication parameter", f"{clause}.2", need, Shape.RECORD),
        _entry(index, 1, "COB-ID", U32, "rw", default=cob_id, per_node=True),
        _entry(index, 2, "Transmission type", U8, "const", default=0xFF),
        *(inhibit if transmitted else ()),
        _entry(index, 5, "Event timer", U16, "rw", optional=True, default=timer),
        _entry(index, 6, "SYNC start value", U8, "rw", optional=True),
    )
    index += 0x200
    links = [each.address.object << 16 | 8 * each.kind.size for each in content]
    mapping = _add(
        *(index, f"{name} mapping parameter", f"{clause}.3", need, Shape.RECORD),
        _entry(index, 0, "Number of mapped objects", U8, "any", default=len(content)),
        *(
            _entry(index, sub, f"Mapped object {sub}", U32, "const", default=link)
            for sub, link in enumerate(links, 1)
        ),
    )
    return Pdo(name, clause, flag_bit and 1 << flag_bit, communication, mapping, content)


RPDO1 = _pdo("RPDO1", "8.3.8", 0, 0x8000_0200, CHARGER_STATUS)
RPDO2 = _pdo("RPDO2", "8.3.10", 16, 0x300, CHARGER_STATUS, RETURNED)
RPDO3 = _pdo("RPDO3", "8.3.12", 17, 0x400, CHARGER_STATUS, RETURNED, CHARGER_SOC)
TPDO1 = _pdo("TPDO1", "8.3.9", 0, 0x8000_0180, TEMPERATURE, BATTERY_STATUS)
TPDO2 = _pdo("TPDO2", "8.3.11", 18, 0x8000_0280, TEMPERATURE, BATTERY_STATUS, VOLTAGE)
TPDO3 = _pdo("TPDO3", "8.3.13", 19, 0x8000_0380, REQUESTED_CURRENT, BATTERY_SOC)
RPDOS = (RPDO1, RPDO2, RPDO3)
TPDOS = (TPDO1, TPDO2, TPDO3)
PDOS = RPDOS + TPDOS

ALL = tuple(OBJECTS[index] for index in sorted(OBJECTS))
ENTRIES = {entry.address: entry for each in ALL for entry in each.entries}
PDO_OF = {each: pdo for pdo in PDOS for each in (pdo.communication, pdo.mapping)}
APPLICATION = range(0x6000, 0x6800)

# Objects of CiA 301 that the profile does not mention, but that the tester makes use of.
STRINGS = (Address(0x1008), Address(0x1009), Address(0x100A))
STORE_PARAMETERS = Address(0x1010)
SAVE_ALL = Address(0x1010, 1)
STORED_EDS = Address(0x1021)
NOWHERE = Address(0xC123)


def owner(entry: Entry) -> Object:
    return OBJECTS[entry.address.object]


def carriers(described: Object) -> list[Pdo]:
    """The PDOs that cannot work without the object."""
    if described in PDO_OF:
        return [PDO_OF[described]]
    return [pdo for pdo in PDOS if described.entry in pdo.content]
