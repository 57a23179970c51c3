"""How charger and battery step through a log, from one timestamp to the next (5 and annex B)."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from conformance.core.rules import RuleContext
from conformance.j1939.events import Received
from conformance.protocols.swap.fields import ANNEX_B_FIRST_STAMP, FIRST_STAMP
from conformance.protocols.swap.log_types import LogType
from conformance.protocols.swap.pack import MASTER, SLAVE
from conformance.protocols.swap_charging import flow, readings
from conformance.protocols.swap_charging import log_requirements as need
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.decoder import LogRecord
from conformance.protocols.swap_charging.rules.sessions import SessionRule

Stamp = datetime | int

_FIRST_STAMPS: dict[Stamp, str] = {FIRST_STAMP: "2017", ANNEX_B_FIRST_STAMP: "annex-b"}
_EXAMPLE_STAMP = datetime(2017, 12, 2, 2, 36, 6)
"""16022906h, which the examples of annex B call the default."""
# Until a request has come this often, the battery may still be answering the one before.
_REPEATS_TO_TAKE_EFFECT = 4


@dataclass
class _Request:
    event: Received
    kind: LogType | None
    times: int = 1
    stamp: Stamp | None = None
    items: set[int] = field(default_factory=set)
    """The cells or sensors that have come."""
    packets: int = 0
    last_packet: Received | None = None
    retried: bool = False


@dataclass
class _Log:
    listed: set[int] = field(default_factory=set)
    list_asked: bool = False
    ended: set[int] = field(default_factory=set)
    given: defaultdict[int, deque[Stamp]] = field(
        default_factory=lambda: defaultdict(lambda: deque(maxlen=2))
    )
    """The latest timestamps of each type."""
    request: _Request | None = None
    counts: dict[str, int] = field(default_factory=dict)


@dataclass
class _Session:
    granularity: dict[flow.Exchange, int] = field(default_factory=dict)
    logs: dict[flow.Exchange, _Log] = field(default_factory=dict)
    modes: set[int] = field(default_factory=set)
    all_starts_seen: bool = False

    @property
    def only_a_slave(self) -> bool:
        """Without the handshake, an earlier start as master may lie before the trace."""
        return self.modes == {SLAVE} and bool(self.granularity)


class LogStepsRule(SessionRule[_Session]):
    names = frozenset({"CAS", "CPV", "CCP", "CCM", *(message.code for message in flow.LOG_OF)})

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context, _Session)

    def follow(self, state: _Session, event: Received) -> None:
        if event.message is m.CPV:
            state.granularity = dict.fromkeys(flow.LOGS, event.driving_granularity)
            state.granularity[flow.CHARGING_LOG] = event.charging_granularity
        elif event.message is m.CCP:
            self._vehicle_log_choice(state, event)
            self._stage_ends(state, event, flow.BATTERY_LOG, flow.VEHICLE_LOG)
        elif event.message is m.CCM:
            self._stage_ends(state, event, flow.CHARGING_LOG)
        else:
            exchange = flow.LOG_OF[event.message]
            self._in_log(state, exchange, state.logs.setdefault(exchange, _Log()), event)

    def _in_log(self, state: _Session, exchange: flow.Exchange, log: _Log, event: Received) -> None:
        message = event.message
        if message is exchange.one_time[1]:
            self._one_time(state, log, event)
        elif message is exchange.types[0]:
            log.list_asked = True
        elif message is exchange.types[1] and not event.is_terminator:
            log.listed.add(event.type)
        elif message is exchange.records[0]:
            self._request(exchange, log, event)
        elif message is exchange.records[1] and log.request:
            if event.is_terminator:
                log.ended.add(log.request.event.type)
            elif isinstance(event, LogRecord):
                self._record(exchange, log, log.request, event, state.granularity.get(exchange, 1))

    def _one_time(self, state: _Session, log: _Log, event: Received) -> None:
        if event.is_terminator:
            state.all_starts_seen |= event.message is m.BBDO
            return
        log.counts = {key: event.fields[key] for key in event.fields.keys() & {"cells", "sensors"}}
        if event.message is m.BBDO:
            state.modes.add(event.mode)
        elif event.message is m.BRVO and state.only_a_slave and state.all_starts_seen:
            expected, observed = "zeros from a slave", "a vehicle's one-time record"
            self.context.missing(need.SLAVE_HAS_NO_VEHICLE_LOG, expected, observed, event)

    # The charger's requests

    def _request(self, exchange: flow.Exchange, log: _Log, event: Received) -> None:
        before = log.request
        if before and before.event.data == event.data:
            before.times += 1
            before.retried |= 0 < len(before.items) < self._count(log, before)
            return
        if before:
            self._request_ends(log, before, event)
        kind = next((each for each in exchange.kinds if each.number == event.type), None)
        log.request = _Request(event, kind)
        requirement, given = need.ASKS[exchange], log.given[event.type]
        observed = f"type {event.type} from {event.shown_fields()['since']}"
        if event.since in given:
            self.ledger.held(requirement, event)
        elif event.since in _FIRST_STAMPS:
            self.context.saw(readings.FIRST_STAMP, _FIRST_STAMPS[event.since], requirement, event)
        elif given:
            self.context.missing(requirement, f"the last record's {given[-1]}", observed, event)
        elif event.since == _EXAMPLE_STAMP:
            self.ledger.warn(requirement, "2017-01-01 first", f"{observed}, as in annex B", event)
        elif log.list_asked:
            self.context.missing(requirement, "2017-01-01 first", observed, event)

    @staticmethod
    def _count(log: _Log, request: _Request) -> int:
        """How many packets a record has; 0 when there is just one, or nobody has said."""
        return log.counts.get(request.kind.one_for_each, 0) if request.kind else 0

    def _request_ends(self, log: _Log, request: _Request, next_request: Received) -> None:
        count, kind, last = self._count(log, request), request.kind, request.last_packet
        if not (count and kind and last):
            return
        items, expected = request.items, f"each of its {count} {kind.one_for_each}"
        observed = f"{len(items)}, numbered {min(items)} to {max(items)}"
        if len(items) >= count:
            numbered = items in (set(range(count)), set(range(1, count + 1)))
            self.ledger.judge(need.ONE_FOR_EACH[kind], numbered, expected, observed, last)
            if request.retried:
                self.ledger.held(need.RETRIES[kind], next_request)
        elif request.times == 1 and next_request.fields.get("since") == request.stamp:
            observed = f"the next request after {len(items)} of {count}"
            self.context.missing(need.RETRIES[kind], "the same request", observed, next_request)

    def _vehicle_log_choice(self, state: _Session, event: Received) -> None:
        vehicle = state.logs.get(flow.VEHICLE_LOG)
        if MASTER in state.modes and not (vehicle and vehicle.list_asked):
            self.context.missing(need.ASKS_MASTER, "CRVO and CRVL first", "CCP", event)
        elif MASTER in state.modes:
            self.ledger.held(need.ASKS_MASTER, event)
        elif state.only_a_slave:
            self.ledger.judge(need.SPARES_SLAVE, not vehicle, "no CRVO", "one before CCP", event)
        state.modes.clear()

    def _stage_ends(self, state: _Session, event: Received, *exchanges: flow.Exchange) -> None:
        for exchange in exchanges:
            log = state.logs.pop(exchange, _Log())
            defined = {each.number for each in exchange.kinds}
            for requirement, listed in (
                (need.FETCHES[exchange], log.listed & defined),
                (need.FETCHES_MAKERS, log.listed - defined),
            ):
                if left := listed - log.ended:
                    expected = f"type {min(left)} of the {exchange} log up to its zeros"
                    self.context.missing(requirement, expected, f"{event.name} first", event)
                elif listed:
                    self.ledger.held(requirement, event)

    # The battery's answers

    def _record(
        self, exchange: flow.Exchange, log: _Log, request: _Request, event: LogRecord, step: int
    ) -> None:
        number, since, stamp = request.event.type, request.event.since, event.timestamp
        entry, given = event.entry, log.given[number]
        crossed = request.times < _REPEATS_TO_TAKE_EFFECT and request.stamp is None
        if (entry and entry.number != number) or (stamp == since and crossed):
            return
        log.ended.discard(number)
        if stamp not in given:
            given.append(stamp)
        if stamp != request.stamp and since not in _FIRST_STAMPS:
            self._step(exchange, request, event, step)
        if stamp != request.stamp:
            request.stamp, request.packets = stamp, 0
            request.items.clear()
        if entry:
            request.items.add(entry.data[0])
            request.packets, request.last_packet = request.packets + 1, event
            self._still_short(log, request, event)

    def _still_short(self, log: _Log, request: _Request, event: Received) -> None:
        """Three rounds without a cell are no accident."""
        count, kind, have = self._count(log, request), request.kind, len(request.items)
        if kind and have < count and request.packets == 3 * have:
            expected = f"each of its {count} {kind.one_for_each}"
            self.context.missing(need.ONE_FOR_EACH[kind], expected, f"only {have}", event)

    def _step(self, exchange: flow.Exchange, request: _Request, event: Received, step: int) -> None:
        since, stamp, kind = request.event.since, event.timestamp, request.kind
        if not isinstance(since, datetime) or not isinstance(stamp, datetime):
            return
        # It rests on this being the battery's latest request, which a lost frame would falsify.
        if stamp <= since:
            self.context.missing(need.STEPS[exchange], f"a record after {since}", str(stamp), event)
            return
        self.ledger.held(need.STEPS[exchange], event)
        charging = exchange is flow.CHARGING_LOG
        if kind and (charging or kind.every_second) and stamp < since + timedelta(seconds=step):
            requirement = need.THINS[flow.CHARGING_LOG if charging else flow.BATTERY_LOG]
            expected = f"a record at least {step} s after {since}"
            self.context.missing(requirement, expected, str(stamp), event)
