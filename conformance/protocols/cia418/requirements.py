"""Every requirement of cia418. What comes from CiA 301 cites the clause that calls it in."""

from conformance.core.requirements import Catalogue, Requirement
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418.entries import Entry, Need, Object, Pdo, Shape
from conformance.protocols.cia418.problems import VALUE_RULES
from conformance.protocols.cia418.wire import Command

BATTERY = "battery"
CATALOGUE = Catalogue("cia418")
_NOT_CONFIRMED = "we could not confirm this rule of CiA 301"


def _shall(key: str, clause: str, text: str, weak: str = "") -> Requirement:
    return CATALOGUE.shall(BATTERY, key, clause, text, weak=weak)


def _should(key: str, clause: str, text: str) -> Requirement:
    return CATALOGUE.should(BATTERY, key, clause, text)


def _subs(described: Object, entries: list[tuple[Entry, str]]) -> str:
    if described.shape is Shape.VAR:
        return entries[0][1]
    grouped: dict[str, list[str]] = {}
    for entry, text in entries:
        grouped.setdefault(text, []).append(str(entry.address.sub))
    return "; ".join(f"sub {', '.join(subs)}: {text}" for text, subs in grouped.items())


def _presence(described: Object) -> Requirement | None:
    key, name = f"object.{described}.present", f"{described.name} ({described})"
    whole = "" if described.shape is Shape.VAR else ", with its mandatory entries and a true sub 0"
    if described.need is Need.ADVISED:
        return _should(key, described.clause, f"{name} exists{whole}.")
    if described.need is Need.MANDATORY:
        return _shall(key, described.clause, f"{name} exists{whole}.")
    if pdos := " or ".join(map(str, o.carriers(described))):
        return _shall(key, described.clause, f"With {pdos}, {name} exists{whole}.")
    return _shall(key, described.clause, f"{name} comes only{whole[1:]}.") if whole else None


def _per_object(aspect: str, verb: str, texts: dict[Entry, str]) -> dict[Object, Requirement]:
    found = {}
    for each in o.ALL:
        if entries := [(entry, texts[entry]) for entry in each.entries if entry in texts]:
            text = f"{each.name} ({each}) {verb} {_subs(each, entries)}."
            found[each] = _shall(f"object.{each}.{aspect}", each.clause, text)
    return found


def _per_pdo(pdos: tuple[Pdo, ...], key: str, text: str) -> dict[Pdo, Requirement]:
    return {
        pdo: _shall(
            f"{pdo.name.lower()}.{key}",
            f"{pdo.clause}.1",
            text.format(pdo=pdo, content=", ".join(str(o.owner(each)) for each in pdo.content)),
        )
        for pdo in pdos
    }


# The dictionary
_ENTRIES = o.ENTRIES.values()
PRESENT = {each: found for each in o.ALL if (found := _presence(each))}
TYPE = _per_object("type", "reads as", {each: each.kind.name for each in _ENTRIES})
ACCESS = _per_object(
    "access",
    "is",
    {e: "writable" if e.access == "rw" else "read-only" for e in _ENTRIES if e.access != "any"},
)
DEFAULT = _per_object(
    "default",
    "starts with",
    {e: e.show(e.default) + " + node id" * e.per_node for e in _ENTRIES if e.default is not None},
)
VALUE = {
    each: _shall(
        f"object.{each}.value",
        "A" if each is o.PARAMETERS else each.clause,
        f"{rule.text} ({each}).",
        rule.weak,
    )
    for each, rule in VALUE_RULES.items()
}
PROFILE_NUMBER = _shall("profile-number", "8.3.2", "The device type (1000h) gives profile 418.")
PDO_FLAGS = _shall("pdo-flags", "8.3.2", "Bits 16 to 19 of 1000h announce the PDOs that it has.")
LOGICAL_DEVICES = _shall(
    "logical-devices", "9.1", "Each logical battery follows the profile, at its offset of 800h."
)

