"""The charger that tests an OMS."""

from datetime import datetime
from typing import Any

from conformance.core.bench import Bench
from conformance.core.clock import wall_time
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import readings
from conformance.protocols.swap_oms.bodies import Values, examples
from conformance.protocols.swap_oms.charger import Charger
from conformance.protocols.swap_oms.controls import SEND_REQUEST
from conformance.protocols.swap_oms.events import Answered
from conformance.protocols.swap_oms.session_ids import write_session_id
from conformance.protocols.swap_oms.tester import Tester, setup_for

# What an OMS may expect to have heard before it takes a message of a session.
_INTRODUCTIONS = (op.BOOTED, op.ASK_ABOUT_BATTERY, op.PROGRESS)


class PlayedCharger(Charger):
    """Answers the OMS, but sends only what a case does, and contacts no address it is given."""

    def move_to(self, host: str, port: int) -> None:
        pass

    def schedule_update(self, path: str, start: datetime | None, end: datetime | None) -> None:
        pass


class ChargerTester(Tester):
    def __init__(self, bench: Bench) -> None:
        self.role = PlayedCharger(setup_for(bench))
        self.role.identity["serialnumber"] = bench.declared.serial
        super().__init__(bench, self.role.wire)
        self._started: datetime | None = None

    async def prompt_a_call(self) -> None:
        if self.bench.has(SEND_REQUEST):
            await self.bench.control(SEND_REQUEST, operation=str(op.GET_BASIC_CONFIG))

    def own_values(self, serial: str | None = None) -> Values:
        """What ties a message to this charger, its battery and its session."""
        declared = self.bench.declared
        serial = serial or declared.serial
        self._started = self._started or wall_time()
        form = self.bench.readings.chosen(readings.SESSION_ID)
        session = write_session_id(form, serial, self._started, self.connector)
        return {
            "serialnumber": serial,
            "connectorid": self.connector,
            "bin": declared.allowed_bin,
            "sessionid": session,
            t.SESSION.name: session,
        }

    def typical(self, operation: op.Operation, serial: str | None = None) -> Values:
        body, own = operation.request, self.own_values(serial)
        times = [key.name for key in body.leaves if getattr(key.holds, "kind", "") is t.Kind.TIME]
        values = examples(body.keys, own | dict.fromkeys(times, wall_time()))
        if operation is op.HEARTBEAT:
            listed = values["connstslist"][0]
            values["connstslist"] = [listed | {"connectorid": n} for n in self.role.connectors]
        return values

    async def send(self, operation: op.Operation, **changes: Any) -> Answered:
        return await self.ask(operation, **(self.typical(operation) | changes))

    async def lead_up_to(self, operation: op.Operation) -> None:
        """Send what a charger would have sent before it."""
        earlier = _INTRODUCTIONS if operation in op.OF_A_SESSION else _INTRODUCTIONS[:1]
        for each in earlier:
            if each is not operation:
                await self.exchange(each, self.typical(each))
