"""The CAN adapter: any python-can interface, chosen by the profile."""

from conformance.adapters.can.memory import memory_bus
from conformance.adapters.can.slcan_server import SlcanServer
from conformance.core.errors import suggest
from conformance.core.links import Adapter, Link, SettingError, Settings


class CanAdapter(Adapter):
    silence_hints = (
        "Bit rate: adapter.bitrate must be the device's.",
        "Power: the device must be switched on and awake.",
        "Wiring: CAN_H and CAN_L not swapped, a common ground, 120 ohm at each end.",
        "Channel: adapter.channel must be the port that the device is plugged into.",
    )

    def validate(self, settings: Settings) -> None:
        from can.interfaces import VALID_INTERFACES

        interface = settings.get("interface")
        if interface is None:
            raise SettingError("interface", 'missing. Name a python-can interface, as "slcan".')
        if not isinstance(interface, str) or interface not in VALID_INTERFACES:
            fix = suggest(str(interface), VALID_INTERFACES)
            raise SettingError("interface", f"python-can has no '{interface}'. {fix}")
        if "channel" not in settings:
            raise SettingError("channel", 'missing. Name the port, as "can0" or "COM3".')
        bitrate = settings.get("bitrate", 1)
        if type(bitrate) is not int or bitrate <= 0:
            raise SettingError("bitrate", f"give whole bit/s, as 500000 (found {bitrate!r}).")

    async def open(self, settings: Settings) -> Link:
        from conformance.adapters.can.driver import DriverLink

        return DriverLink(settings)

    async def pair(self, settings: Settings) -> tuple[Link, Link]:
        return memory_bus(settings.get("bitrate", 500_000))

    async def serve(self, settings: Settings, *, chosen: bool) -> tuple[Link, Settings]:
        if chosen:
            return await self.open(settings), settings
        server = SlcanServer()
        port = await server.start()
        return server, {"interface": "slcan", "channel": f"socket://127.0.0.1:{port}"}


ADAPTER = CanAdapter()
