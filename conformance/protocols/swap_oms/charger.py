"""The reference charger's side of the OMS link. Its slot speaks to the battery."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Any

from conformance.core.clock import now, sleep_until, spawn, wall_time
from conformance.core.controls import CLEAR_FAULTS, POWER_CYCLE, Control
from conformance.core.http import Address
from conformance.core.protocol import Device, DeviceSetup
from conformance.protocols.swap_oms import controls, readings
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms.bodies import Content, Values
from conformance.protocols.swap_oms.declarations import Parameters
from conformance.protocols.swap_oms.slot import CAN_LINK, Slot
from conformance.protocols.swap_oms.wire import BAD_REQUEST, SUCCEEDED, Wire, complaint, failed

_CONNECTORS = 15
_RATING_KW = 1.5
_BOOT_RETRY = 2.0
_WORK_TAKES = 0.2
_IDENTITY = (t.MAKE, t.MODEL, t.SW_VERSION, t.HW_VERSION, t.SERIAL)


class Refused(Exception):
    """The text is the response's `reason`."""


@dataclass
class Switch:
    """The state of the charger, or of one connector."""

    enabled: bool = True
    out_of_service: bool = False
    in_use: bool = False
    parameters: Values = field(default_factory=lambda: Parameters().model_dump())

    @property
    def available(self) -> bool:
        return self.enabled and not self.out_of_service


