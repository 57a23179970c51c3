"""Every requirement of the ADI protocol. A mapping is keyed by the role or row that it is about."""

from conformance.core.requirements import Catalogue, Requirement
from conformance.protocols.adi import fault_table
from conformance.protocols.adi.frames import BOARD, GUI
from conformance.protocols.adi.messages import TABLE, Opcode, Status

CATALOGUE = Catalogue("adi")
_untestable = CATALOGUE.untestable


def _board(key: str, clause: str, text: str, weak: str = "") -> Requirement:
    return CATALOGUE.shall(BOARD, key, clause, text, weak=weak)


_untestable(
    BOARD,
    "physical-layer",
    "3.3",
    "The UART runs at 115200 baud with 8 data bits, no parity and 1 stop bit.",
    "levels and bit timing need an oscilloscope; responses only show that the settings are usable",
)

# Every response
BINARY = _board(
    "frame.binary",
    "3.4.2",
    "It sends its packets as bytes, not as lines of ASCII hex.",
    "the maker's own firmware and GUI use hex lines, which are decoded and judged like bytes",
)
START = _board("frame.start", "3.4.2", "A response starts with 42h 4Dh 53h.")
LENGTH = _board("frame.length", "3.4.2", "ML counts the bytes after it.")
KIND = _board("frame.type", "3.4.2", "A response has message type 02h.")
CHECKSUM = _board(
    "frame.checksum", "4.3", "The checksum is 10000h less the sum of the other bytes."
)
BODY_LENGTH = _board(
    "frame.response-length", "3.5.2.2", "RL counts from the opcode to the data's end."
)
DATA_LENGTH = _board("frame.data-length", "3.5.2.2", "DL counts the data bytes.")
REPEATS_OPCODE = _board("frame.opcode", "3.5.2.2", "A response carries the opcode of its command.")
KNOWN_STATUS = _board("frame.status", "3.8", "The status is one of 01h to 13h.")
FRAME = (
    BINARY,
    START,
    LENGTH,
    KIND,
    CHECKSUM,
    BODY_LENGTH,
    DATA_LENGTH,
    REPEATS_OPCODE,
    KNOWN_STATUS,
)

SPEAKS_WHEN_ASKED = _board("silent", "3.2", "It sends nothing that was not asked for.")
IN_PIECES = _board(
    "in-pieces",
    "3.4.1",
    "It takes a command that arrives in pieces.",
    "no longest pause within a packet is specified",
)
RECOVERS = _board("recovers", "3.6.3", "After noise or a rejected packet it takes a sound one.")
REJECTION_IS_FINAL = _board("rejected", "3.6.3", "A packet that it rejects has no effect.")

# The seven messages
ANSWERS = {
    opcode: _board(f"{opcode}.accepted", f"{TABLE[opcode].clause}.1", text)
    for opcode, text in (
        (Opcode.CONNECT, "It accepts a connect."),
        (Opcode.DISCONNECT, "It accepts a disconnect."),
        (Opcode.CONFIGURE, "It accepts a configuration for its chain."),
        (Opcode.FAULTS, "It answers a one-shot fault detection once."),
        (Opcode.MEASURE, "It answers the start of a measurement with measurements."),
        (Opcode.READ, "It answers a one-shot read once, with the register group."),
        (Opcode.WRITE, "It answers a one-shot write once."),
    )
}
LAYOUT: dict[int, Requirement] = {
    opcode: _board(f"{opcode}.layout", f"{TABLE[opcode].clause}.3", text)
    for opcode, text in (
        (Opcode.CONNECT, "The response to a connect has no mask and no data."),
        (Opcode.DISCONNECT, "The response to a disconnect has no mask and no data."),
        (Opcode.CONFIGURE, "The response to a configuration repeats its mask, and has no data."),
        (Opcode.FAULTS, "A fault response names one chip that was asked, and has 40 bytes."),
        (Opcode.MEASURE, "A measurement names one chip that was asked, and has 102 bytes."),
        (Opcode.READ, "A read response names one chip that was asked, and has whole groups."),
        (Opcode.WRITE, "A write response names one chip that was asked."),
    )
}
DISCONNECTS = _board(
    "disconnect.effect",
    "3.7.2.1",
    "After a disconnect it takes no command but connect.",
    "what a disconnect resets is not specified",
)
EACH_CHIP = _board("chips.each", "3.5.2.2", "Each chip in the mask gets a response of its own.")
SELECTS = _board("chips.selected", "3.5.2.1", "Bit n of the mask alone selects chip n + 1 alone.")
CHIP_ORDER = _board("chips.order", "3.5.2.2", "A chip's data comes under that chip's own bit.")
CONTINUES = {
    opcode: _board(f"{opcode}.continuous", "3.6.2", f"A continuous {what} is answered repeatedly.")
    for opcode, what in (
        (Opcode.FAULTS, "fault detection"),
        (Opcode.MEASURE, "measurement"),
        (Opcode.READ, "read"),
        (Opcode.WRITE, "write"),
    )
}
STOPS = {
    opcode: _board(
        f"{opcode}.stop",
        "3.6.2",
        f"A stop is answered, and ends the {opcode} responses.",
        "no stop is laid out for a measurement" if opcode is Opcode.MEASURE else "",
    )
    for opcode in CONTINUES
}
INTERVAL: dict[int, Requirement] = {
    Opcode.FAULTS: _board(
        "faults.interval", "3.7.4.2", "Fault responses repeat at the interval in their command."
    ),
    Opcode.MEASURE: _board(
        "measure.interval", "3.7.5.3", "Measurements repeat at the configured interval."
    ),
}
BLOCKS = _board(
    "measure.blocks", "3.7.5.3", "A measurement has a block each for cells, GPIOs and status."
)
PEC: dict[int, Requirement] = {
    Opcode.MEASURE: _board("measure.pec", "3.7.5.3", "Each group of a measurement has its PEC."),
    Opcode.READ: _board("read.pec", "4.2", "A group that is read has its PEC."),
}
GROUP_ORDER = _board(
    "measure.order", "3.7.5.3", "The cell block holds the chip's groups A to F, unchanged."
)
GPIO_GROUPS = _board(
    "measure.gpio", "3.7.5.3", "The GPIO block holds the chip's auxiliary groups A to D, unchanged."
)
STATUS_GROUPS = _board(
    "measure.status", "3.7.5.3", "The status block holds the chip's groups A and B, unchanged."
)
WITH_FAULTS = _board("measure.faults", "3.7.5.3", "Fault responses accompany the measurements.")
READS_BACK = _board("write.effect", "3.7.7.1", "What is written to a chip reads back.")
THRESHOLD = {
    side: _board(
        f"configure.{side}",
        "3.7.3.2",
        f"The {side} threshold, in steps of 100 microvolts, decides the cells' {side} flags.",
    )
    for side in ("undervoltage", "overvoltage")
}

