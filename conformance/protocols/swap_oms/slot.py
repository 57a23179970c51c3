"""The reference charger's wired connector: the charging protocol, as the OMS steers it."""

from collections.abc import Awaitable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import chain
from typing import TYPE_CHECKING

from conformance.core.clock import wall_time
from conformance.core.protocol import MAIN_LINK, DeviceSetup
from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received
from conformance.protocols.swap.pack import MASTER
from conformance.protocols.swap.suspension import Suspending
from conformance.protocols.swap_charging import codes, flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.charger import Charger as CanCharger
from conformance.protocols.swap_charging.charger_session import ChargerSession
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import readings
from conformance.protocols.swap_oms.bodies import Values
from conformance.protocols.swap_oms.log_mapping import KILO, Logged, place, summaries, typed_records
from conformance.protocols.swap_oms.session_ids import write_session_id

if TYPE_CHECKING:
    from conformance.protocols.swap_oms.charger import Charger

CAN_LINK = "can"


@dataclass
class _Visit:
    """One battery's stay, as the OMS hears of it."""

    started: datetime
    stage: int = 0


class Slot(CanCharger):
    def __init__(self, setup: DeviceSetup, charger: "Charger") -> None:
        super().__init__(replace(setup, links={MAIN_LINK: setup.links[CAN_LINK]}))
        self.charger = charger
        self._visits: dict[int, _Visit] = {}

    async def start(self) -> None:
        await super().start()
        route = self.node.on_message

        def hear(event: Received) -> None:
            self._follow(event)
            route(event)

        self.node.on_message = hear

    # Decisions

    def free_address(self) -> int | None:
        return super().free_address() if self.charger.takes_batteries() else None

    async def is_authorised(self, session: ChargerSession) -> bool:
        self.adopt(self.charger.connectors[self.charger.wired].parameters)
        return await self.charger.is_allowed(session.talk.latest[m.BMH].bin)

    def adopt(self, parameters: Values) -> None:
        self.target_soc = parameters[t.TARGET_SOC.name] / 100
        self.resistance_limit = min(0xFFFF, parameters[t.RESISTANCE_LIMIT.name])
        self.driving_granularity = parameters[t.DRIVING_GRANULARITY.name]
        self.charging_granularity = parameters[t.CHARGING_GRANULARITY.name]

    def stop_charging(self) -> None:
        for session in self.sessions.values():
            session.talk.interrupt(Suspending(codes.CHARGER_OTHER))

    def session_id(self, started: datetime) -> str:
        serial, connector = self.charger.identity["serialnumber"], self.charger.wired
        form = self.charger.readings.chosen(readings.SESSION_ID)
        return write_session_id(form, serial, started, connector)

    def forwarded(self, record: Logged) -> Values:
        chosen = self.charger.readings.chosen
        fields = record.fields
        if "balancing" in fields and chosen(readings.BALANCING) == "flag":
            fields = {"balancing": int(not fields["balancing"])}
        as_logged = chosen(readings.UNITS) == "as-logged"
        return record.route.converted(fields, record.layout if as_logged else None)

    # Telling the OMS

    async def run_to_its_end(self, talk: Conversation, stages: Awaitable[None]) -> None:
        session = next(each for each in self.sessions.values() if each.talk is talk)
        visit = self._visits[session.address] = _Visit(wall_time())
        self.charger.set_in_use(True)
        try:
            await super().run_to_its_end(talk, stages)
            if session.greeted:
                self._report(visit, session)
        finally:
            del self._visits[session.address]
            self.charger.set_in_use(bool(self._visits))

    def _follow(self, event: Received) -> None:
        visit, stage = self._visits.get(event.source), flow.STAGE_OF.get(event.message)
        if visit is None or stage is None:
            return
        if (reached := flow.STAGES.index(stage)) > visit.stage:
            visit.stage = reached
            self._notify(op.PROGRESS, visit, {"currentstage": t.STAGES[reached]})

    def _notify(self, operation: op.Operation, visit: _Visit, values: Values) -> None:
        identifier = self.session_id(visit.started)
        ids = {
            key: identifier for key in ("sessionid", t.SESSION.name) if operation.request.has(key)
        }
        self.charger.notify(operation, {"connectorid": self.charger.wired, **ids, **values})

    def _report(self, visit: _Visit, session: ChargerSession) -> None:
        talk, records = session.talk, list[Logged]()
        hello = talk.latest[m.BMH]
        for exchange, log in session.logs.items():
            records += summaries(log.one_time)
            records += typed_records(exchange, chain.from_iterable(log.entries.values()))
        documents: dict[op.Operation, Values] = {}
        for record in records:
            place(documents.setdefault(record.route.operation, {}), record, self.forwarded(record))
        latest = {each.route.source: each for each in records}
        drive = latest["BBDO"].fields if "BBDO" in latest else {}
        charge = latest["BCOD"].fields if "BCOD" in latest else {}
        if charge:
            began = latest["BCOD"].time
            ended = began + timedelta(seconds=charge.get("duration", 0))
            times = {"chargingstarttime": began, "chargingendtime": ended}
            documents[op.CHARGE_SUMMARY] |= {"ufd": hello.ufd, **times}
        for operation, document in documents.items():
            self._notify(operation, visit, document)
        finished = m.BCM in talk.latest
        completion = {
            "bin": hello.bin,
            "binwasmaster": "true" if drive.get("mode") == MASTER else "false",
            "ufd": hello.ufd,
            "vin": drive.get("vin", ""),
            "starttime": visit.started,
            "endtime": wall_time(),
            "startsoc": charge.get("start_soc", 0),
            "endsoc": charge.get("end_soc", 0),
            "chargingcompletioncode": 0 if finished else 1,
            "chargingcompletionmessage": t.SUCCESS if finished else "The session ended early",
            "chargingenergy": round(charge.get("energy", 0) * KILO, 6),
        }
        self._notify(op.COMPLETED, visit, completion)
