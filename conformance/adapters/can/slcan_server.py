"""The device's end of a CAN bus, offered as an slcan adapter on a loopback TCP port."""

import asyncio
from contextlib import suppress

from conformance.core.can import CanLink, Frame

_ACCEPTED, _REFUSED = b"\r", b"\a"
_MOST_UNSENT_BYTES = 1 << 20


class SlcanServer(CanLink):
    """Every client is a node on the bus, and hears the device and the other clients."""

    def __init__(self) -> None:
        super().__init__()
        self._loop = asyncio.get_running_loop()
        self._clients: set[asyncio.StreamWriter] = set()
        self._server: asyncio.Server | None = None

    async def start(self) -> int:
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        return int(self._server.sockets[0].getsockname()[1])

    def send(self, frame: Frame) -> None:
        self._carry(frame, sender=None)

    async def close(self) -> None:
        if self._server:
            self._server.close()
        for client in self._clients:
            client.close()

    def _carry(self, frame: Frame, sender: asyncio.StreamWriter | None) -> None:
        line = encode_line(frame)
        for client in self._clients:
            keeping_up = client.transport.get_write_buffer_size() < _MOST_UNSENT_BYTES
            if client is not sender and keeping_up and not client.is_closing():
                client.write(line)
        stamped = frame.stamped(self._loop.time(), by_tester=sender is not None)
        self._loop.call_soon(self.deliver, stamped)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._clients.add(writer)
        with suppress(
            asyncio.IncompleteReadError, asyncio.LimitOverrunError, asyncio.CancelledError, OSError
        ):
            while True:
                self._obey((await reader.readuntil(b"\r")).strip(), writer)
        self._clients.discard(writer)
        writer.close()

    def _obey(self, line: bytes, client: asyncio.StreamWriter) -> None:
        if line[:1] not in (b"t", b"T", b"r", b"R"):
            client.write(_ACCEPTED)
            return
        try:
            self._carry(decode_line(line), client)
        except ValueError:
            client.write(_REFUSED)


def encode_line(frame: Frame) -> bytes:
    kind = "r" if frame.remote else "t"
    kind = kind.upper() if frame.extended else kind
    data = "" if frame.remote else frame.data.hex().upper()
    return f"{kind}{frame.label}{len(frame.data)}{data}\r".encode()


def decode_line(line: bytes) -> Frame:
    text = line.decode("ascii")
    extended, remote = text[0].isupper(), text[0] in "rR"
    end = 9 if extended else 4
    identifier, length = int(text[1:end], 16), int(text[end : end + 1])
    data = bytes(length) if remote else bytes.fromhex(text[end + 1 : end + 1 + 2 * length])
    if length > 8 or not 0 <= identifier < 1 << 29 or len(data) != length:
        raise ValueError(f"not a CAN frame: {text}")
    return Frame(identifier, data, extended, remote)