# What the values mean
NAMEPLATE = _shall(
    "nameplate", "9.3.5", "6020h gives the type, capacity, current limit and cells of the battery."
)
SERIAL_NUMBER = _shall("serial-number", "9.3.6", "6030h spells the serial number, low byte first.")
READINESS = _shall("readiness", "9.3.2", "Bit 0 of 6000h shows whether it can take a charge.")
TEMPERATURE_SCALE = _shall("temperature.scale", "9.3.4", "6010h counts in steps of 0.125 °C.")
TEMPERATURE_SPAN = _shall("temperature.span", "9.3.4", "6010h reaches from -40 to +85 °C.")
VOLTAGE_SCALE = _shall("voltage.scale", "9.3.15", "6060h counts in steps of 1/1024 V.")
SOC_SCALE = _shall("state-of-charge.scale", "9.3.18", "6081h counts in steps of 1 %.")
PLAUSIBLE_PARAMETERS = _should(
    "parameters.plausible", "9.3.5", "Capacity, current limit and number of cells are not 0."
)
PLAUSIBLE_VOLTAGE = _should(
    "voltage.plausible", "9.3.15", "The voltage suits the chemistry and the number of cells."
)
PLAUSIBLE_CURRENT = _should(
    "current.plausible", "9.3.16", "The current requested, in 1/16 A, is within 6020h's limit."
)
PLAUSIBLE_CHARGE = {
    entry: _should(
        f"{entry.field.replace('_', '-')}.plausible",
        o.owner(entry).clause,
        f"{o.owner(entry)}, in 0.125 Ah, is at most twice the capacity.",
    )
    for entry in (o.EXPENDED, o.RETURNED)
}

# SDO
SDO_ANSWERS = _shall("sdo.answers", "7.2", "It answers SDO requests unless it is stopped.")
SDO_FORMAT = _shall(
    "sdo.format", "7.2", "An SDO reply has 8 bytes, fits its request and repeats the address."
)
SDO_OWN_ONLY = _shall("sdo.other-node", "7.2", "It leaves requests to another node unanswered.")
SDO_WRITE = _shall("sdo.write", "7.2", "It takes an expedited write.")
SDO_UNSIZED_WRITE = _shall("sdo.unsized-write", "7.2", "It takes 4 bytes sent without a size.")
SDO_SEGMENTED_READ = _shall(
    "sdo.segmented-read", "7.2", "It sends a long entry in segments that add up to the size given."
)
SDO_SEGMENTED_WRITE = _shall("sdo.segmented-write", "7.2", "A write in segments takes effect.")
SDO_CLIENT_ABORT = _shall("sdo.client-abort", "7.2", "It does not answer a client's abort.")
SDO_BLOCK = _shall("sdo.block", "7.2", "It serves or aborts a request for a block transfer.")
ABORTS = {
    key: _shall(f"sdo.abort.{key}", "7.2", f"It aborts {text}.", weak)
    for key, text, weak in (
        ("no-object", "the read of an object that it lacks", ""),
        ("no-sub-index", "the read of a sub-index that a record lacks", ""),
        ("sub-index-of-variable", "the read of sub-index 1 of a variable", ""),
        ("unknown-command", "a request with an unknown command", ""),
        ("read-toggle", "a segmented read whose toggle bit is wrong", ""),
        ("write-toggle", "a segmented write whose toggle bit is wrong", ""),
        ("read-only", "a write to a read-only entry", ""),
        ("too-long", "a write of too many bytes", ""),
        ("too-short", "a write of too few bytes", ""),
        ("out-of-range", "a write of reserved bits", "the profile may be read as masking them"),
    )
}

# NMT and heartbeat
OBEYS = {
    command: _shall(f"nmt.{command}", "8.2", text)
    for command, text in {
        Command.START: "NMT start makes it operational.",
        Command.STOP: "NMT stop stops it.",
        Command.PRE_OPERATIONAL: "NMT command 80h makes it pre-operational.",
        Command.RESET_NODE: "Reset node leads to a boot-up and pre-operational.",
        Command.RESET_COMMUNICATION: "Reset communication leads to a boot-up and pre-operational.",
    }.items()
}
RELOADS = {
    Command.RESET_NODE: _shall(
        "nmt.reset-node.values", "8.2", "Reset node brings back the power-on values of all objects."
    ),
    Command.RESET_COMMUNICATION: _shall(
        "nmt.reset-communication.values",
        "8.2",
        "Reset communication brings back the power-on values of the communication objects.",
    ),
}
KEEPS_APPLICATION = _shall(
    "nmt.reset-communication.scope",
    "8.2",
    "Reset communication leaves the application objects alone.",
    _NOT_CONFIRMED,
)
BOOT_UP = _shall("nmt.power-on", "8.2", "Power-on leads to a boot-up and pre-operational.")
BROADCAST = _shall("nmt.broadcast", "8.2", "It obeys an NMT command to node 0.")
NMT_OWN_ONLY = _shall("nmt.other-node", "8.2", "It ignores NMT commands to another node.")
NMT_UNKNOWN = _shall("nmt.unknown-command", "8.2", "It ignores an unknown NMT command.")
STOPPED_SDO = _shall("nmt.stopped.sdo", "8.2", "While stopped it answers no SDO request.")
STOPPED_EMCY = _shall("nmt.stopped.emcy", "8.2", "While stopped it sends no EMCY.")
SEQUENCES = _shall(
    "nmt.sequences", "8.2", "Any order of NMT commands and SDO transfers has its usual effect."
)
HEARTBEAT_FORMAT = _shall("heartbeat.format", "8.2", "A heartbeat is one byte that gives a state.")
HEARTBEAT_PERIOD = _shall("heartbeat.period", "8.3.5", "Its heartbeat has the period in 1017h.")
HEARTBEAT_CHANGE = _shall("heartbeat.new-period", "8.3.5", "A new period applies without a reset.")
HEARTBEAT_OFF = _shall("heartbeat.off", "8.3.5", "A period of 0 turns the heartbeat off.")

