"""The requirements on the three logs (3.5.4, 3.5.7, 5, 7 and annex B)."""

from conformance.core.requirements import Requirement
from conformance.protocols.swap.log_types import LogType
from conformance.protocols.swap_charging.flow import (
    BATTERY_LOG,
    CHARGING_LOG,
    LOGS,
    VEHICLE_LOG,
    Exchange,
)
from conformance.protocols.swap_charging.messages import BATTERY, CHARGER
from conformance.protocols.swap_charging.requirements import CATALOGUE

_shall, _should = CATALOGUE.shall, CATALOGUE.should
_TABLES = {BATTERY_LOG: "3.5.4.5.2", VEHICLE_LOG: "3.5.4.5.6", CHARGING_LOG: "3.5.7.5.2"}

LOG_OF_KIND = {kind: log for log in LOGS for kind in log.kinds}
_MANIFOLD = [kind for kind in LOG_OF_KIND if kind.one_for_each]


def _for_each_log(role: str, key: str, clause: str, text: str) -> dict[Exchange, Requirement]:
    return {log: _shall(role, f"log.{log}.{key}", clause, text.format(log=log)) for log in LOGS}


def _contents(kind: LogType) -> str:
    return ", ".join(name.replace("_", " ") for name in kind.layout.fields)


# The battery
LISTS = {
    log: _shall(
        BATTERY,
        f"log.{log}.list",
        clause,
        f"It lists the types of its {log} log with their sizes and granularities, then zeros.",
    )
    for log, clause in _TABLES.items()
}
RECORDS = {
    kind: _shall(
        BATTERY,
        f"log.{kind}",
        _TABLES[log],
        f"Asked for {kind}, it sends records of that type and length, holding {_contents(kind)}.",
    )
    for kind, log in LOG_OF_KIND.items()
}
MAKERS_RECORDS = _shall(
    BATTERY, "log.makers-types", "5.1", "A record of a maker's type has the size that it lists."
)
ONE_FOR_EACH = {
    kind: _shall(
        BATTERY,
        f"log.{kind}.count",
        "3.5.7.5.4" if LOG_OF_KIND[kind] is CHARGING_LOG else "3.5.4.5.4",
        f"A request for {kind} draws one packet for each of its {kind.one_for_each}.",
    )
    for kind in _MANIFOLD
}
STEPS = _for_each_log(
    BATTERY, "steps", "5", "A record of its {log} log is later than the request's timestamp."
)
ENDS = _for_each_log(
    BATTERY, "end", "5", "After the last record of a type in its {log} log it answers with zeros."
)
ANSWERS_AGAIN = _shall(
    BATTERY, "log.retry", "B.2", "Asked again with the same timestamp, it sends the record again."
)
THINS = {
    log: _shall(
        BATTERY,
        f"log.{name}.granularity",
        "B.3",
        f"With a {name} granularity G, it answers a request for T with the record of T + G.",
    )
    for log, name in ((BATTERY_LOG, "driving"), (CHARGING_LOG, "charging"))
}
SERVES_ACROSS_DATES = _shall(
    BATTERY, "log.calendar", "5.4", "Its records stay in order across the end of a month or year."
)
SERVES_EMPTY_LOG = _shall(
    BATTERY, "log.empty", "3.5.4.1", "With nothing logged, it answers with zeros and goes on."
)
LOGS_OWN_BIN = _shall(
    BATTERY, "log.own-bin", "3.5.4.5.1", "Its one-time records hold the BIN that it announces."
)
SERVES_EACH_START = _shall(
    BATTERY,
    "log.each-start",
    "3.5.4.1.1",
    "It hands over one one-time record for each start of the vehicle, then zeros.",
    weak="the draft never shows a second one-time request",
)
SLAVE_HAS_NO_VEHICLE_LOG = _shall(
    BATTERY, "log.slave", "7", "When it drove only as a slave, it says so and has no vehicle log."
)
SUMS_UP_CHARGE = _shall(
    BATTERY,
    "log.charge-summary",
    "3.5.7.1.1",
    "BCOD gives the duration of the charge, and the firmware versions of its handshake.",
)
COUNTS_CHARGES = _should(
    BATTERY, "log.charge-count", "3.5.7.1.1", "Its count of charges rises by one with each."
)
CLEARS = {
    log: _shall(
        BATTERY, f"log.{name}.cleared", clause, f"A complete transfer clears its {name} log."
    )
    for log, name, clause in ((BATTERY_LOG, "driving", "3.5.4.1"), (CHARGING_LOG, "charging", "7"))
}
KEEPS = {
    log: _shall(
        BATTERY,
        f"log.{name}.kept",
        clause,
        f"An interrupted transfer leaves its {name} log whole.",
        weak=weak,
    )
    for log, name, clause, weak in (
        (BATTERY_LOG, "driving", "3.5.4.1", ""),
        (CHARGING_LOG, "charging", "7", "the draft does not say how two charges share one log"),
    )
}

# The charger
FETCHES = _for_each_log(
    CHARGER, "complete", "5", "It fetches every listed type of the {log} log up to its zeros."
)
ASKS = _for_each_log(
    CHARGER,
    "steps",
    "5",
    "In the {log} log it asks from 2017-01-01 first, and then with each record's timestamp.",
)
OPENS_FROM_2017 = {
    log: _should(
        CHARGER,
        f"log.{log}.first-request",
        "3.5.4.4",
        f"Its first {log.one_time[0]} asks from 2017-01-01, if it carries a timestamp.",
    )
    for log in LOGS
}
FETCHES_MAKERS = _shall(
    CHARGER, "log.makers-types", "5.1", "It fetches the types of a battery's maker too."
)
RETRIES = {
    kind: _shall(
        CHARGER,
        f"log.{kind}.retry",
        "B.2",
        f"When a record of {kind} lacks one of the {kind.one_for_each}, it asks for it again.",
    )
    for kind in _MANIFOLD
}
FETCHES_ACROSS_DATES = _shall(
    CHARGER, "log.calendar", "5.4", "It follows a log across the end of a month or year."
)
TAKES_EMPTY_LOG = _shall(CHARGER, "log.empty", "3.5.4.1", "It goes on when a log is empty.")
ASKS_MASTER = _shall(
    CHARGER, "log.master", "7", "It fetches the vehicle log of a battery that was master."
)
SPARES_SLAVE = _should(
    CHARGER, "log.slave", "3.5.4.1.2", "It asks no vehicle log of a battery that was only a slave."
)
FETCHES_EACH_START = _should(
    CHARGER, "log.each-start", "3.5.4.1.1", "It fetches the one-time record of every start."
)