# Fault detection
GROUP = {
    name: _board(
        f"faults.group.{name}",
        "3.7.3.2",
        f"Bit {bit} of the configuration's last byte switches the {name} faults on and off.",
    )
    for bit, name in enumerate(fault_table.GROUPS)
}
CHANNEL = {
    channel: _board(
        f"faults.{channel}",
        "3.7.4.4",
        "It flags " + " and ".join(f"{f.name} in {f.place}" for f in channel.flags) + ".",
    )
    for channel in fault_table.CHANNELS
}
RESERVED_BITS = _board(
    "faults.reserved", "3.7.4.4", "Reserved fault bits are 0.", "their value is not specified"
)

# Response codes
_CAUSES = {
    Status.BAD_START: "a wrong SOF, unless it drops the bytes",
    Status.BAD_MESSAGE_LENGTH: "an impossible ML",
    Status.BAD_MESSAGE_TYPE: "a message type other than command",
    Status.BAD_COMMAND_LENGTH: "a CL that does not fit ML",
    Status.UNKNOWN_OPCODE: "a reserved opcode",
    Status.BAD_CHIP_COUNT: "a reserved chip count",
    Status.BAD_CHIP_MASK: "a mask that does not fit the chip count",
    Status.BAD_CHIP_TYPE: "a reserved chip type",
    Status.BAD_OPERATION_TYPE: "an operation type that the command does not have",
    Status.BAD_DATA_LENGTH: "a DL that does not fit the command",
    Status.CHIPS_NOT_FOUND: "more chips than its chain has",
    Status.NOT_CONFIGURED: "a command for the chips before any configuration",
    Status.BUSY: "a command that comes while it carries out another",
    Status.BAD_CHECKSUM: "a wrong checksum",
    Status.BAD_PEC: "a wrong PEC",
    Status.SPI_FAILURE: "a read while its SPI link is broken",
    Status.NOT_CONNECTED: "any other command before the first connect",
}
CODE = {
    status: _board(
        f"code.{status:02X}h",
        "3.8",
        f"It sends code {status:02X}h for {cause}.",
        "when the chain is to be counted is not specified" * (status is Status.CHIPS_NOT_FOUND),
    )
    for status, cause in _CAUSES.items()
}
_untestable(
    BOARD,
    "code.07h",
    "3.8",
    "It sends code 07h for an invalid command type.",
    "no field is called so; 07h is accepted in place of 0Bh for a wrong operation type",
)

# The GUI's commands, in a capture
WELL_FORMED = {
    status: CATALOGUE.shall(GUI, f"command.{key}", clause, text)
    for status, key, clause, text in (
        (Status.BAD_START, "start", "3.4.2", "A command starts with 42h 4Dh 53h."),
        (Status.BAD_MESSAGE_LENGTH, "length", "3.4.2", "ML counts the bytes after it."),
        (Status.BAD_MESSAGE_TYPE, "type", "3.4.2", "A command has message type 01h."),
        (Status.BAD_CHECKSUM, "checksum", "4.3", "A command's checksum is right."),
        (Status.BAD_COMMAND_LENGTH, "command-length", "3.5.2.1", "CL fits ML and the opcode."),
        (Status.UNKNOWN_OPCODE, "opcode", "3.7.1", "The opcode is one of the seven."),
        (Status.BAD_CHIP_COUNT, "chip-count", "3.5.2.1", "The chip count is 1 to 128."),
        (Status.BAD_CHIP_MASK, "mask", "3.5.2.1", "The mask has chips, no more than the count."),
        (Status.BAD_CHIP_TYPE, "chip-type", "3.7.3.2", "Each counted chip has type 01h or 02h."),
        (Status.BAD_OPERATION_TYPE, "operation", "3.5.2.1", "The operation type fits the opcode."),
        (Status.BAD_DATA_LENGTH, "data-length", "3.5.2.1", "DL fits the data and the opcode."),
        (Status.BAD_PEC, "pec", "4.1", "Chip commands and groups have their PEC."),
    )
}
IN_ORDER = CATALOGUE.shall(
    GUI, "order", "3.7.2.1", "It connects, and then configures, before any other command."
)
