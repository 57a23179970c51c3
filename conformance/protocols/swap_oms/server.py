"""The reference OMS."""

from collections.abc import Awaitable, Callable, Mapping
from datetime import timedelta

from conformance.core.clock import wall_time
from conformance.core.controls import Control
from conformance.core.errors import suggest
from conformance.core.protocol import Device, DeviceSetup
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms.bodies import Content, Values, examples
from conformance.protocols.swap_oms.controls import SEND_REQUEST
from conformance.protocols.swap_oms.wire import BAD_REQUEST, FORBIDDEN, SUCCEEDED, Wire, failed


class Oms(Device):
    """Its public methods are its decisions, which a tester or a planted fault may override."""

    def __init__(self, setup: DeviceSetup) -> None:
        self.declared = setup.declared
        self.wire = Wire(setup, op.SERVER, lambda *heard: self.decide(*heard))
        self.heartbeat_interval = 1

    async def start(self) -> None:
        self.wire.open()

    async def stop(self) -> None:
        self.wire.close()

    def controls(self) -> Mapping[Control, Callable[..., Awaitable[None] | None]]:
        return {SEND_REQUEST: self.send_request}

    def is_registered(self, serial: str) -> bool:
        return bool(serial == self.declared.serial)

    def is_allowed(self, bin: str) -> bool:
        return bool(bin == self.declared.allowed_bin)

    def can_take(self, content: Content) -> bool:
        return content.sound

    def decide(self, operation: op.Operation, content: Content) -> Values | int:
        if not self.can_take(content):
            return BAD_REQUEST
        if not self.is_registered(content.values.get("serialnumber", "")):
            return FORBIDDEN
        if operation is op.BOOTED:
            return {"heartbeatinterval": self.heartbeat_interval}
        if operation is op.ASK_ABOUT_BATTERY:
            bin = content.values.get("bin", "")
            refusal = failed("Authorisation", "The BIN is not registered")
            return {"bin": bin, **(SUCCEEDED if self.is_allowed(bin) else refusal)}
        return {}

    async def send_request(self, operation: str) -> None:
        known = {str(each): each for each in op.OF_THE_SERVER}
        if operation not in known:
            raise ValueError(f"the OMS starts no '{operation}'. {suggest(operation, known)}")
        own, start = self.wire.link.address, wall_time()
        assert own is not None
        # Its own address, and a path without a host: neither leads a charger anywhere else.
        given = {"ipaddress": own.host, "port": own.port, "connectorid": self.declared.connector}
        given |= {"ts": start, "startdate": start, "enddate": start + timedelta(hours=1)}
        await self.wire.send(known[operation], examples(known[operation].request.keys, given))
