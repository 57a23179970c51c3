"""The serial adapter: a port, a serial server on the network, or a device that dials in."""

from conformance.adapters.serial import tcp
from conformance.adapters.serial.memory import memory_line
from conformance.adapters.serial.settings import LOOPBACK, NEW_PTY, parsed
from conformance.core.errors import UserError
from conformance.core.links import Adapter, Link, Settings


class SerialAdapter(Adapter):
    silence_hints = (
        "Port: adapter.port must be the one that the device is plugged into.",
        "Baud rate: adapter.baudrate must be the device's.",
        "Wiring: TX to RX and RX to TX, or RS-485 A and B not swapped; a common ground.",
        "Power: the device must be switched on.",
    )

    def validate(self, settings: Settings) -> None:
        parsed(settings)

    def discover(self) -> list[Settings]:
        from serial.tools.list_ports import comports

        return [{"port": each.device} for each in sorted(comports())]

    async def open(self, settings: Settings) -> Link:
        wanted = parsed(settings)
        if wanted.listen:
            return await tcp.await_device(*wanted.address, wait=wanted.wait_s)
        if wanted.scheme == "socket":
            return await tcp.connect(*wanted.address)
        if wanted.port == NEW_PTY:
            raise UserError(
                f'port = "{NEW_PTY}" is for `bmscheck simulate`. Name the port that it printed.'
            )
        from conformance.adapters.serial.port import PortLink

        return PortLink(wanted)

    async def pair(self, settings: Settings) -> tuple[Link, Link]:
        return memory_line(settings.get("baudrate", 115200))

    async def serve(self, settings: Settings, *, chosen: bool) -> tuple[Link, Settings]:
        wanted = parsed(settings if chosen else {"listen": f"{LOOPBACK}:0"})
        if wanted.listen:
            server = tcp.Server()
            return server, {"port": await server.start(*wanted.address)}
        if wanted.port == NEW_PTY:
            from conformance.adapters.serial.pseudo_terminal import PtyLink

            terminal = PtyLink()
            return terminal, {"port": terminal.path}
        if wanted.scheme == "socket":
            dialler = tcp.Dialler(*wanted.address)
            return dialler, {"listen": tcp.joined(*wanted.address)}
        return await self.open(settings), settings


ADAPTER = SerialAdapter()
