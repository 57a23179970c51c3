"""The BLE adapter: bleak unless the profile names an HCI transport for Bumble."""

from collections.abc import Iterator
from contextlib import contextmanager

from conformance.adapters.ble.settings import BleSettings, parse
from conformance.core.errors import UserError
from conformance.core.links import Adapter, Link, Settings

REFERENCE_ADDRESS = "C2:B5:00:00:00:01"
"""A static random address, so it claims no maker's prefix."""


@contextmanager
def _extra() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise UserError(
            f"Bluetooth needs the `ble` extra ({error}). "
            'Install it: pip install ".[ble]" in a clone of bmscheck.'
        ) from None


class BleAdapter(Adapter):
    silence_hints = (
        "Power and range: the device must be awake, with its Bluetooth on, and close by.",
        "Other connections: a peripheral that is connected to a phone does not advertise.",
    )

    def validate(self, settings: Settings) -> None:
        parse(settings)

    async def open(self, settings: Settings) -> Link:
        parsed = parse(settings)
        if parsed.transport:
            return await _on_transport(parsed, central=parsed.device_is == "peripheral")
        with _extra():
            from conformance.adapters.ble.bleak_central import BleakCentral
        return await BleakCentral.open(parsed)

    async def pair(self, settings: Settings) -> tuple[Link, Link]:
        with _extra():
            from conformance.adapters.ble.virtual_air import VirtualAir
        air, reference = VirtualAir(), _of_reference(settings)
        device_connects = reference.device_is == "central"
        tester = await air.join(reference, central=not device_connects, virtual_time=True)
        return tester, await air.join(reference, central=device_connects, virtual_time=True)

    async def serve(self, settings: Settings, *, chosen: bool) -> tuple[Link, Settings]:
        if chosen:
            return await _serve_on_transport(parse(settings))
        with _extra():
            from conformance.adapters.ble.virtual_air import VirtualAir
        air, reference = VirtualAir(), _of_reference(settings)
        link = await air.join(reference, central=reference.device_is == "central")
        reach = {"transport": f"tcp-client:127.0.0.1:{await air.listen(link)}"}
        return link, reach | ({"address": reference.address} if reference.address else {})


def _of_reference(settings: Settings) -> BleSettings:
    connects = settings.get("device_is") == "central"
    return BleSettings.model_validate(
        settings if connects else {"address": REFERENCE_ADDRESS, **settings}
    )


async def _on_transport(settings: BleSettings, *, central: bool) -> Link:
    with _extra():
        from conformance.adapters.ble.bumble_central import BumbleCentral
        from conformance.adapters.ble.bumble_host import BumbleHost
        from conformance.adapters.ble.bumble_peripheral import BumblePeripheral
    host = await BumbleHost.on_transport(settings.transport)
    return BumbleCentral(host, settings) if central else BumblePeripheral(host, settings)


async def _serve_on_transport(settings: BleSettings) -> tuple[Link, Settings]:
    if not settings.transport:
        raise UserError(
            "A simulated device needs an HCI dongle of its own: set adapter.transport, as usb:0."
        )
    if settings.device_is == "central":
        # The tester needs a second dongle, and only the user knows its name.
        return await _on_transport(settings, central=True), {"transport": "usb:1"}
    if settings.address[0] not in "CDEF":
        raise UserError(
            f"A dongle cannot advertise at {settings.address}. Set adapter.address to a static "
            f"random one, which starts with C, D, E or F, as {REFERENCE_ADDRESS}."
        )
    return await _on_transport(settings, central=False), {"address": settings.address}


ADAPTER = BleAdapter()
