"""The reference battery's SDO server: expedited and segmented transfers."""

from collections.abc import Callable
from dataclasses import dataclass

from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.reference.dictionary import Refusal
from conformance.protocols.cia418.wire import Abort, Address, Reply, Request

_MOST_WRITTEN = 64


@dataclass
class _Transfer:
    service: Request
    address: Address
    data: bytes = b""
    position: int = 0
    toggle: int = 0


class SdoServer:
    def __init__(
        self, read: Callable[[Address], bytes], write: Callable[[Address, bytes, bool], None]
    ) -> None:
        """`write` also learns whether the client gave a size."""
        self._read = read
        self._write = write
        self.transfer: _Transfer | None = None

    def answer(self, request: bytes) -> bytes | None:
        if len(request) != 8:
            return None
        service = Request(request[0] & wire.SERVICE)
        under_way, self.transfer = self.transfer, None
        address = Address.of_sdo(request)
        try:
            if service is Request.ABORT:
                return None
            if service is Request.READ:
                return self._begin_read(address)
            if service is Request.WRITE:
                return self._begin_write(address, request)
            if service in (Request.READ_SEGMENT, Request.WRITE_SEGMENT):
                address = under_way.address if under_way else Address(0)
            if under_way is None or service is not under_way.service:
                raise Refusal(Abort.UNKNOWN_COMMAND)
            self.check_toggle(under_way.toggle, request)
            return self._continue(under_way, request)
        except Refusal as refusal:
            return wire.abort(address, refusal.code)

    def check_toggle(self, due: int, request: bytes) -> None:
        if request[0] & wire.TOGGLE != due:
            raise Refusal(Abort.TOGGLE_NOT_ALTERNATED)

    def _begin_read(self, address: Address) -> bytes:
        data = self._read(address)
        if 0 < len(data) <= 4:
            return wire.expedited(Reply.READ, address, data)
        self.transfer = _Transfer(Request.READ_SEGMENT, address, data)
        return wire.initiate(Reply.READ | wire.SIZED, address, len(data).to_bytes(4, "little"))

    def _begin_write(self, address: Address, request: bytes) -> bytes:
        if request[0] & wire.EXPEDITED:
            self._write(address, wire.expedited_data(request), bool(request[0] & wire.SIZED))
        else:
            self.transfer = _Transfer(Request.WRITE_SEGMENT, address)
        return wire.initiate(Reply.WRITE, address)

    def _continue(self, transfer: _Transfer, request: bytes) -> bytes:
        toggle = request[0] & wire.TOGGLE
        transfer.toggle = toggle ^ wire.TOGGLE
        if transfer.service is Request.READ_SEGMENT:
            start, transfer.position = transfer.position, transfer.position + wire.SEGMENT_SIZE
            last = transfer.position >= len(transfer.data)
            reply = wire.segment(toggle, transfer.data[start : transfer.position], last=last)
        else:
            transfer.data += wire.segment_data(request)
            if len(transfer.data) > _MOST_WRITTEN:
                raise Refusal(Abort.TOO_LONG)
            if last := bool(request[0] & wire.LAST_SEGMENT):
                self._write(transfer.address, transfer.data, True)
            reply = bytes([Reply.WRITE_SEGMENT | toggle]) + bytes(7)
        self.transfer = None if last else transfer
        return reply
