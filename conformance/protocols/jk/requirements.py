"""Every requirement of the JK protocol. A mapping is keyed by the role or row that it is about."""

from conformance.core.requirements import Catalogue, Requirement
from conformance.protocols.jk import registers as r
from conformance.protocols.jk.frames import BMS, HOST
from conformance.protocols.jk.registers import Coding, Register

CATALOGUE = Catalogue("jk")
_untestable = CATALOGUE.untestable


def _bms(key: str, clause: str, text: str, weak: str = "") -> Requirement:
    return CATALOGUE.shall(BMS, key, clause, text, weak=weak)


def _host(key: str, clause: str, text: str, weak: str = "") -> Requirement:
    return CATALOGUE.shall(HOST, key, clause, text, weak=weak)


def _both(key: str, clause: str, text: str, weak: str = "") -> dict[str, Requirement]:
    return {BMS: _bms(key, clause, text, weak), HOST: _host(key, clause, text, weak)}


_untestable(
    BMS,
    "physical-layer",
    "2",
    "The serial port has TTL levels and runs at 115200 baud.",
    "levels and bit timing need an oscilloscope; replies only show that the rate is usable",
)

# The frame
START = _both("frame.start", "4.2.1", "A frame starts with 4Eh 57h.")
LENGTH = _both("frame.length", "4.2.2", "The length counts every byte after the first two.")
TERMINAL = _both(
    "frame.terminal",
    "4.2.3",
    "The top byte of the terminal number is 00h.",
    "00h is only given as the default",
)
COMMAND = _both("frame.command", "4.2.4", "The command is 01h, 02h, 03h, 05h or 06h.")
SOURCE = {
    BMS: _bms("frame.source", "4.2.5", "Its frames carry source 0."),
    HOST: _host("frame.source", "4.2.5", "Its frames carry source 1, 2 or 3."),
}
KIND = {
    BMS: _bms("frame.type", "4.2.6", "A reply has type 1, and a report type 2."),
    HOST: _host("frame.type", "4.2.6", "A request has type 0."),
}
END = _both("frame.end", "4.2.8", "The end mark is 68h.")
CHECKSUM = _both(
    "frame.checksum", "4.2.9", "The checksum is the sum of all bytes up to the end mark."
)
CRC = _both("frame.crc", "4.2.9", "The two bytes kept for a CRC are zero.")
FRAME = (START, LENGTH, TERMINAL, COMMAND, SOURCE, KIND, END, CHECKSUM, CRC)

OWN_TERMINAL = _bms("terminal", "4.2.3", "Its replies carry its one terminal number.")
ANY_SOURCE = _bms("any-source", "4.2.5", "It answers Bluetooth, GPS and PC hosts alike.")
ANY_RECORD = _bms("record-number", "4.2.7", "It answers whatever record number a request has.")

# The exchange
REPLY_TIME = _bms("reply-time", "4.1", "It replies within 5 s.")
KEEPS_UP = _bms("keeps-up", "4.1", "It answers each of several requests that are 100 ms apart.")
GAP = {
    BMS: _bms(
        "gap",
        "4.1",
        "It leaves at least 100 ms between its own packets.",
        "the gap may be meant for the host alone",
    ),
    HOST: _host("gap", "4.1", "It leaves at least 100 ms between its packets."),
}
REPEATS_COMMAND = _bms(
    "repeats-command",
    "4.3",
    "A reply carries the command of its request.",
    "the reply tables leave the command blank",
)
READ_ALL = _bms("read-all", "4.2.4", "It answers command 06h with its registers.")
RECORDS = _bms("records", "4.3", "Its values are ids from the table, each once and of its size.")
WAKES = _bms("activation", "4.2.4", "Asleep, it answers command 01h, and then further requests.")
REPORTS = _bms("reports", "4.1", "What it sends unasked is a frame of type 2.")
ACKNOWLEDGES = _bms("write.reply", "4.3", "It answers a write with the register's id alone.")
IN_PIECES = _bms(
    "in-pieces",
    "2",
    "It answers a request that arrives in pieces, as TCP may deliver it.",
    "no longest pause within a frame is specified",
)

# Damaged requests
_NO_REACTION = "no reaction to this is specified"
DAMAGED_READ = _bms("damaged.read", "4.2.9", "A damaged read draws no data.", _NO_REACTION)
DAMAGED_WRITE = _bms("damaged.write", "4.2.9", "A damaged write changes nothing.")
RECOVERS = _bms("damaged.recovers", "4.1", "After noise or a damaged request it answers again.")
UNKNOWN = _bms("unknown", "4.2.4", "An unknown command or id draws no data.", _NO_REACTION)

# The password, and writes that must not take effect
PASSWORD_REPLY = _bms(
    "password.reply", "4.2.4", "It answers command 05h.", "neither request nor reply is laid out"
)
PASSWORD_NEEDED = _bms("password.needed", "4.2.4", "Before command 05h, a write changes nothing.")
PASSWORD_CHECKED = _bms(
    "password.checked", "4.2.4", "After a wrong password, a write changes nothing."
)
READ_ONLY = _bms("write.read-only", "5.1", "A write to a read-only register changes nothing.")
OUT_OF_RANGE = _bms(
    "write.out-of-range", "5.1", "It does not store a value outside the range.", _NO_REACTION
)

