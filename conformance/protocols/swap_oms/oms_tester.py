"""The OMS that tests a charger."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from conformance.core.bench import Bench
from conformance.core.errors import Inconclusive, NotApplicable, RestoreFailed
from conformance.core.restoring import preserve
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms.bodies import Content, Values
from conformance.protocols.swap_oms.events import Answered
from conformance.protocols.swap_oms.server import Oms
from conformance.protocols.swap_oms.tester import Tester, setup_for

_COMMANDS = {t.ENABLED: t.ENABLE, t.DISABLED: t.DISABLE}


class PlayedOms(Oms):
    about_batteries: Values | int | None = None
    """Replaces its consent: other values, or an HTTP status."""

    def is_registered(self, serial: str) -> bool:
        return True

    def is_allowed(self, bin: str) -> bool:
        return True

    def can_take(self, content: Content) -> bool:
        return True

    def decide(self, operation: op.Operation, content: Content) -> Values | int:
        usual, instead = super().decide(operation, content), self.about_batteries
        if operation is not op.ASK_ABOUT_BATTERY or instead is None:
            return usual
        return usual | instead if isinstance(usual, dict) and isinstance(instead, dict) else instead


class OmsTester(Tester):
    def __init__(self, bench: Bench) -> None:
        self.role = PlayedOms(setup_for(bench))
        super().__init__(bench, self.role.wire)
        self._serial = ""
        self._configured: set[int] = set()
        bench.on_exit(self._stand_down)

    async def _stand_down(self) -> None:
        self.role.about_batteries, self.role.heartbeat_interval = None, 1

    async def prompt_a_call(self) -> None:
        await self.exchange(op.TEST_CHARGER, {})

    async def exchange(self, operation: op.Operation, values: Values) -> Answered:
        answer = await super().exchange(operation, values)
        if operation is op.SET_PARAMETERS and answer.succeeded:
            self._configured.add(values["connectorid"])
        return answer

    async def command(self, operation: op.Operation, **values: Any) -> Answered:
        """A charger may refuse or defer any command, which leaves nothing to judge."""
        answer = await self.ask(operation, **values)
        if not answer.succeeded:
            raise Inconclusive(f"blocked: the charger declined {answer.operation}: {answer!r}")
        return answer

    async def is_refused(self, operation: op.Operation, **values: Any) -> tuple[bool, Answered]:
        """By its status code, or as a bad request."""
        answer = await self.exchange(operation, values)
        self.require_evidence(answer)
        by_code = answer.values.get("statuscode", 0) != 0
        if not by_code and not answer.succeeded and not 400 <= answer.record.status < 500:
            raise Inconclusive(f"{answer!r} is neither a success nor a refusal")
        return not answer.succeeded, answer

    def is_own(self, values: Values) -> bool:
        """The message is not about another connector than the test connector."""
        return bool(values.get("connectorid", self.connector) == self.connector)

    # What the charger says of itself

    async def clock(self) -> datetime:
        time: datetime = (await self.ask(op.GET_BASIC_CONFIG)).value("ts")
        return time

    async def serial(self) -> str:
        """Asked for once, so that a case can have it before the charger restarts."""
        self._serial = self._serial or (await self.ask(op.GET_BASIC_CONFIG)).value("serialnumber")
        return self._serial

    async def count_connectors(self) -> int:
        return int((await self.ask(op.GET_ADVANCED_CONFIG)).value("numofconn"))

    async def other_connector(self) -> int:
        if await self.count_connectors() < 2:
            raise NotApplicable("the charger has only one connector")
        return 2 if self.connector == 1 else 1

    async def connector_states(self, key: str = "adminstate") -> dict[int, str]:
        listed = (await self.ask(op.GET_CONNECTORS)).value("connectorslist")
        if not all({"connectorid", key} <= each.keys() for each in listed):
            raise Inconclusive(f"blocked: a connector has no legal id or {key}")
        states = {each["connectorid"]: each[key] for each in listed}
        if self.connector not in states:
            raise Inconclusive(f"the charger has no connector {self.connector} (declare.connector)")
        return states

    async def connector_state(self, key: str = "adminstate") -> str:
        return (await self.connector_states(key))[self.connector]

    async def charger_state(self, key: str = "administrativestate") -> str:
        return str((await self.ask(op.GET_STATE)).value(key))

    async def until_idle(self) -> None:
        with self.bench.preparing():
            await self.poll(
                "the connector", lambda: self.connector_state("operationalstate"), t.UNLOCKED
            )

    # Settings

    async def set_charger_state(self, state: str) -> None:
        # The example names a connector here, and the draft does not say which.
        for connector in (t.ALL_CONNECTORS, self.connector):
            values = {"connectorid": connector, "status": _COMMANDS[state]}
            if (await self.exchange(op.SET_CHARGER_STATE, values)).succeeded:
                return
        await self.command(op.SET_CHARGER_STATE, status=_COMMANDS[state])

    async def set_connector_state(self, state: str) -> None:
        values = {"connectorid": self.connector, "status": _COMMANDS[state]}
        await self.command(op.SET_CONNECTOR_STATE, **values)

    async def preserve_charger_state(self) -> str:
        # A charger may pass its state on to its connectors.
        with suppress(Inconclusive):
            await self.preserve_connector_states()
        name = "the charger's administrative state"
        return await preserve(self.bench, name, self.charger_state, self.set_charger_state)

    async def preserve_connector_states(self) -> dict[int, str]:
        """All of them, in case the charger changes more than it is told to."""

        async def write(states: dict[int, str]) -> None:
            for connector, state in states.items():
                if (await self.connector_states()).get(connector) != state:
                    values = {"connectorid": connector, "status": _COMMANDS[state]}
                    await self.command(op.SET_CONNECTOR_STATE, **values)

        name = "the connectors' administrative states"
        return await preserve(self.bench, name, self.connector_states, write)

    def usual_parameters(self, connector: int | None = None) -> Values:
        """The declared ones. HTTP cannot read parameters, so these are written back at the end."""
        chosen = self.connector if connector is None else connector
        usual = {"connectorid": chosen, **self.bench.declared.parameters.model_dump()}

        async def write_back() -> None:
            answer = await self.exchange(op.SET_PARAMETERS, usual)
            if not answer.succeeded and chosen in self._configured:
                raise RestoreFailed(
                    f"NOT RESTORED: set the parameters back to {usual} before using the charger "
                    f"({answer!r})"
                )

        self.bench.on_exit(write_back)
        return usual
