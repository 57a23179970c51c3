"""CANopen on the wire: identifiers, NMT, and the codes of SDO and EMCY."""

from enum import IntEnum
from typing import NamedTuple

from conformance.core.can import Frame
from conformance.core.named_codes import NamedCode

NODES = range(1, 128)
ALL_NODES = 0

NMT = 0x000
SYNC = 0x080
EMCY = 0x080
TIME = 0x100
SDO_REPLY = 0x580
SDO_REQUEST = 0x600
HEARTBEAT = 0x700

DISABLED = 1 << 31
NO_REMOTE_REQUESTS = 1 << 30
CAN_ID = 0x7FF
SAVES_BY_ITSELF = 1 << 1
"""Of the entries of 1010h."""
BARRED_IDS = (
    range(0x080),
    range(0x101, 0x181),
    range(0x581, 0x600),
    range(0x601, 0x680),
    range(0x6E0, 0x700),
    range(0x701, 0x800),
)


def frame(identifier: int, data: bytes, *, remote: bool = False) -> Frame:
    return Frame(identifier, data, extended=False, remote=remote)


class State(NamedCode):
    STOPPED = 0x04
    OPERATIONAL = 0x05
    PRE_OPERATIONAL = 0x7F


class Command(NamedCode):
    START = 0x01
    STOP = 0x02
    PRE_OPERATIONAL = 0x80
    RESET_NODE = 0x81
    RESET_COMMUNICATION = 0x82


BOOT_UP = b"\x00"
STATES = frozenset(State)
LEADS_TO = {
    Command.START: State.OPERATIONAL,
    Command.STOP: State.STOPPED,
    Command.PRE_OPERATIONAL: State.PRE_OPERATIONAL,
}
COMMAND_FOR = {state: command for command, state in LEADS_TO.items()}
RESETS = (Command.RESET_NODE, Command.RESET_COMMUNICATION)


class Address(NamedTuple):
    """Where an entry lies in the object dictionary."""

    object: int
    sub: int = 0

    @classmethod
    def of_sdo(cls, data: bytes) -> "Address":
        return cls(data[1] | data[2] << 8, data[3])

    def __bytes__(self) -> bytes:
        return bytes([self.object & 0xFF, self.object >> 8, self.sub])

    def __str__(self) -> str:
        return f"{self.object:04X}h sub {self.sub}"


class Request(IntEnum):
    """The top three bits of a client's first byte."""

    WRITE_SEGMENT = 0x00
    WRITE = 0x20
    READ = 0x40
    READ_SEGMENT = 0x60
    ABORT = 0x80
    BLOCK_READ = 0xA0
    BLOCK_WRITE = 0xC0
    UNKNOWN = 0xE0


class Reply(IntEnum):
    """The top three bits of a server's first byte."""

    READ_SEGMENT = 0x00
    WRITE_SEGMENT = 0x20
    READ = 0x40
    WRITE = 0x60
    ABORT = 0x80
    BLOCK_WRITE = 0xA0
    BLOCK_READ = 0xC0
    UNKNOWN = 0xE0


SERVICE = 0xE0
TOGGLE = 0x10
EXPEDITED = 0x02
SIZED = 0x01
LAST_SEGMENT = 0x01
SEGMENT_SIZE = 7
REPLY_TO = {
    Request.READ: Reply.READ,
    Request.WRITE: Reply.WRITE,
    Request.READ_SEGMENT: Reply.READ_SEGMENT,
    Request.WRITE_SEGMENT: Reply.WRITE_SEGMENT,
}


def initiate(command: int, address: Address, data: bytes = b"") -> bytes:
    return bytes([command]) + bytes(address) + data.ljust(4, b"\0")


def expedited(service: int, address: Address, data: bytes) -> bytes:
    return initiate(service | (4 - len(data)) << 2 | EXPEDITED | SIZED, address, data)


def expedited_data(sdo: bytes) -> bytes:
    """All four bytes when the frame gives no size."""
    return sdo[4 : 8 - (sdo[0] >> 2 & 3 if sdo[0] & SIZED else 0)]


def segment(toggle: int, data: bytes, *, last: bool) -> bytes:
    return bytes([toggle | (SEGMENT_SIZE - len(data)) << 1 | last]) + data.ljust(7, b"\0")


def segment_data(sdo: bytes) -> bytes:
    return sdo[1 : 8 - (sdo[0] >> 1 & 7)]


def abort(address: Address, code: int) -> bytes:
    return initiate(Request.ABORT, address, code.to_bytes(4, "little"))


def number(data: bytes) -> int:
    return int.from_bytes(data, "little")


class Abort(NamedCode):
    TOGGLE_NOT_ALTERNATED = 0x0503_0000
    TIMED_OUT = 0x0504_0000
    UNKNOWN_COMMAND = 0x0504_0001
    UNSUPPORTED_ACCESS = 0x0601_0000
    WRITE_ONLY = 0x0601_0001
    READ_ONLY = 0x0601_0002
    NO_OBJECT = 0x0602_0000
    NOT_MAPPABLE = 0x0604_0041
    MAPPING_TOO_LONG = 0x0604_0042
    PARAMETERS_CONFLICT = 0x0604_0043
    HARDWARE_FAULT = 0x0606_0000
    WRONG_LENGTH = 0x0607_0010
    TOO_LONG = 0x0607_0012
    TOO_SHORT = 0x0607_0013
    NO_SUB_INDEX = 0x0609_0011
    INVALID_VALUE = 0x0609_0030
    TOO_HIGH = 0x0609_0031
    TOO_LOW = 0x0609_0032
    NO_RESOURCE = 0x060A_0023
    GENERAL_ERROR = 0x0800_0000
    NOT_TAKEN = 0x0800_0020
    LOCAL_CONTROL = 0x0800_0021
    DEVICE_STATE = 0x0800_0022
    NO_DATA = 0x0800_0024


MEANS_READ_ONLY = (Abort.READ_ONLY, Abort.UNSUPPORTED_ACCESS)
MEANS_NOT_NOW = (Abort.NO_RESOURCE, Abort.LOCAL_CONTROL, Abort.DEVICE_STATE, Abort.NO_DATA)


def abort_text(code: int) -> str:
    name = next((f" ({each})" for each in Abort if each == code), "")
    return f"{code >> 16:04X} {code & 0xFFFF:04X}h{name}"


class Emergency(NamedCode):
    ERROR_GONE = 0x0000
    TEMPERATURE_SENSOR_FAULT = 0x5010
    OVERRUN = 0x8110
    ERROR_PASSIVE = 0x8120
    HEARTBEAT_LOST = 0x8130
    BACK_FROM_BUS_OFF = 0x8140
    PDO_TOO_SHORT = 0x8210
    PDO_TOO_LONG = 0x8220
    PDO_OVERDUE = 0x8250
    EXTERNAL_ERROR = 0x9000


def emergency_text(code: int) -> str:
    return f"{code:04X}h" + next((f" ({each})" for each in Emergency if each == code), "")


GENERIC_BIT = 0x01
TEMPERATURE_BIT = 0x08
COMMUNICATION_BIT = 0x10
PROFILE_BIT = 0x20
RESERVED_BIT = 0x40
MAKER_BIT = 0x80