# Errors
CONSUMER_PATIENT = _shall(
    "consumer.no-false-alarm", "6.2", "It misses a heartbeat only after one was sent and stopped."
)
CONSUMER_EMCY = _shall(
    "consumer.timeout", "6.2", "It sends EMCY 8130h when the time in 1016h has run out."
)
CONSUMER_DUPLICATE = _shall("consumer.duplicate", "6.2", "It refuses to watch one node twice.")
ON_HEARTBEAT_LOSS = _shall(
    "error.heartbeat", "6.2", "A lost heartbeat takes it from operational to pre-operational."
)
ON_BUS_OFF = _shall("error.bus-off", "6.2", "Bus-off takes it from operational to pre-operational.")
ON_PILOT_LOSS = _shall(
    "error.pilot", "6.2", "A lost pilot signal, if it counts as severe, ends the operational state."
)
ERROR_BEHAVIOUR = _shall(
    "error.behaviour", "8.3.7", "After an error it stays (1) or stops (2) as 1029h says."
)
EMCY_FORMAT = _shall("emcy.format", "6.1", "An EMCY has 8 bytes.")
EMCY_REGISTER = _should("emcy.register", "6.1", "The EMCY of an error has the generic bit set.")
EMCY_ONCE = _shall("emcy.once", "6.1", "A lasting error is sent once.", _NOT_CONFIRMED)
EMCY_GONE = _should("emcy.error-gone", "6.1", "EMCY 0000h tells that an error has gone.")
SENSOR_EMCY = _shall("sensor-fault.emcy", "6.3", "A temperature sensor fault sends EMCY 5010h.")
SENSOR_REGISTER = _shall(
    "sensor-fault.register", "8.3.3", "A temperature sensor fault sets bit 5 of 1001h."
)
SENSOR_INVALID = _should("sensor-fault.invalid", "9.3.4", "With a faulty sensor 6010h is 8000h.")

# PDOs
TPDO_ENABLE = _per_pdo(o.TPDOS, "enable", "{pdo} is sent when enabled, and only then.")
TPDO_STATE = _per_pdo(o.TPDOS, "state", "{pdo} is sent only while operational.")
TPDO_CONTENT = _per_pdo(o.TPDOS, "content", "{pdo} holds {content} and nothing else.")
TPDO_FRESH = _per_pdo(o.TPDOS, "fresh", "{pdo} is updated before each transmission.")
TPDO_PERIOD = _per_pdo(o.TPDOS, "period", "{pdo} is sent by its event timer, 200 ms by default.")
TPDO_TIMER = _per_pdo(o.TPDOS, "new-timer", "{pdo} follows a changed event timer; 0 stops it.")
TPDO_INHIBIT = _per_pdo(o.TPDOS, "inhibit", "{pdo} keeps its inhibit time.")
TPDO_REMOTE = _per_pdo(o.TPDOS, "remote", "{pdo} answers a remote request unless bit 30 is set.")
RPDO_UPDATES = _per_pdo(o.RPDOS, "updates", "{pdo} updates {content} at once.")
RPDO_DISABLED = _per_pdo(o.RPDOS, "disabled", "{pdo} has no effect while disabled.")
RPDO_STATE = _per_pdo(o.RPDOS, "state", "{pdo} has effect only while operational.")
RPDO_SHORT = _per_pdo(o.RPDOS, "too-short", "{pdo} has no effect when it is too short.")
RPDO_SHORT_EMCY = _shall("rpdo.too-short.emcy", "6.1", "An RPDO too short sends EMCY 8210h.")
RPDO_LONG = _shall(
    "rpdo.too-long", "8.3.8.1", "The leading bytes of an RPDO too long apply.", _NOT_CONFIRMED
)
RPDO_DEADLINE = _shall(
    "rpdo.deadline", "8.3.8.2", "An RPDO later than its timer sends EMCY 8250h.", _NOT_CONFIRMED
)
PDO_MOVES = _shall("pdo.new-can-id", "8.3.9.2", "A disabled PDO can be given another CAN-ID.")
PDO_LOCKED = _shall("pdo.locked", "8.3.9.2", "An enabled PDO refuses a new CAN-ID or inhibit time.")
PDO_BARRED = _shall("pdo.barred-can-id", "8.3.9.2", "A PDO refuses a CAN-ID of another service.")

