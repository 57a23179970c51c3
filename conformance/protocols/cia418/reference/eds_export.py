"""Writes a dictionary as an EDS."""

from collections.abc import Mapping

from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418.entries import Shape
from conformance.protocols.cia418.reference.dictionary import Cell, Dictionary
from conformance.protocols.cia418.wire import Address

_BIT_RATES = (10, 20, 50, 125, 250, 500, 800, 1000)
_MANDATORY = (0x1000, 0x1001, 0x1018)
_FILE_INFO = {
    "FileName": "cia418-battery.eds",
    "FileVersion": 1,
    "FileRevision": 0,
    "EDSVersion": "4.0",
    "Description": "CiA 418 battery module",
    "CreationTime": "12:00PM",
    "CreationDate": "01-01-2024",
    "CreatedBy": "bmscheck",
}


def export_eds(dictionary: Dictionary) -> str:
    sections: dict[str, Mapping[str, object]] = {
        "FileInfo": _FILE_INFO,
        "DeviceInfo": _device_info(dictionary),
        "DummyUsage": {f"Dummy{number:04}": 0 for number in range(1, 8)},
    }
    indices = sorted(dictionary.headings)
    for name, listed in {
        "MandatoryObjects": [each for each in indices if each in _MANDATORY],
        "OptionalObjects": [each for each in indices if each not in _MANDATORY],
        "ManufacturerObjects": [],
    }.items():
        numbered = {str(place): f"0x{index:04X}" for place, index in enumerate(listed, 1)}
        sections[name] = {"SupportedObjects": len(listed), **numbered}
        for index in listed:
            sections |= _object(dictionary, index)
    return "\r\n".join(
        f"[{name}]\r\n" + "".join(f"{key}={value}\r\n" for key, value in keys.items())
        for name, keys in sections.items()
    )


def _device_info(dictionary: Dictionary) -> dict[str, object]:
    def identity(sub: int) -> str:
        cell = dictionary.cells.get(Address(o.IDENTITY.index, sub))
        return _default(cell) if cell else "0"

    return {
        "VendorName": "bmscheck",
        "VendorNumber": identity(1),
        "ProductName": "reference battery",
        "ProductNumber": identity(2),
        "RevisionNumber": identity(3),
        "OrderCode": "none",
        **{f"BaudRate_{rate}": 1 for rate in _BIT_RATES},
        "SimpleBootUpMaster": 0,
        "SimpleBootUpSlave": 1,
        "Granularity": 0,
        "DynamicChannelsSupported": 0,
        "GroupMessaging": 0,
        "NrOfRXPDO": sum(pdo.communication.index in dictionary.headings for pdo in o.RPDOS),
        "NrOfTXPDO": sum(pdo.communication.index in dictionary.headings for pdo in o.TPDOS),
        "LSS_Supported": 0,
    }


def _object(dictionary: Dictionary, index: int) -> dict[str, Mapping[str, object]]:
    heading, subs = dictionary.headings[index], dictionary.subs(index)
    if heading.shape is Shape.VAR:
        return {f"{index:04X}": _entry(dictionary.cells[Address(index)])}
    head = {
        "ParameterName": heading.name,
        "ObjectType": f"0x{heading.shape:X}",
        "SubNumber": len(subs),
    }
    rest = {f"{index:04X}sub{sub:X}": _entry(dictionary.cells[Address(index, sub)]) for sub in subs}
    return {f"{index:04X}": head, **rest}


def _entry(cell: Cell) -> dict[str, object]:
    received = cell.mappable and cell.access == "rw"
    return {
        "ParameterName": cell.name,
        "ObjectType": f"0x{Shape.VAR:X}",
        "DataType": f"0x{cell.kind:04X}",
        "AccessType": "rww" if received else cell.access,
        **({"DefaultValue": _default(cell)} if cell.default != b"" else {}),
        "PDOMapping": int(cell.mappable),
    }


def _default(cell: Cell) -> str:
    if isinstance(cell.default, bytes):
        return cell.default.decode("ascii")
    if cell.kind is not o.U32:
        return str(cell.default)
    return "$NODEID+" * cell.per_node + f"0x{cell.default:08X}"
