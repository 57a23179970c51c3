"""Readings of the charging protocol."""

from conformance.core.readings import Reading
from conformance.protocols.swap.readings import SHARED_READINGS

ADDRESS_RANGE = Reading(
    "address-range",
    "3.5.1",
    "The top of the address range does not fit a byte.",
    {"95-fd": "95h to FDh."},
    detectable=False,
)
STOP_KIND = Reading(
    "stop-kind",
    "3.5",
    "Any suspension is said to reset the protocol, yet a log transfer follows charging.",
    {"normal-goes-on": "0001h and 4001h lead to the charging log; errors and warnings reset."},
    detectable=False,
)
CLOCK_FORMAT = Reading(
    "cts",
    "3.5.5.3.1",
    "The time message may be binary or BCD.",
    {"binary": "Binary, seconds first, with the full year.", "bcd": "BCD, as in GB/T 27930."},
)
TARGET_SOC = Reading(
    "target-soc",
    "3.5.5.3",
    "The target state of charge has no unit on CAN.",
    {"hundredths": "0.01 %, as between charger and OMS.", "percent": "1 %."},
    detectable=False,
)
TIMESTAMP = Reading(
    "timestamp",
    "5.4",
    "The bit row has 33 cells, and the example's time fits no layout.",
    {"day-on-top": "From the top bit: day 5, month 4, year 6, hour 5, minute 6, second 6."},
    detectable=False,
)
FIRST_STAMP = Reading(
    "first-stamp",
    "3.5.4.4",
    "The first request's timestamp is 2017-01-01, but annex B prints year 0.",
    {"2017": "08820000h, which is 2017-01-01.", "annex-b": "08800000h."},
)
ONE_TIME_REQUEST = Reading(
    "one-time-request",
    "3.5.7.3",
    "CCOD and CRVO are one byte in some places and a timestamp in others.",
    {"timestamp": "A timestamp of 4 bytes.", "aa": "One byte, AAh."},
)
BCOD_LENGTH = Reading(
    "bcod",
    "3.5.7.3",
    "BCOD has 40 bytes in the table, but its fields add up to 42.",
    {"42": "42 bytes.", "40": "40 bytes, of which only timestamp and BIN can be decoded."},
)
LOG_REQUEST = Reading(
    "log-request",
    "3.5.4.5.3",
    "A request for records has the type first in one place and the timestamp first in another.",
    {"type-first": "Type, then timestamp.", "timestamp-first": "Timestamp, then type."},
    detectable=False,
)
LOG_RECORD = Reading(
    "log-record",
    "3.5.4.5.4",
    "A driving record is said to have 14 bytes, 7 bytes, 6 bytes, or 9 and its data.",
    {
        "plain": "Timestamp, type, and the data of that type.",
        "padded-14": "The same, filled to 14 bytes with FFh. Ten bytes of data may drop the type.",
        "with-size": "Timestamp, type, size, granularity and data, as in the examples of 5.3.",
    },
)
BCAD_TYPE = Reading(
    "bcad",
    "3.5.7.5.4",
    "BCAD has no type byte in its table, and has one in annex B.",
    {"typed": "It has one, like a driving record.", "untyped": "Timestamp and data alone."},
)
TSG_SIZE = Reading(
    "tsg-size",
    "3.5.4.5.2",
    "The size in a list of types counts the timestamp in some tables, and not in others.",
    {
        "as-printed": "It counts for BT and CT types, and not for VT types.",
        "with-stamp": "It always counts.",
        "without-stamp": "It never counts.",
    },
)
VT7 = Reading(
    "vt7",
    "3.5.4.5.6",
    "The logged odometer has 4 bytes in one table and 2 in another.",
    {"4-bytes": "4 bytes.", "2-bytes": "2 bytes, when the list of types says so."},
)
LOG_PACE = Reading(
    "log-pace",
    "3.5.4.3",
    "At one record a period, a log of 15 hours would take over a week.",
    {
        "at-once": "The period is the retry interval; the next packet may follow at once.",
        "paced": "One request, or one packet of an answer, each period. Either is always accepted.",
    },
    detectable=False,
)
LOG_UNITS = Reading(
    "log-units",
    "3.5.4.1.2",
    "Logged voltages and currents are in tenths, though a release note makes all units the same.",
    {"deci": "0.1 V and 0.1 A, as the tables print them.", "centi": "0.01 V and 0.01 A."},
    detectable=False,
)
GRANULARITY = Reading(
    "granularity",
    "3.5.2.3",
    "A battery may have no record at T + G, and only types of 1 s are said to be thinned.",
    {
        "at-or-after": "The first record at or after T + G. The first request gets the first "
        "record. Events are never thinned, and driving types coarser than 1 s need not be."
    },
    detectable=False,
)

READINGS = (
    *SHARED_READINGS,
    ADDRESS_RANGE,
    STOP_KIND,
    CLOCK_FORMAT,
    TARGET_SOC,
    TIMESTAMP,
    FIRST_STAMP,
    ONE_TIME_REQUEST,
    BCOD_LENGTH,
    LOG_REQUEST,
    LOG_RECORD,
    BCAD_TYPE,
    TSG_SIZE,
    VT7,
    LOG_PACE,
    LOG_UNITS,
    GRANULARITY,
)
