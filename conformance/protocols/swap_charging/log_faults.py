"""A planted fault for every requirement on the logs."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

from conformance.core.faults import Fault, Plant, setting, together, wrapping
from conformance.j1939.events import Received
from conformance.j1939.faults import altering, hearing
from conformance.protocols.swap.fields import FIRST_STAMP, LAST_STAMP, Stamp
from conformance.protocols.swap.log_types import FIRST_MAKERS_TYPE, MAKERS_EXAMPLE
from conformance.protocols.swap.logbook import Values
from conformance.protocols.swap.pack import MASTER
from conformance.protocols.swap.suspension import PeerLeft
from conformance.protocols.swap_charging import log_requirements as need
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.flow import (
    BATTERY_LOG,
    CHARGING_LOG,
    LOGS,
    VEHICLE_LOG,
    Exchange,
)
from conformance.protocols.swap_charging.log_client import LogClient
from conformance.protocols.swap_charging.log_server import TERMINATOR, LogServer

Usual = Callable[..., Any]
Packets = Sequence[Values]

_raw = Stamp("timestamp").to_raw
_SECOND = timedelta(seconds=1)


def _on_server(change: Callable[[LogServer], object]) -> Plant:
    def log_server(usual: Usual, *arguments: Any) -> LogServer:
        server: LogServer = usual(*arguments)
        change(server)
        return server

    return wrapping("log_server", log_server)


def _answering(request: Any, change: Callable[[Packets], Packets], number: int = 0) -> Plant:
    """Change the packets that answer this request, or only those for one type."""

    def packets(usual: Usual, asked: Received, log: Exchange) -> Packets:
        meant: Packets = usual(asked, log)
        concerned = asked.message is request and number in (0, asked.fields.get("type"))
        return change(meant) if concerned else meant

    return _on_server(wrapping("packets", packets))


def _each(name: str, change: Callable[[Any], Any]) -> Callable[[Packets], Packets]:
    return lambda packets: [each and {**each, name: change(each[name])} for each in packets]


def _looking_up(log: Exchange, records_after: Callable[..., Any]) -> Plant:
    return wrapping(f"pack.{log}_log.records_after", records_after)


def _at_or_after(usual: Usual, number: int, since: Any, granularity: int) -> Any:
    return usual(number, since if since == FIRST_STAMP else since - _SECOND, 1)


def _by_raw_value(usual: Usual, number: int, since: datetime, granularity: int) -> Any:
    found = usual(number, since, granularity)
    return found if found and _raw(found[0]) > _raw(since) else None


def _only_once(usual: Usual, packets: Packets) -> Any:
    remaining = [packets]
    return lambda: remaining.pop() if remaining else []


def _clearing_at(request: Any) -> Plant:
    """It forgets what it has sent as soon as it gets this request."""

    def plant(server: LogServer) -> None:
        def packets(usual: Usual, asked: Received, log: Exchange) -> Any:
            if asked.message is request:
                server.logs[log].one_time.clear()
            return usual(asked, log)

        wrapping("packets", packets)(server)

    return _on_server(plant)


def _hearing_late(request: Any, seconds: float) -> Plant:
    firsts: dict[bytes, float] = {}

    def hear(event: Received) -> Received | None:
        if event.message is m.CBDO:
            firsts.clear()
        busy = event.message is request
        return (
            None
            if busy and event.time < firsts.setdefault(event.data, event.time) + seconds
            else event
        )

    return hearing(hear)


def _never_clearing(log: Exchange) -> Plant:
    return _on_server(lambda server: log in server.logs and setting("clear", lambda: None)(server))


def battery_faults() -> Iterator[Fault]:
    for log in LOGS:
        listing, asking = log.types[0], log.records[0]
        for name, by_log, plant in (
            ("list-wrong-size", need.LISTS, _answering(listing, _each("size", lambda n: n + 9))),
            ("list-unended", need.LISTS, _answering(listing, lambda packets: packets[:-1])),
            ("repeats-its-record", need.STEPS, _looking_up(log, _at_or_after)),
            ("ends-in-silence", need.ENDS, _answering(asking, lambda p: list(filter(None, p)))),
        ):
            yield Fault(f"{log}-log-{name}", by_log[log], plant)
    for kind, log in need.LOG_OF_KIND.items():
        too_long = _answering(log.records[0], _each("record", lambda d: d + b"\x55"), kind.number)
        yield Fault(f"{kind}-too-long", need.RECORDS[kind], too_long)
    for kind, requirement in need.ONE_FOR_EACH.items():
        asking = need.LOG_OF_KIND[kind].records[0]
        yield Fault(
            f"{kind}-one-short", requirement, _answering(asking, lambda p: p[:-1] or p, kind.number)
        )
    yield from _single_battery_faults()


def _single_battery_faults() -> Iterator[Fault]:
    def record(request: Any, number: int, change: Callable[[bytes], bytes]) -> Plant:
        return _answering(request, _each("record", change), number)

    def stepping(step: Callable[[int], int]) -> Callable[..., Any]:
        return lambda usual, number, since, granularity: usual(number, since, step(granularity))

    def logging_as_master(battery: Any) -> None:
        usual = battery.pack.load_log
        battery.pack.load_log = lambda **arguments: usual(**arguments | {"mode": "master"})

    of = {str(kind): requirement for kind, requirement in need.RECORDS.items()}
    thins_driving, thins_charging = need.THINS[BATTERY_LOG], need.THINS[CHARGING_LOG]
    hides_mode = altering(m.BBDO, mode=0)
    for name, requirement, plant in (
        (
            "wrong-granularity-listed",
            need.LISTS[BATTERY_LOG],
            _answering(m.CBBL, _each("granularity", lambda _: 5)),
        ),
        ("BT2-sent-as-BT1", of["BT2"], _answering(m.CBBD, _each("type", lambda _: 1), 2)),
        ("BT4-never-logged", of["BT4"], _answering(m.CBBD, lambda _: [TERMINATOR], 4)),
        ("BT7-too-short", of["BT7"], record(m.CBBD, 7, lambda data: data[:-1])),
        ("BT8-too-short", of["BT8"], record(m.CBBD, 8, lambda data: data[:-1])),
        ("BT9-for-another-code", of["BT9"], record(m.CBBD, 9, lambda data: b"\x02" + data[1:])),
        ("BT10-unknown-mode", of["BT10"], record(m.CBBD, 10, lambda data: b"\x02" + data[1:])),
        ("CT1-too-short", of["CT1"], record(m.CCAD, 1, lambda data: data[:-1])),
        (
            "makers-type-too-long",
            need.MAKERS_RECORDS,
            record(m.CBBD, MAKERS_EXAMPLE.number, lambda data: data + b"\x55"),
        ),
        ("answers-only-once", need.ANSWERS_AGAIN, _on_server(wrapping("paced", _only_once))),
        (
            "driving-granularity-ignored",
            thins_driving,
            _looking_up(BATTERY_LOG, stepping(lambda _: 1)),
        ),
        (
            "vehicle-log-one-second-late",
            thins_driving,
            _looking_up(VEHICLE_LOG, stepping(lambda g: g + 1)),
        ),
        (
            "charging-granularity-ignored",
            thins_charging,
            _looking_up(CHARGING_LOG, stepping(lambda _: 1)),
        ),
        (
            "charging-granularity-doubled",
            thins_charging,
            _looking_up(CHARGING_LOG, stepping(lambda g: 2 * g)),
        ),
        (
            "stamps-compared-as-numbers",
            need.SERVES_ACROSS_DATES,
            _looking_up(BATTERY_LOG, _by_raw_value),
        ),
        (
            "empty-log-unanswered",
            need.SERVES_EMPTY_LOG,
            _answering(m.CBDO, lambda p: list(filter(None, p))),
        ),
        ("logs-another-bin", need.LOGS_OWN_BIN, altering(m.BCOD, bin="91BMSREF0107C1400203")),
        (
            "only-its-first-start",
            need.SERVES_EACH_START,
            wrapping("pack.battery_log.one_time_after", lambda usual, _: usual(None)),
        ),
        (
            "slave-keeps-vehicle-log",
            need.SLAVE_HAS_NO_VEHICLE_LOG,
            together(logging_as_master, hides_mode),
        ),
        (
            "slow-slave-keeps-vehicle-log",
            need.SLAVE_HAS_NO_VEHICLE_LOG,
            together(logging_as_master, hides_mode, _hearing_late(m.CRVO, 2.0)),
        ),
        ("slave-logged-as-master", need.SLAVE_HAS_NO_VEHICLE_LOG, altering(m.BBDO, mode=MASTER)),
        ("duration-in-minutes", need.SUMS_UP_CHARGE, altering(m.BCOD, duration=lambda s: s // 60)),
        (
            "chargers-firmware-not-logged",
            need.SUMS_UP_CHARGE,
            altering(m.BCOD, charger_firmware="0.0.0"),
        ),
        ("charges-not-counted", need.COUNTS_CHARGES, altering(m.BCOD, charges=112)),
        ("driving-log-never-cleared", need.CLEARS[BATTERY_LOG], _never_clearing(BATTERY_LOG)),
        ("charging-log-never-cleared", need.CLEARS[CHARGING_LOG], _never_clearing(CHARGING_LOG)),
        ("battery-log-cleared-as-sent", need.KEEPS[BATTERY_LOG], _clearing_at(m.CBBL)),
        ("vehicle-log-cleared-as-sent", need.KEEPS[BATTERY_LOG], _clearing_at(m.CRVL)),
        ("charging-log-cleared-as-sent", need.KEEPS[CHARGING_LOG], _clearing_at(m.CADS)),
    ):
        yield Fault(name, requirement, plant)


def _on_client(log: Exchange, change: Callable[[LogClient], object]) -> Plant:
    def log_client(usual: Usual, talk: Any, exchange: Exchange) -> LogClient:
        client: LogClient = usual(talk, exchange)
        if exchange is log:
            change(client)
        return client

    return wrapping("log_client", log_client)


def _a_second_on(usual: Usual, stamps: list[Any]) -> Any:
    return stamps[-1] + _SECOND if stamps else usual(stamps)


def _until_raw_value_falls(usual: Usual, stamps: list[Any]) -> Any:
    fell = len(stamps) > 1 and _raw(stamps[-1]) < _raw(stamps[-2])
    return LAST_STAMP if fell else usual(stamps)


def _stuck_without_a_start(usual: Usual, one_time: Sequence[Received]) -> bool:
    if not one_time:
        raise PeerLeft
    return bool(usual(one_time))


def charger_faults() -> Iterator[Fault]:
    def fetching(chosen: Callable[[list[int]], list[int]]) -> Plant:
        return wrapping("types_to_fetch", lambda usual: chosen(usual()))

    def one_less(own: int) -> Plant:
        return wrapping("items_in", lambda usual, number: usual(number) - (number == own))

    for log in LOGS:
        for name, requirement, change in (
            ("first-type-skipped", need.FETCHES, fetching(lambda types: types[1:])),
            ("asked-a-second-late", need.ASKS, wrapping("next_stamp", _a_second_on)),
            ("asked-from-2018", need.ASKS, setting("first_stamp", datetime(2018, 1, 1))),
            (
                "opened-from-2018",
                need.OPENS_FROM_2017,
                setting("first_stamp", datetime(2018, 1, 1)),
            ),
        ):
            yield Fault(f"{log}-log-{name}", requirement[log], _on_client(log, change))
    for kind, retries in need.RETRIES.items():
        plant = _on_client(need.LOG_OF_KIND[kind], one_less(kind.number))
        yield Fault(f"{kind}-gap-overlooked", retries, plant)
    defined_only = fetching(lambda types: [each for each in types if each < FIRST_MAKERS_TYPE])
    yield Fault("makers-types-skipped", need.FETCHES_MAKERS, _on_client(BATTERY_LOG, defined_only))
    by_number = _on_client(BATTERY_LOG, wrapping("next_stamp", _until_raw_value_falls))
    yield Fault("stamps-compared-as-numbers", need.FETCHES_ACROSS_DATES, by_number)
    stuck = wrapping("wants_vehicle_log", _stuck_without_a_start)
    yield Fault("stops-at-an-empty-log", need.TAKES_EMPTY_LOG, stuck)
    yield Fault(
        "vehicle-log-skipped", need.ASKS_MASTER, setting("wants_vehicle_log", lambda _: False)
    )
    yield Fault("asks-slaves-too", need.SPARES_SLAVE, setting("asks_everything", True))
    yield Fault("only-the-first-start", need.FETCHES_EACH_START, setting("most_records", 1))