# The host's requests
REQUEST = _host(
    "request", "4.3", "A read names one readable id or 00h; a write, a writable id and its value."
)
WRITES_IN_RANGE = _host("write.range", "5.1", "It writes only values within a register's range.")
PASSWORD_FIRST = _host(
    "password-first",
    "4.2.4",
    "It sends command 05h before it writes.",
    "the password may have been sent before the capture began",
)
_untestable(
    HOST,
    "activation",
    "4.1",
    "It activates a sleeping BMS before any other request.",
    "a capture does not show whether the BMS was asleep",
)

# Registers
_FREE_TEXT = "devices fill it with the owner's text"
_WEAK_RANGES = {
    0x86: "two probes may be only an example",
    0x8B: "the value of reserved bits is not specified",
    0x8C: "the value of reserved bits is not specified",
    0xB4: _FREE_TEXT,
    0xB5: "devices leave it unset",
    0xB7: "only an example is given",
    0xBA: _FREE_TEXT,
}
_FORMS = {
    0xB4: "eight digits: voltage class, material and serial number",
    0xB5: "year and month, as YYMM",
    0xB7: "printable text",
    0xBA: "BT, then the coded material, voltage, capacity, life, factory, date and number",
}


def legal_values(register: Register) -> str:
    if register.limits is None:
        return _FORMS[register.id]
    low, high = register.limits
    if register.coding is Coding.BITS:
        return f"zero from bit {high.bit_length()} up"
    if register.coding is Coding.TEMPERATURE:
        return f"a raw value of {low} to {high}"
    span = f"{register.scaled(low):g}" + f" to {register.scaled(high):g}" * (low != high)
    return f"{span} {register.unit}".strip()


def _size(register: Register) -> str:
    return f"{register.size} byte{'s' * (register.size > 1)}" if register.size else "3 bytes a cell"


REPORTED = {
    each: _bms(f"register.{each}.reported", "5.1", f"A read of everything holds {each.label}.")
    for each in r.MANDATORY
} | {
    r.MAKER_ID: _bms(
        f"register.{r.MAKER_ID}.reported",
        "5.1",
        f"A BMS for swapping cabinets reports {r.MAKER_ID.label}.",
    )
}
READ = {
    each: _bms(
        f"register.{each}.read",
        "5.1",
        f"Read alone, {each.label} has {_size(each)} and agrees with a read of everything.",
    )
    for each in r.READABLE
}
RANGE = {
    each: _bms(
        f"register.{each}.range",
        "5.1",
        f"{each.label} is {legal_values(each)}.",
        _WEAK_RANGES.get(each.id, ""),
    )
    for each in r.READABLE
    if each.limits or each.form
}
WRITE = {
    each: _bms(f"register.{each}.write", "5.1", f"What is written to {each.label} reads back.")
    for each in r.SETTINGS
    if each is not r.CALIBRATING
}
_untestable(
    BMS,
    f"register.{r.CALIBRATING}.write",
    "5.1",
    f"Writing 1 to {r.CALIBRATING} starts a current calibration.",
    "a calibration cannot be undone, and a wrong one would weaken the over-current protection",
)
ACTION = {
    each: _bms(f"register.{each}.write", "5.1", text)
    for each, text in (
        (r.RESTART, "It acknowledges BBh (restart), and then answers with its settings kept."),
        (r.FACTORY_RESET, "It acknowledges BCh (factory reset), and then answers again."),
        (r.START_UPGRADE, "It acknowledges BDh (start of a remote upgrade)."),
        *((each, f"It acknowledges a write to {each.label}.") for each in r.GPS_LEVELS),
    )
}
RESTART_TAKES_EFFECT = _bms(
    "restart",
    "5.1",
    "After BBh it restarts: it falls silent for a moment, or needs the password again.",
    "a quick restart may leave no sign",
)
RESET_TAKES_EFFECT = _bms(
    "factory-reset",
    "5.1",
    "A factory reset undoes a changed setting.",
    "which settings are reset is not specified",
)

# What the values mean
CELL_NUMBERS = _bms("cells.numbers", "5.1", "79h numbers its cells from 1, with three bytes each.")
CELL_COUNT = _bms("cells.count", "5.1", "8Ah is the number of cells in 79h.")
CELL_SUM = _bms("cells.sum", "5.1", "The pack voltage, in 10 mV, is the sum of the cells, in mV.")
CURRENT = {
    name: _bms(f"current.{name}", "5.1", f"84h shows {what}, in the coding that C0h selects.")
    for name, what in (("charge", "a charge current"), ("discharge", "a discharge current"))
}
BELOW_ZERO = {
    each: _bms(f"register.{each}.negative", "5.1", f"{each.label} sends -n °C as 100 + n.")
    for each in r.SENSORS
}
ALARM = {
    name: _bms(f"alarm.{name}", "5.1", f"Bit {bit} of 8Bh is set while its alarm lasts: {name}.")
    for bit, name in enumerate(r.ALARM_BITS)
}
STATUS = {
    name: _bms(
        f"status.{name}",
        "5.1",
        f"Bit {bit} of 8Ch is 1 exactly when this holds: {name}.",
        "devices use this bit the other way round" if name == "battery_connected" else "",
    )
    for bit, name in enumerate(r.STATUS_BITS)
}
