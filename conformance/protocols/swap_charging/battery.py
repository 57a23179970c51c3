"""The reference battery."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from datetime import datetime
from functools import partial

from conformance.core.clock import now
from conformance.core.controls import CLEAR_FAULTS, POWER_CYCLE, Control
from conformance.core.protocol import DeviceSetup
from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received
from conformance.j1939.identifier import NULL_ADDRESS
from conformance.j1939.node import UNPLUGGED
from conformance.j1939.steering import Steering
from conformance.protocols.swap.address_claim import Claimant
from conformance.protocols.swap.fields import FAILURE, SUCCESS
from conformance.protocols.swap.logbook import Logbook, Values
from conformance.protocols.swap.pack import CHARGE_MODE, DRIVE_MODE, Pack
from conformance.protocols.swap.suspension import Carries, Code, PeerLeft, Severity, Suspending
from conformance.protocols.swap_charging import codes, controls, flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.log_server import LogServer
from conformance.protocols.swap_charging.role import ChargingRole, PeerFinished, centi

_RESTART_DELAY = 0.05
_LOG_EVERY = 10
_TEMPERATURE_LIMIT, _TEMPERATURE_EXCESS = 550, 612


class Battery(ChargingRole, Claimant):
    suspension, timeout_report, other_code = m.BTS, m.BMT, codes.BATTERY_OTHER

    def __init__(self, setup: DeviceSetup, steering: Steering | None = None) -> None:
        super().__init__(setup, steering)
        self.pack = Pack()
        self.pack.bin = getattr(self.declared, "bin", None) or self.pack.bin
        # Every session passes through this log, and an empty type would cost each a request.
        self.pack.battery_log.lists_empty_types = False
        self.mode_blocked = False
        self.address = NULL_ADDRESS
        self.talk: Conversation | None = None
        self._charging = False
        self._delivered = 0.0
        self._charge_mode = asyncio.Event()

    async def start(self) -> None:
        self.launch(self.run())

    def controls(self) -> Mapping[Control, Callable[..., Awaitable[None] | None]]:
        def cause(code: Code) -> Callable[[], None]:
            if code.carries in (Carries.EXCESS, Carries.UNSPECIFIED):
                return partial(self.provoke, code, _TEMPERATURE_LIMIT, _TEMPERATURE_EXCESS)
            return partial(self.provoke, code)

        def excess(code: Code) -> Callable[[], None]:
            demand = self.demand()["current" if code is codes.OVERCURRENT else "voltage"]
            return partial(self.provoke, code, centi(demand), centi(demand * 1.5))

        return {
            POWER_CYCLE: self.power_cycle,
            CLEAR_FAULTS: self.clear_faults,
            controls.CHARGE_MODE: self.enter_charge_mode,
            controls.RECORD_DRIVE: self.pack.record_drive,
            controls.LOAD_LOG: self.pack.load_log,
            controls.BLOCK_MODE_CHANGE: lambda: setattr(self, "mode_blocked", True),
            **{control: cause(code) for code, control in controls.BATTERY_CAUSES.items()},
            **{control: excess(code) for code, control in controls.MEASURED_EXCESS.items()},
        }

    def clear_faults(self) -> None:
        self.conditions.clear()
        self.mode_blocked = False

    def enter_charge_mode(self) -> None:
        self.pack.lock_mode = CHARGE_MODE
        self._charge_mode.set()

    # Decisions

    def can_use(self, address: int) -> bool:
        return m.FIRST_ADDRESS <= address <= m.LAST_ADDRESS

    def hello(self) -> Values:
        pack = self.pack
        return {
            "bin": pack.bin,
            "version": self.version,
            "firmware": pack.firmware,
            "ufd": pack.ufd,
        }

    def version_to_confirm(self, chargers: str) -> str:
        return chargers if chargers in self.versions else self.version

    def is_acknowledged(self, status: int) -> bool:
        return status == SUCCESS

    def log_server(
        self, talk: Conversation, logs: Mapping[flow.Exchange, Logbook], granularity: int
    ) -> LogServer:
        return LogServer(talk, logs, granularity)

    def new_challenge(self) -> int:
        return self.random_number()

    def demand(self) -> Values:
        pack = self.pack
        return {
            "current": pack.bulk_current,
            "voltage": pack.max_voltage,
            "mode": m.CONSTANT_CURRENT,
        }

    def change_mode(self) -> bool:
        if not self.mode_blocked:
            self.pack.lock_mode = DRIVE_MODE
        return not self.mode_blocked

    # The protocol

    async def run(self) -> None:
        self.open_nodes()
        while True:
            while self.pack.lock_mode != CHARGE_MODE:
                self._charge_mode.clear()
                await self._charge_mode.wait()
            await self.session()
            await asyncio.sleep(_RESTART_DELAY)

    def open_nodes(self) -> None:
        """Two, as BCC may still repeat from the null address once the new one is in use."""
        self.claimer, self._node = self.new_node(NULL_ADDRESS), self.new_node(UNPLUGGED)

    async def session(self) -> None:
        self.address, self.talk, self._charging = NULL_ADDRESS, None, False
        self._node.move_to(UNPLUGGED)
        claim = Conversation(self.claimer, m.CHARGER_ADDRESS, self.timeout)
        self.claimer.on_message = claim.deliver
        await self.run_to_its_end(claim, self._claim_then_charge(claim))

    async def _claim_then_charge(self, claim: Conversation) -> None:
        self.address = await self.claim_address(claim, flow.CLAIM)
        self._node.move_to(self.address)
        talk = self.talk = Conversation(self._node, m.CHARGER_ADDRESS, self.timeout)
        self._node.on_message = partial(self._hear, talk)
        await self.run_to_its_end(talk, self._stages(talk))

    def _hear(self, talk: Conversation, event: Received) -> None:
        if event.destination != self.address:
            return
        if event.message.final:
            self.hear_ending(talk, event, charging=self._charging)
        else:
            talk.deliver(event)

    async def _stages(self, talk: Conversation) -> None:
        pack = self.pack
        charger, acknowledgement = await self._handshake(talk)
        await self._authenticate(talk)
        logs = {flow.BATTERY_LOG: pack.battery_log, flow.VEHICLE_LOG: pack.vehicle_log}
        server = self.log_server(talk, logs, acknowledgement.driving_granularity)
        settings = await server.serve(until=m.CCP)
        await self._configure(talk, settings)
        await self._charge(talk, settings.target_soc, charger.firmware)
        logs = {flow.CHARGING_LOG: pack.charging_log}
        server = self.log_server(talk, logs, acknowledgement.charging_granularity)
        request = await server.serve(until=m.CCM)
        await talk.answer(request, m.BCM, {"status": SUCCESS if self.change_mode() else FAILURE})
        while now() - talk.latest[m.CCM].time < 1:
            await talk.pause(0.25)

    async def _handshake(self, talk: Conversation) -> tuple[Received, Received]:
        charger = await talk.ask(m.BMH, self.hello(), m.CHM)
        confirmed = {"version": self.version_to_confirm(charger.version)}
        acknowledgement = await talk.reply(charger, m.BVP, confirmed, m.CPV)
        if not self.is_acknowledged(acknowledgement.status):
            # The charger's CST is on its way, and needs this address to be received.
            await talk.pause(1)
            raise PeerLeft
        return charger, acknowledgement

    async def _authenticate(self, talk: Conversation) -> None:
        asked = await talk.receive(m.CAR)
        await talk.answer(asked, m.BBA, {"response": self.response_to(asked.challenge)})
        challenge = self.new_challenge()
        response = (await talk.ask(m.BAA, {"challenge": challenge}, m.CAA)).response
        talk.stop(m.BBA)
        if not self.is_authentic(challenge, response):
            self.suspend_for(
                self.failed_authenticity(codes.CHARGER_NOT_AUTHENTIC, challenge, response)
            )

    async def _configure(self, talk: Conversation, settings: Received) -> None:
        pack = self.pack
        limits = {key: getattr(pack, key) for key in ("max_voltage", "max_current", "bulk_current")}
        limits["termination_current"] = pack.bulk_current / 20
        clock = (await talk.reply(settings, m.BCP, limits, m.CTS)).clock
        if isinstance(clock, datetime) and clock.year >= 2017:
            pack.set_time(clock)
        if settings.resistance > settings.resistance_limit:
            self.suspend_for(Suspending(codes.BAD_CONNECTION))

    async def _charge(self, talk: Conversation, target_soc: float, charger_firmware: str) -> None:
        started, normal_stop = self.pack.time(), None
        if not self.pack.charging_log.one_time:
            # What is there belongs to a charge that was broken off, and has no summary.
            self.pack.charging_log.clear()
        self._charging = True
        try:
            await self._draw_current(talk, target_soc)
        except PeerFinished:
            pass
        except Suspending as reason:
            if reason.code.severity is not Severity.NORMAL:
                raise
            normal_stop = self.suspension_values(reason)
        self._charging = False
        talk.stop_all()
        if normal_stop:
            await talk.repeat(m.BTS, normal_stop)
        self._close_charging_log(started, charger_firmware)

    async def _draw_current(self, talk: Conversation, target_soc: float) -> None:
        self._delivered, logged = 0.0, now()
        self._log_cells()
        await talk.repeat(m.BCD, self.demand)
        output = await talk.receive(m.CCS)
        await talk.repeat(m.BCS, self._state)
        while True:
            self._delivered = output.current
            self._watch_output(output, target_soc)
            if now() - logged >= _LOG_EVERY:
                logged += _LOG_EVERY
                self._log_cells()
            output = await talk.receive(m.CCS)

    def _watch_output(self, output: Received, target_soc: float) -> None:
        demand = self.demand()
        if output.current > demand["current"] * 1.05 + 0.5:
            values = centi(demand["current"]), centi(output.current)
            self.suspend_for(Suspending(codes.OVERCURRENT, *values))
        if output.voltage > demand["voltage"] * 1.05:
            values = centi(demand["voltage"]), centi(output.voltage)
            self.suspend_for(Suspending(codes.WRONG_VOLTAGE, *values))
        self.check_conditions()
        if self.pack.soc >= target_soc:
            self.suspend_for(Suspending(codes.SOC_REACHED))

    def _state(self) -> Values:
        pack = self.pack
        measured = {"current": self._delivered, "voltage": pack.voltage}
        return {"minutes_left": 100 - pack.soc, "soc": pack.soc, **measured}

    def _log_cells(self) -> None:
        log, stamp = self.pack.charging_log, self.pack.time()
        log.add(1, stamp, {"balancing": 0})
        log.add(2, stamp, *self.pack.cell_voltages())
        log.add(3, stamp, *self.pack.temperatures())

    def _close_charging_log(self, started: datetime, charger_firmware: str) -> None:
        pack = self.pack
        pack.charges += 1
        seconds = min(0xFFFF, int((pack.time() - started).total_seconds()))
        summaries = pack.charging_log.one_time
        summaries[:] = [each for each in summaries if each["timestamp"] != started]
        summaries.append(
            {key: getattr(pack, key) for key in ("bin", "cells", "sensors", "charges", "firmware")}
            | {"timestamp": started, "start_soc": pack.soc, "end_soc": pack.soc}
            | {
                "energy": round(self._delivered * pack.voltage * seconds / 3600),
                "duration": seconds,
            }
            | {"charger_firmware": charger_firmware}
        )
