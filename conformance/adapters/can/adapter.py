"""The CAN adapter: any python-can interface, chosen by the profile."""

import logging

from conformance.adapters.can.memory import memory_bus
from conformance.adapters.can.slcan_server import SlcanServer
from conformance.core.errors import suggest
from conformance.core.links import Adapter, Link, SettingError, Settings

# Not the interfaces that look for adapters on the network.
_PLUGGED_IN = ("socketcan", "pcan", "vector", "kvaser", "ixxat", "neovi", "usb2can")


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

        if settings.get("timestamps", "host") not in ("host", "hardware"):
            raise SettingError("timestamps", 'give "host" or "hardware".')

    def discover(self) -> list[Settings]:
        import can
        from serial.tools.list_ports import comports

        logging.getLogger("can").setLevel(logging.CRITICAL)
        found = [each for name in _PLUGGED_IN for each in can.detect_available_configs([name])]
        tables = [{key: dict(each)[key] for key in ("interface", "channel")} for each in found]
        # A port that is not on USB is the machine's own, and may be its console.
        ports = [port.device for port in comports() if port.vid is not None]
        return [*tables, *({"interface": "slcan", "channel": port} for port in ports)]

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
