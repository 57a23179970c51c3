"""Readings of the ADBMS master board protocol."""

from conformance.core.readings import Reading, Readings


def _settled(id: str, clause: str, problem: str, option: str, meaning: str) -> Reading:
    return Reading(id, clause, problem, {option: meaning}, detectable=False)


MESSAGE_LENGTH = _settled(
    "message-length",
    "3.4.2",
    "ML is said to leave out only the SOF.",
    "as-in-the-examples",
    "It counts the bytes after itself, the checksum included.",
)
MOST_CHIPS = _settled(
    "most-chips",
    "3.5.2.1",
    "The chip count ends at 120 here, and at 128 in every message table.",
    "128",
    "1 to 128 is legal. A board is only asked for as many chips as the profile declares.",
)
BYTE_ORDER = _settled(
    "chip-byte-order",
    "3.1",
    "Everything is said to be big-endian, but the chips' registers are passed on as they are.",
    "little",
    "Register contents have the low byte first.",
)
FIRST_COMMAND = _settled(
    "first-command",
    "3.7.2.1",
    "Both connect and configuration are to come first.",
    "connect",
    "Connect, then configuration.",
)
BLOCKS = _settled(
    "blocks",
    "3.7.5.3",
    "The GPIO block's size is misprinted, the status block has no tag, and no selector is sent.",
    "all-three",
    "Always cells (01h, 30h bytes), GPIOs (02h, 20h) and status (any other tag, 10h).",
)
STOP_MEASURING = _settled(
    "stop-measuring",
    "3.7.5",
    "Measurements repeat, but their command has no stop.",
    "read-stop",
    "A read with the operation type stop and no data ends them.",
)
TYPE_ORDER = Reading(
    "type-order",
    "3.7.3.2",
    "Which end of the 128 chip types belongs to chip 1 is not said.",
    {"chip-1-last": "The last byte, as in the mask.", "chip-1-first": "The first byte."},
)
CHIP_COUNT = Reading(
    "chip-count",
    "3.5.2.1",
    "Outside the configuration, ICC may count the chain or the chips addressed.",
    {"addressed": "The bits set in the mask.", "chain": "The chips up to the last one addressed."},
)
BAD_START = Reading(
    "bad-start",
    "3.8",
    "Bytes with no SOF have a response code, but need not be seen as a packet.",
    {"code-02": "They draw code 02h.", "silence": "They are dropped."},
)
ACKNOWLEDGEMENT = Reading(
    "acknowledgement",
    "3.6.2",
    "Whether a stream begins with an empty response is not said.",
    {"none": "The first response holds data.", "first": "An empty response comes first."},
)
UPPER_CELL_BITS = Reading(
    "cells-17-18",
    "3.7.4.4",
    "The table has the two flags of cells 17 and 18 the other way round from all other cells.",
    {"under-first": "Under-voltage in the lower bit.", "as-printed": "Over-voltage in the lower."},
)
DIE_BITS = Reading(
    "die-bits",
    "3.7.4.4",
    "The table has the die's two flags against the pattern of all others.",
    {"under-first": "Bit 6 is too cold, bit 7 too hot.", "as-printed": "Bit 6 is too hot."},
)

READINGS = (
    MESSAGE_LENGTH,
    MOST_CHIPS,
    BYTE_ORDER,
    FIRST_COMMAND,
    BLOCKS,
    STOP_MEASURING,
    TYPE_ORDER,
    CHIP_COUNT,
    BAD_START,
    ACKNOWLEDGEMENT,
    UPPER_CELL_BITS,
    DIE_BITS,
)


def swapped_pairs(readings: Readings) -> list[Reading]:
    return [each for each in (UPPER_CELL_BITS, DIE_BITS) if readings.chosen(each) != each.default]


def to_try(readings: Readings, reading: Reading) -> list[str]:
    """Unless the profile declares one, a board may follow any option."""
    return [readings.chosen(reading)] if readings.is_declared(reading) else list(reading.options)
