"""Bumble's virtual link: controllers in memory, for a host in this process or in another."""

import asyncio
from collections.abc import Callable
from typing import cast

from bumble import hci, ll
from bumble.controller import Controller
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink, StreamPacketSink, StreamPacketSource

from conformance.adapters.ble.bumble_central import BumbleCentral
from conformance.adapters.ble.bumble_host import BumbleHost
from conformance.adapters.ble.bumble_peripheral import BumblePeripheral
from conformance.adapters.ble.settings import BleSettings
from conformance.core.timing import Clock

BumbleLink = BumbleCentral | BumblePeripheral


class _Controller(Controller):
    def on_hci_le_create_connection_cancel_command(
        self, _command: hci.HCI_LE_Create_Connection_Cancel_Command
    ) -> hci.HCI_StatusReturnParameters:
        """Bumble's own leaves the attempt pending, and then refuses every further one."""
        if pending := self.pending_le_connection:
            self.pending_le_connection = None
            failure = hci.HCI_LE_Connection_Complete_Event(
                status=hci.HCI_ErrorCode.UNKNOWN_CONNECTION_IDENTIFIER_ERROR,
                connection_handle=0,
                role=hci.Role.CENTRAL,
                peer_address_type=pending.peer_address.address_type,
                peer_address=pending.peer_address,
                connection_interval=0,
                peripheral_latency=0,
                supervision_timeout=0,
                central_clock_accuracy=0,
            )
            asyncio.get_running_loop().call_soon(self.send_hci_packet, failure)
        return hci.HCI_StatusReturnParameters(hci.HCI_ErrorCode.SUCCESS)

    def unplug(self) -> None:
        """Its peers lose their connections, as they would to a radio that went away."""
        self.le_legacy_advertiser.stop()
        for each in self.advertising_sets.values():
            each.stop()
        for connection in self.le_connections.values():
            if self.link.find_le_controller(connection.peer_address):
                ending = ll.TerminateInd(hci.HCI_ErrorCode.CONNECTION_TIMEOUT_ERROR)
                connection.send_ll_control_pdu(ending)
        self.link.remove_controller(self)


class _RemoteHost(StreamPacketSource):
    """Each TCP client gets a controller of its own, so a killed run leaves nothing behind."""

    def __init__(self, air: LocalLink) -> None:
        super().__init__()
        self._air = air

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        sink = StreamPacketSink(cast(asyncio.WriteTransport, transport))
        self._controller = _Controller("remote", self, sink, self._air)

    def connection_lost(self, exc: Exception | None) -> None:
        self._controller.unplug()


class VirtualAir:
    def __init__(self) -> None:
        self._air = LocalLink()  # type: ignore[no-untyped-call]

    async def join(
        self, settings: BleSettings, *, central: bool, virtual_time: bool = False
    ) -> BumbleLink:
        controller = _Controller("local", link=self._air)
        address = hci.Address(f"C2:B5:FF:00:00:{len(self._air.controllers):02X}")
        host = BumbleHost(Host(controller, AsyncPipeSink(controller)), address)
        host.resources.callback(controller.unplug)
        await host.device.power_on()
        kind: Callable[..., BumbleLink] = BumbleCentral if central else BumblePeripheral
        link = kind(host, settings)
        link.clock = Clock.VIRTUAL if virtual_time else Clock.HOST
        return link

    async def listen(self, owner: BumbleLink) -> int:
        """Offer HCI over TCP on a free loopback port, until `owner` closes."""
        loop = asyncio.get_running_loop()
        server = await loop.create_server(lambda: _RemoteHost(self._air), "127.0.0.1", 0)
        owner.host.resources.callback(server.close)
        return int(server.sockets[0].getsockname()[1])
