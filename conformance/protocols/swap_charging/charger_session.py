"""The reference charger's session with one battery."""

from typing import TYPE_CHECKING

from conformance.core.clock import now
from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received
from conformance.j1939.identifier import GLOBAL_ADDRESS
from conformance.protocols.swap.address_claim import offer_address
from conformance.protocols.swap.fields import FAILURE, SUCCESS, version_bytes
from conformance.protocols.swap.pack import DRIVE_MODE
from conformance.protocols.swap.suspension import PeerLeft, Severity, Suspending
from conformance.protocols.swap_charging import codes, flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.log_client import FetchedLog
from conformance.protocols.swap_charging.role import PeerFinished, centi

if TYPE_CHECKING:
    from conformance.protocols.swap_charging.charger import Charger

_RESISTANCE = 8
_NORMAL_STOP_REPEATS = 2


class ChargerSession:
    def __init__(self, charger: "Charger", claim: Received, address: int) -> None:
        self.charger = charger
        self.claim = claim
        self.address = address
        self.talk = Conversation(charger.node, GLOBAL_ADDRESS, charger.timeout)
        self.holder: int | None = None
        """The second random number of the battery that asked for the address first."""
        self.charging = False
        self.logs: dict[flow.Exchange, FetchedLog] = {}

    @property
    def greeted(self) -> bool:
        return m.BMH in self.talk.latest

    @property
    def addressed(self) -> bool:
        return self.talk.peer == self.address

    def hear(self, event: Received) -> None:
        if not event.message.final:
            self.talk.deliver(event)
        elif self.addressed:
            self.charger.hear_ending(self.talk, event, charging=self.charging)

    async def stages(self) -> None:
        await self._assign_address()
        await self._handshake()
        await self._authenticate()
        await self._fetch_driving_logs()
        await self._configure()
        await self._charge()
        await self._fetch(flow.CHARGING_LOG)
        changed = await self.talk.ask(m.CCM, {"mode": DRIVE_MODE}, m.BCM)
        if not self.charger.mode_was_changed(changed.status):
            self.charger.suspend_for(Suspending(codes.CHARGER_OTHER))

    async def _assign_address(self) -> None:
        talk = self.talk
        acceptance = await offer_address(talk, flow.CLAIM, self.claim, self.address)
        if not self.charger.is_accepted(acceptance.status):
            raise PeerLeft
        talk.peer = self.address

    async def _handshake(self) -> None:
        talk, charger = self.talk, self.charger
        hello = await talk.receive(m.BMH)
        own = charger.version_to_announce(hello.version)
        confirmed = await talk.reply(
            hello, m.CHM, {"version": own, "firmware": charger.firmware}, m.BVP
        )
        if not await charger.is_authorised(self):
            charger.suspend_for(Suspending(codes.BIN_REFUSED))
        spoken = charger.speaks(confirmed.version)
        acknowledgement = {
            "status": SUCCESS if spoken else FAILURE,
            "driving_granularity": charger.driving_granularity,
            "charging_granularity": charger.charging_granularity,
        }
        await talk.answer(confirmed, m.CPV, acknowledgement)
        if not spoken:
            versions = [int.from_bytes(version_bytes(each)) for each in (own, confirmed.version)]
            charger.suspend_for(Suspending(codes.VERSION_REFUSED, *versions))

    async def _authenticate(self) -> None:
        talk, charger = self.talk, self.charger
        challenge = charger.random_number()
        response = (await talk.ask(m.CAR, {"challenge": challenge}, m.BBA)).response
        talk.stop(m.CPV)
        if not charger.is_authentic(challenge, response):
            code = codes.BATTERY_NOT_AUTHENTIC
            charger.suspend_for(charger.failed_authenticity(code, challenge, response))
        asked = await talk.receive(m.BAA)
        await talk.answer(asked, m.CAA, {"response": charger.response_to(asked.challenge)})

    async def _fetch_driving_logs(self) -> None:
        own = await self._fetch(flow.BATTERY_LOG)
        self.talk.stop(m.CAA)
        if self.charger.wants_vehicle_log(own.one_time):
            await self._fetch(flow.VEHICLE_LOG)

    async def _fetch(self, exchange: flow.Exchange) -> FetchedLog:
        client = self.charger.log_client(self.talk, exchange)
        self.logs[exchange] = client.log
        return await client.fetch(at_least_one_type=self.charger.asks_everything)

    async def _configure(self) -> None:
        talk, charger = self.talk, self.charger
        settings = {"target_soc": charger.target_soc, "resistance": _RESISTANCE}
        limits = await talk.ask(
            m.CCP, settings | {"resistance_limit": charger.resistance_limit}, m.BCP
        )
        if limits.max_voltage < charger.min_voltage:
            charger.suspend_for(Suspending(codes.BAD_PARAMETERS))
        await talk.reply(limits, m.CTS, lambda: {"clock": charger.time()}, m.BCD)

    async def _charge(self) -> None:
        self.charging = True
        try:
            await self._deliver_current()
        except PeerFinished:
            pass
        except Suspending as reason:
            if reason.code.severity is not Severity.NORMAL:
                raise
            self.charging = False
            stop = {m.CST: self.charger.suspension_values(reason)}
            await self.charger.announce(self.talk, stop, _NORMAL_STOP_REPEATS)
        self.charging = False
        self.talk.stop_all()

    async def _deliver_current(self) -> None:
        talk, charger = self.talk, self.charger
        self._watch(talk.latest[m.BCD])
        await talk.repeat(m.CCS, lambda: charger.output_for(talk.latest[m.BCD]))
        heard = dict.fromkeys((m.BCD, m.BCS), now())
        while True:
            self._watch(await talk.next_of(heard))

    def _watch(self, event: Received) -> None:
        charger = self.charger
        charger.check_conditions(but=codes.BIN_REFUSED)
        if event.message is m.BCD and event.voltage < charger.min_voltage:
            charger.suspend_for(Suspending(codes.BAD_DEMAND))
        if event.message is m.BCS and event.soc >= charger.target_soc:
            charger.suspend_for(Suspending(codes.TARGET_REACHED, centi(charger.target_soc)))
