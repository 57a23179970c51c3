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
    {"2017": "08820000h is sent; 08800000h is also taken as 'from the start'."},
    detectable=False,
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
)
