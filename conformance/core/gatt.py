"""Bluetooth LE as roles see it: GATT services, what crosses a connection, and its two ends."""

import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, IntFlag, StrEnum

from conformance.core.errors import Inconclusive
from conformance.core.links import Link
from conformance.core.trace import Record

DEFAULT_MTU = 23
LARGE_MTU = 247
WRITE_OVERHEAD = 3
"""What the opcode and the handle take from the MTU of a write."""


class Property(IntFlag):
    BROADCAST = 0x01
    READ = 0x02
    WRITE_WITHOUT_RESPONSE = 0x04
    WRITE = 0x08
    NOTIFY = 0x10
    INDICATE = 0x20
    SIGNED_WRITE = 0x40
    EXTENDED = 0x80

    def __str__(self) -> str:
        return ", ".join(_words(each.name) for each in self) or "none"


class AttError(IntEnum):
    READ_NOT_PERMITTED = 0x02
    WRITE_NOT_PERMITTED = 0x03
    INSUFFICIENT_AUTHENTICATION = 0x05
    REQUEST_NOT_SUPPORTED = 0x06
    INSUFFICIENT_AUTHORIZATION = 0x08
    ATTRIBUTE_NOT_LONG = 0x0B
    ENCRYPTION_KEY_TOO_SHORT = 0x0C
    INVALID_VALUE_LENGTH = 0x0D
    UNLIKELY_ERROR = 0x0E
    INSUFFICIENT_ENCRYPTION = 0x0F
    VALUE_NOT_ALLOWED = 0x13


_SECURITY_ERRORS = {
    AttError.INSUFFICIENT_AUTHENTICATION,
    AttError.INSUFFICIENT_AUTHORIZATION,
    AttError.ENCRYPTION_KEY_TOO_SHORT,
    AttError.INSUFFICIENT_ENCRYPTION,
}


def _words(name: str | None) -> str:
    return (name or "").lower().replace("_", " ")


class Refused(Exception):
    """The server answered a request with an ATT error."""

    def __init__(self, code: int) -> None:
        name = next((f" ({_words(each.name)})" for each in AttError if each == code), "")
        super().__init__(f"ATT error {code:02X}h{name}")
        self.code = int(code)

    @property
    def wants_security(self) -> bool:
        return self.code in _SECURITY_ERRORS


class Unreachable(Inconclusive):
    """No connection, or no answer on it. The air may be to blame, so it is never a breach."""


@dataclass(frozen=True)
class Characteristic:
    uuid: str
    """In lower case, with hyphens, and 128 bits long; so are all UUIDs here."""
    properties: Property
    handle: int = 0


@dataclass(frozen=True)
class Service:
    uuid: str
    characteristics: Sequence[Characteristic]


class Operation(StrEnum):
    CONNECT = "connect"
    DISCONNECT = "disconnect"
    OFFER = "offer"
    """A characteristic that discovery found. The data is its properties."""
    READ = "read"
    VALUE = "value"
    WRITE = "write"
    COMMAND = "command"
    """A write without response."""
    WRITTEN = "written"
    REFUSED = "refused"
    """The data is the ATT error."""

    @property
    def by_central(self) -> bool:
        return self in ("connect", "disconnect", "read", "write", "command")


class GattRecord(Record):
    """A whole GATT procedure's request or answer. A played peripheral records reads in parts."""

    __slots__ = ("address", "data", "offset", "operation", "uuid")
    trace_file = "gatt.jsonl"

    def __init__(
        self,
        operation: Operation,
        address: str,
        uuid: str = "",
        data: bytes = b"",
        offset: int = 0,
        time: float = 0.0,
        by_tester: bool = False,
    ) -> None:
        self.operation = operation
        self.address = address
        """The peripheral's."""
        self.uuid = uuid
        self.data = data
        self.offset = offset
        self.time = time
        self.line = 0
        self.by_tester = by_tester

    def trace_line(self, epoch: float) -> str:
        entry = {
            "time": round(epoch + self.time, 6),
            "by": "tester" if self.by_tester else "device",
            "operation": self.operation.value,
            "address": self.address,
            "uuid": self.uuid,
            "offset": self.offset,
            "data": self.data.hex().upper(),
        }
        return json.dumps({key: value for key, value in entry.items() if value})


class Connection(ABC):
    """A central's connection. Its requests raise `Refused` or `Unreachable`."""

    services: Sequence[Service] = ()
    mtu: int | None = None
    """None when the host's stack does not tell."""

    @property
    @abstractmethod
    def is_open(self) -> bool: ...

    @abstractmethod
    async def read(self, characteristic: Characteristic) -> bytes:
        """The whole value, by a long read if it takes one."""

    @abstractmethod
    async def write(
        self, characteristic: Characteristic, data: bytes, *, response: bool = True
    ) -> None:
        """With `response`, by a long write if it takes one."""

    @abstractmethod
    async def close(self) -> None: ...


class CentralLink(Link, ABC):
    peer_address = ""
    """The peripheral that the profile names."""
    transparent = True
    """False when an operating system chooses the MTU, and may refuse a request by itself."""

    @abstractmethod
    async def connect(
        self, address: str, *, mtu: int = LARGE_MTU, pair: bool = False
    ) -> Connection:
        """Connect and discover every service. Raises `Unreachable`."""


class GattServer(ABC):
    """What a peripheral serves. It alone enforces its properties, by raising `Refused`."""

    max_mtu = LARGE_MTU
    long_reads = True
    long_writes = True
    needs_pairing = False

    @abstractmethod
    def services(self) -> Sequence[Service]:
        """The first one is advertised."""

    @abstractmethod
    def read(self, uuid: str) -> bytes: ...

    @abstractmethod
    def write(self, uuid: str, data: bytes, response: bool) -> None: ...


class PeripheralLink(Link, ABC):
    own_address = ""
    """Where a reference device is to be found."""

    @abstractmethod
    async def advertise(self, address: str, server: GattServer) -> None:
        """Become this peripheral, and advertise whenever no central is connected."""

    @abstractmethod
    async def withdraw(self) -> None:
        """Drop any connection, and stop advertising."""