# The EDS or DCF
EDS_PROFILE = _shall("eds.profile", "8.3.2", "The EDS describes a device of profile 418.")
EDS_FORM = _shall(
    "eds.form",
    "9.1",
    "The EDS is well formed, and its lists agree with its sections.",
    "the file format is CiA 306's, which CiA 418 does not call in",
)
EDS_BIT_RATE = _shall("eds.bit-rate", "5.2", "The EDS offers 125 kbit/s.")
EDS_OBJECTS = _shall("eds.objects", "9.1", "The EDS has every object that the device needs.")
EDS_ENTRIES = _shall("eds.entries", "9.1", "Its objects have their entries, and a true sub 0.")
EDS_TYPES = _shall("eds.types", "9.1", "Its objects have the profile's codes and data types.")
EDS_ACCESS = _shall("eds.access", "9.1", "Its entries have the profile's access.")
EDS_DEFAULTS = _shall("eds.defaults", "9.1", "Its entries have the profile's default values.")
EDS_VALUES = _shall("eds.values", "9.1", "Its values and limits fit the profile's ranges.")
EDS_FLAGS = _shall("eds.pdo-flags", "8.3.2", "Its device type announces the PDOs that it has.")
EDS_MAPPABLE = _shall(
    "eds.mappable",
    "9.1",
    "It marks as mappable the objects that PDOs carry, and no others of the profile.",
    "the mapping is fixed, so the mark changes nothing on the bus",
)
EDS_MATCHES = _shall("eds.matches-device", "9.1", "The EDS describes the device under test.")

_NEEDS_HISTORY = "it needs metered charges and discharges over the battery's life"
for _key, _clause, _text, _why in (
    (
        "bit-rate",
        "5.2",
        "It supports 125 kbit/s, with the bit timing of CiA 301.",
        "bit timing needs an oscilloscope; a run shows only that its own bit rate is usable",
    ),
    ("transceiver", "5.2", "Its transceiver meets ISO 11898-2.", "levels need an oscilloscope"),
    ("termination", "5.2", "It comes with a 124 ohm terminator.", "it needs an ohmmeter"),
    ("wiring", "5.3", "It has three bus wires and two pilot wires.", "it needs an inspection"),
    ("node-id", "5.4", "Its node id is best not set by SDO.", "the method is the maker's own"),
    ("topology", "5.5", "The bus is a line.", "it is a matter of the installation"),
    ("time-consumer", "8.3.4", "With 1012h it may consume TIME.", "no object shows the time"),
    ("record-type", "9.2.1", "0080h defines 6020h's types.", "it need not be readable; 6020h is"),
    ("unique-battery-id", "9.3.7", "6031h is unique for its owner.", "one device cannot show it"),
    ("vehicle-serial", "9.3.8", "6040h is the vehicle's serial number.", "it needs the vehicle"),
    ("unique-vehicle-id", "9.3.9", "6041h is unique for its owner.", "one device cannot show it"),
    ("total-charge", "9.3.10", "6050h counts all Ah ever charged.", _NEEDS_HISTORY),
    ("ah-expended", "9.3.11", "6051h counts the Ah since the last charge.", _NEEDS_HISTORY),
    ("equalization", "9.3.13", "6053h and 6054h tell of the last equalization.", _NEEDS_HISTORY),
    ("current-request", "9.3.16", "6070h is the current that it wants.", "only its maker knows"),
    ("water-level", "9.3.19", "6090h tells whether water is needed.", "cells must be drained"),
    ("pilot-circuit", "B", "The pilot circuit is that of annex B.", "the bus does not show it"),
):
    CATALOGUE.untestable(BATTERY, _key, _clause, _text, _why)