class Charger(Device):
    """Its public methods are its decisions, which a tester or a planted fault may override."""

    def __init__(self, setup: DeviceSetup) -> None:
        self.wire = Wire(setup, op.CHARGER, lambda *heard: self.decide(*heard))
        self.readings = setup.readings
        self.identity: Values = {each.name: each.example for each in _IDENTITY}
        self.wired: int = setup.declared.connector
        """The connector that the CAN link is on."""
        self.whole = Switch()
        self.connectors = {n: Switch() for n in range(1, max(_CONNECTORS, self.wired) + 1)}
        self.slot = Slot(setup, self) if CAN_LINK in setup.links else None
        self._outbox: asyncio.Queue[tuple[op.Operation, Values]] = asyncio.Queue()
        self._tasks: set[asyncio.Task[None]] = set()

    async def start(self) -> None:
        self.wire.open()
        self._outbox = asyncio.Queue()
        self._launch(self._announce())
        self._launch(self._empty_outbox())
        if self.slot:
            await self.slot.start()

    async def stop(self) -> None:
        self.wire.close()
        if self.slot:
            await self.slot.stop()
        tasks = list(self._tasks)
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def controls(self) -> Mapping[Control, Callable[..., Awaitable[None] | None]]:
        return {
            POWER_CYCLE: self._power_cycle,
            CLEAR_FAULTS: self._return_to_service,
            controls.DISABLE_CHARGER: partial(self._switch_locally, None, out=True),
            controls.DISABLE_CONNECTOR: partial(self._switch_locally, self.wired, out=True),
            controls.RESET_PARAMETERS: self._reset_parameters,
        }

    async def _power_cycle(self) -> None:
        await self.stop()
        await self.start()

    def _launch(self, work: Coroutine[Any, Any, None]) -> None:
        task = spawn(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    # States

    def admin_state(self, switch: Switch) -> str:
        return t.ENABLED if switch.available else t.DISABLED

    def operational_state(self, switch: Switch) -> str:
        return t.LOCKED if switch.in_use else t.UNLOCKED

    def takes_batteries(self) -> bool:
        return self.whole.available and self.connectors[self.wired].available

    def default_parameters(self) -> Values:
        return Parameters().model_dump()

    def set_in_use(self, in_use: bool) -> None:
        if in_use != self.whole.in_use:
            self.whole.in_use = self.connectors[self.wired].in_use = in_use
            self._notify_change(self.wired)
            self._notify_change(None)

    def _states(self, switch: Switch, *keys: str) -> Values:
        states = self.admin_state(switch), self.operational_state(switch)
        return dict(zip(keys or ("adminstate", "operationalstate"), states, strict=True))

    def _switch_locally(self, connector: int | None, *, out: bool) -> None:
        switch = self.connectors[connector] if connector else self.whole
        if switch.out_of_service != out:
            switch.out_of_service = out
            self._notify_change(connector)

    def _return_to_service(self) -> None:
        self._switch_locally(None, out=False)
        self._switch_locally(self.wired, out=False)

    def _reset_parameters(self) -> None:
        for connector in self.connectors.values():
            connector.parameters = self.default_parameters()

    # What it sends

    def notify(self, operation: op.Operation, values: Values) -> None:
        self._outbox.put_nowait((operation, values))

    def heartbeat_seconds(self, granted: int) -> float:
        return granted * (60 if self.readings.chosen(readings.HEARTBEAT_UNIT) == "minutes" else 1)

    async def is_allowed(self, bin: str) -> bool:
        answer = await self._send(op.ASK_ABOUT_BATTERY, {"bin": bin})
        return self.takes_as_consent(answer)

    def takes_as_consent(self, answer: Values | None) -> bool:
        return answer is not None and answer.get("statuscode") == 0

    def _notify_change(self, connector: int | None) -> None:
        if connector is None:
            self.notify(op.CHARGER_CHANGED, self._states(self.whole))
        else:
            states = self._states(self.connectors[connector])
            self.notify(op.CONNECTOR_CHANGED, {"connectorid": connector, **states})

    async def _send(self, operation: op.Operation, values: Values) -> Values | None:
        own = {"serialnumber": self.identity["serialnumber"]}
        return await self.wire.send(operation, own | values)

    async def _empty_outbox(self) -> None:
        while True:
            await self._send(*await self._outbox.get())

    async def _announce(self) -> None:
        while "heartbeatinterval" not in (
            grant := await self._send(op.BOOTED, self.identity) or {}
        ):
            await asyncio.sleep(_BOOT_RETRY)
        due = now()
        while True:
            due += self.heartbeat_seconds(grant["heartbeatinterval"])
            await sleep_until(due)
            whole = self._states(self.whole, "chargeradminstate", "chargeroperationalstate")
            listed = [
                {"connectorid": number, **self._states(each, "adminstatus", "operationalstatus")}
                for number, each in self.connectors.items()
            ]
            await self._send(op.HEARTBEAT, whole | {"connstslist": listed})

    # What it is asked

    def decide(self, operation: op.Operation, content: Content) -> Values | int:
        if operation in op.QUERIES:
            return self._report(operation) if content.sound else BAD_REQUEST
        try:
            self.vet(content)
            self.obey(operation, content.values)
            status = SUCCEEDED
        except Refused as reason:
            status = failed(str(operation), str(reason))
        if operation is op.STOP_TRANSACTION:
            outcome = "Failure" if status["statuscode"] else t.SUCCESS
            return status | {"connector": content.values.get("connectorid", 0), "status": outcome}
        return status

    def vet(self, content: Content) -> None:
        if not content.sound:
            raise Refused(f"The request has {complaint(content)}")

    def addressed(self, connector: int) -> list[int]:
        if connector == t.ALL_CONNECTORS:
            return list(self.connectors)
        if connector not in self.connectors:
            raise Refused(f"There is no connector {connector}")
        return [connector]

    def obey(self, operation: op.Operation, values: Values) -> None:
        if operation is op.SET_CHARGER_STATE:
            self._set_state([self.whole], values)
        elif operation is op.TEST_CHARGER:
            self._launch(self._test(op.CHARGER_TESTED, {}))
        elif operation is op.UPDATE_SOFTWARE:
            self.schedule_update(values["binpath"], values.get("startdate"), values.get("enddate"))
        elif operation is op.MOVE_OMS:
            self.move_to(values["ipaddress"], values["port"])
        else:
            self._obey_at_connectors(operation, self.addressed(values["connectorid"]), values)

    def _obey_at_connectors(self, asked: op.Operation, numbers: list[int], values: Values) -> None:
        if asked is op.SET_CONNECTOR_STATE:
            self._set_state([self.connectors[each] for each in numbers], values)
        for number in numbers:
            if asked is op.TEST_CONNECTOR:
                self._launch(self._test(op.CONNECTOR_TESTED, {"connectorid": number}))
            elif asked is op.SET_PARAMETERS:
                parameters = self.connectors[number].parameters
                parameters.update({key: values[key] for key in parameters if key in values})
            elif asked is op.STOP_TRANSACTION and self.slot and number == self.wired:
                self.slot.stop_charging()

    def _report(self, query: op.Operation) -> Values:
        if query is op.GET_BASIC_CONFIG:
            return self.identity
        if query is op.GET_ADVANCED_CONFIG:
            return {"numofconn": len(self.connectors), "connrating": _RATING_KW}
        if query is op.GET_STATE:
            return self._states(self.whole, "administrativestate", "operationalstate")
        listed = [
            {"connectorid": number, **self._states(each), "chargingcapacity": _RATING_KW}
            for number, each in self.connectors.items()
        ]
        return {"connectorslist": listed}

    def _set_state(self, switches: list[Switch], values: Values) -> None:
        enable = values["status"] == t.ENABLE
        if not enable and any(each.in_use for each in switches):
            raise Refused("A battery is being charged")
        for switch in switches:
            switch.enabled = enable

    async def _test(self, result: op.Operation, subject: Values) -> None:
        started = wall_time()
        await asyncio.sleep(_WORK_TAKES)
        findings = (t.SELF_TEST_CODE, t.SELF_TEST_MESSAGE, t.SELF_TEST_NOTES)
        times = {"selfteststarttime": started, "selftestendtime": wall_time()}
        self.notify(result, subject | times | {each.name: each.example for each in findings})

    def move_to(self, host: str, port: int) -> None:
        if not self.wire.link.is_peer_host(host):
            raise Refused("A simulated charger moves only between the ports of its OMS's host")
        present = Address.of(self.wire.peer)
        self.wire.peer = str(present._replace(port=port))

    def schedule_update(self, path: str, start: datetime | None, end: datetime | None) -> None:
        if end and end < max(start or wall_time(), wall_time()):
            raise Refused("The window is over")
        self._launch(self._update(path, start))

    async def _update(self, path: str, start: datetime | None) -> None:
        await asyncio.sleep(max(0, (start - wall_time()).total_seconds()) if start else 0)
        try:
            await self.wire.link.fetch_file(path)
        except OSError:
            self.notify(op.UPDATED, {"path": path, "upgradestatus": t.FETCH_FAILED})
            return
        await asyncio.sleep(_WORK_TAKES)
        # It has no firmware to replace, so an update only raises its version.
        release, _, patch = self.identity["swversion"].rpartition(".")
        version = self.identity["swversion"] = f"{release}.{int(patch) + 1}"
        self.notify(op.UPDATED, {"path": path, "upgradestatus": t.UPGRADED, "swver": version})
