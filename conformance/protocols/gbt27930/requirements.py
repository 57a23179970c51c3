"""Every requirement of gbt27930."""

from conformance.core.requirements import Catalogue, Requirement
from conformance.core.timing import duration
from conformance.j1939.requirements import TableRequirements, transport_requirements
from conformance.protocols.gbt27930 import flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.messages import BMS, CHARGER, TABLE
from conformance.protocols.gbt27930.reasons import ALARMS, BST_REASONS, CST_REASONS, Handling

CATALOGUE = Catalogue("gbt27930")
_shall = CATALOGUE.shall

_ONE_SOURCE = "one public source states it"
_INFORMATIVE = "appendix C is informative, and the test standard checks only handling (b)"
_ROLES = (BMS, CHARGER)


def _of_both(key: str, clause: str, text: str) -> dict[str, Requirement]:
    return {role: _shall(role, key, clause, text) for role in _ROLES}


ROWS = TableRequirements(CATALOGUE, TABLE, fill_clause="7.9")
TRANSPORT = transport_requirements(CATALOGUE, "6.5", originators=[BMS], responders=[CHARGER])

# The link

BIT_RATE = _of_both("bit-rate", "5", "It charges at 250 kbit/s, or at 50 kbit/s by agreement.")
NOISE = _of_both(
    "ignores-foreign-frames", "7.2", "Frames that are no message of the other side change nothing."
)
LEGAL_VALUES = _of_both(
    "accepts-legal-values", "7.9", "Any legal value in an informative field is accepted."
)
OLD_PEER = {
    role: CATALOGUE.should(role, "2011-peer", "4.6", "It charges with a peer of the 2011 edition.")
    for role in _ROLES
}
ANNOUNCES_V1_1 = _shall(BMS, "announces-v1.1", "10.1.4", "BRM announces V1.1 to a V1.1 charger.")
PACKET_SPACING = _shall(
    BMS,
    "BRM.packet-spacing",
    "10.1.4",
    "The data packets of BRM are 10 ms apart.",
    weak="no source gives a tolerance for it",
)

# Appendix D


def _condition(marks: flow.Marks) -> str:
    return " and ".join(marks)


_OWN_STARTS = {
    "CHM": "CHM starts when the auxiliary power comes on.",
    "CRM": "CRM 00h starts when the insulation test ends, and so after CHM.",
    flow.IDENTIFIED: "CRM changes to AAh once a whole BRM has come, and not before.",
    "BST": "BST answers CST.",
    "CST": "CST answers BST.",
    "BEM": "BEM reports only a time-out that has occurred.",
    "CEM": "CEM reports only a time-out that has occurred.",
}
_OWN_STOPS = {
    "BST": "BST stops on CST when the BMS stopped first, and otherwise with its own BSD.",
    "BSD": "BSD stops on CRM, and when the auxiliary power goes off.",
    "BEM": "BEM stops on CRM, and when the auxiliary power goes off.",
    "CSD": "CSD stops with a new handshake, or when the charger switches the auxiliary power off.",
    "CEM": "CEM stops with a new handshake, at the latest when BRM comes.",
}


def _about(mark: str, aspect: str, text: str) -> Requirement:
    return _shall(flow.message_of(mark).sender, f"{mark.replace(' ', '-')}.{aspect}", "D.1", text)


STARTS = {mark: _about(mark, "starts", text) for mark, text in _OWN_STARTS.items()}
STOPS = {mark: _about(mark, "stops", text) for mark, text in _OWN_STOPS.items()}
CONTINUES: dict[str, Requirement] = {}
for _mark, _row in flow.SENDINGS.items():
    if _mark not in STARTS:
        _text = f"{_mark} starts on {_condition(_row.starts)}, and not before."
        STARTS[_mark] = _about(_mark, "starts", _text)
    if _row.stops and _mark not in STOPS:
        _text = f"{_mark} stops on {' or '.join(map(_condition, _row.stops))}."
        STOPS[_mark] = _about(_mark, "stops", _text)
    if _row.stops and not _row.message.optional:
        _text = f"{_mark} goes on until its stop condition, or until a time-out."
        CONTINUES[_mark] = _about(_mark, "continues", _text)

# Time-outs and reconnection


def _time_out(wait: flow.Wait) -> Requirement:
    start = f"the {'last' if wait.renewed else 'first'} {wait.since}"
    limit = "the declared time" if wait.name == "first-CCS" else duration(wait.limit)
    text = f"With no {wait.awaited} for {limit} from {start}, {wait.report} reports SPN {wait.spn}"
    edition = " (2023 edition)" if wait.name == "next-BSM" else ""
    return _shall(wait.waiter, f"timeout.{wait}", wait.clause, f"{text}{edition}.", weak=wait.weak)


TIMES_OUT = {name: _time_out(wait) for name, wait in flow.WAITS.items()}
TIMES_OUT_AFTER_POWER_UP = _shall(
    BMS,
    "timeout.CRM-after-power-up",
    "10.1.3",
    "With neither CHM nor CRM for 60 s from power-up, BEM reports SPN 3901.",
)
TIMES_OUT_DESPITE_CHM = _shall(
    BMS,
    "timeout.CRM-despite-CHM",
    "10.1.3",
    "Further CHMs do not extend the 30 s that it waits for CRM.",
    weak="no source says from which CHM the 30 s count",
)
WAITS_OUT_BHM = _shall(
    CHARGER, "timeout.BHM", "10.1.2", "With no BHM it goes on to CRM, and reports no time-out."
)
QUIET_AFTER_TIMEOUT = {
    CHARGER: _shall(CHARGER, "quiet-after-timeout", "10.5.2", "CEM replaces its other messages."),
    BMS: _shall(
        BMS,
        "quiet-after-timeout",
        "10.5.1",
        "BEM replaces its other messages.",
        weak="the sources state this only of the charger",
    ),
}
RECONNECTS = {
    CHARGER: _shall(
        CHARGER, "reconnects", "C.2", "After a time-out it starts again with CRM, and charges."
    ),
    BMS: _shall(
        BMS, "reconnects", "C.2", "For 30 s after a time-out it answers CRM, and charges again."
    ),
}
RECONNECTION_LIMIT = _shall(
    CHARGER, "reconnection-limit", "C.2", "It reconnects three times at most, then needs a replug."
)
ENDS_AFTER_CLOSING_TIMEOUT = _shall(
    CHARGER,
    "no-reconnection-after-stop",
    "C.2",
    "A time-out of BST or BSD leads to no reconnection.",
    weak=_ONE_SOURCE,
)

# Charging

OBEYS_ALARM = {
    each: _shall(CHARGER, f"obeys.{each}", "10.3.4", f"It stops when BSM says: {each.text}.")
    for each in ALARMS
}
RAISES_ALARM = {
    each: _shall(BMS, f"raises.{each}", "10.3.4", f"BSM says when this is so: {each.text}.")
    for each in ALARMS
}
IGNORES_UNTRUSTED = _shall(
    CHARGER, "ignores-untrusted", "10.3.4", "An untrusted flag in BSM changes nothing."
)
PAUSES = _shall(
    CHARGER, "pauses", "10.3.4", "While a healthy BSM forbids charging, it delivers no current."
)
RESUMES = _shall(CHARGER, "resumes", "10.3.4", "It resumes when BSM permits charging again.")
PAUSE_LIMIT = _shall(CHARGER, "pause-limit", "10.3.4", "It ends a charge paused for 10 min.")
FORBIDS = _shall(
    BMS, "forbids", "10.3.4", "BSM forbids charging while the BMS wants a pause, then permits it."
)
BEARS_PAUSE = _shall(BMS, "bears-pause", "10.3.3", "It goes on communicating while CCS is paused.")
TAKES_DETAILS = _shall(
    CHARGER,
    "takes-details",
    "10.3.5",
    "It receives BMV, BMT and BSP or refuses their transfers, and goes on charging.",
)
FOLLOWS_CURRENT = _shall(
    CHARGER, "follows-current", "10.3.1", "The current in CCS stays within the demand of BCL."
)
FOLLOWS_VOLTAGE = _shall(
    CHARGER, "follows-voltage", "10.3.1", "It drives no current at a voltage above that of BCL."
)
KEEPS_TO_LIMIT = _shall(
    CHARGER,
    "keeps-to-limit",
    "10.3.1",
    "A demand beyond the limit in CML is met with that limit at most, and ends nothing.",
    weak=_ONE_SOURCE,
)
CHECKS_VOLTAGE = _shall(
    CHARGER,
    "checks-voltage",
    "10.2.5",
    "It does not become ready when the battery's voltage is far from that in BCP.",
    weak=_ONE_SOURCE,
)
HEEDS_WITHDRAWAL = _shall(
    CHARGER,
    "heeds-withdrawal",
    "10.2.4",
    "When BRO falls back to 00h it ends the charge within 1 s, and does not reconnect.",
    weak="only the opening of the amendment that states it is public",
)
SAME_NUMBER = _shall(
    CHARGER,
    "CSD.same-number",
    "10.4.2",
    "CSD carries the charger number of CRM.",
    weak="the sources give the two fields different offsets",
)

# Stopping

GIVES_REASON = {
    each: _shall(
        each.message.sender,
        f"gives.{each}",
        each.message.field_clause,
        f"{each.message} gives this reason when it holds: {each.text}"
        f"{' (2023 edition)' * each.since_2023}.",
        weak="one public source gives the position of this flag" * each.since_2023,
    )
    for each in (*BST_REASONS, *CST_REASONS)
}
NAMES_PEER = {
    BMS: _shall(BMS, "gives.BST.charger_stopped", "10.3.8", "A BST that answers CST says so."),
    CHARGER: _shall(CHARGER, "gives.CST.bms_stopped", "10.3.9", "A CST that answers BST says so."),
}
NAMES_FAULT = _shall(
    CHARGER,
    "gives.CST.fault_stop",
    "10.3.9",
    "A CST that follows an alarm in BSM says that a fault stopped the charge.",
    weak=_ONE_SOURCE,
)
HANDLES = {
    Handling.SHUT_DOWN: _shall(
        CHARGER,
        "handling.a",
        "C.2",
        "After an insulation fault or an emergency stop it stays off until it is serviced.",
        weak=_INFORMATIVE,
    ),
    Handling.REPLUG: _shall(
        CHARGER, "handling.b", "C.2", "After an equipment fault it starts only once replugged."
    ),
    Handling.RECONNECT: _shall(
        CHARGER,
        "handling.c",
        "C.2",
        "After a passing fault of its own it starts a new handshake when the fault has cleared.",
        weak=_INFORMATIVE,
    ),
}

# System A of the 2023 edition

ONE_REASON = _shall(
    CHARGER, "CST.one-reason", "10.3.9", "CST names one reason (2023 edition).", weak=_ONE_SOURCE
)
WAITS_LONGER_FOR_BHM = _shall(
    CHARGER, "timeout.BHM-10-s", "10.1.2", "It waits 10 s for BHM (2023 edition).", weak=_ONE_SOURCE
)
STARTS_ON_BCL = _shall(
    CHARGER, "CCS.on-BCL", "D.1", "CCS starts on BCL alone (2023 edition).", weak=_ONE_SOURCE
)
BST_COUNT = _shall(
    BMS, "BST.count", "D.1", "It answers CST with 5 to 10 BSTs (2023 edition).", weak=_ONE_SOURCE
)
BSD_ENDS_ON_CSD = _shall(
    BMS, "BSD.until-CSD", "D.1", "BSD stops on CSD (2023 edition).", weak=_ONE_SOURCE
)
STOPS_IN_ANY_STAGE = {
    role: _shall(
        role,
        "stops-in-any-stage",
        "D.1",
        f"{m.STOP_OF[role]} answers a stop in the configuration stage (2023 edition).",
        weak=_ONE_SOURCE,
    )
    for role in _ROLES
}

# Appendix B

DIAGNOSTICS = {
    name: _of_both(name, "B.3", f"Where claimed, {name} {text}.")
    for name, text in {
        "DM1": "lists an active fault as well-formed trouble codes",
        "DM2": "lists a past fault as well-formed trouble codes",
        "DM3": "counts the active and the past trouble codes in 2 bytes",
        "DM4": "is acknowledged or refused, and once acknowledged leaves no active code",
        "DM5": "is acknowledged or refused, and once acknowledged clears the past codes alone",
        "DM6": "gives a freeze frame's length and a well-formed trouble code",
    }.items()
}

_ELECTRICAL = "it needs instruments on the power circuit, which the bus does not show"
for _role, _key, _clause, _text, _why in (
    (BMS, "physical-layer", "5", "Its CAN port meets ISO 11898-1 and SAE J1939-11.", ""),
    (CHARGER, "physical-layer", "5", "Its CAN port meets ISO 11898-1 and SAE J1939-11.", ""),
    (BMS, "own-bus", "4.3", "The charging bus is separate, with two nodes.", "it is wiring"),
    (BMS, "measures", "4.2", "The values that it reports are those of the battery.", _ELECTRICAL),
    (BMS, "opens-contactors", "C.2", "It opens its contactors at 5 A or less.", _ELECTRICAL),
    (CHARGER, "measures", "4.2", "The values that it reports are its output.", _ELECTRICAL),
    (CHARGER, "current-falls", "C.2", "Its current falls to 5 A in time on a stop.", _ELECTRICAL),
    (CHARGER, "inrush", "10.3.4", "Inrush on resuming meets GB/T 18487.1.", _ELECTRICAL),
    (CHARGER, "precharges", "10.2.5", "It precharges before CRO AAh.", _ELECTRICAL),
    (CHARGER, "leakage", "C.2", "After a leakage fault it stays off until serviced.", _ELECTRICAL),
    (CHARGER, "welded-contactors", "C.2", "Welded vehicle contactors need a replug.", _ELECTRICAL),
    (CHARGER, "records-faults", "C.1", "It records a fault.", "the record is not on the bus"),
    (
        CHARGER,
        "CHM.within-1-s",
        "D.1",
        "CHM starts within 1 s of the auxiliary power (2023 edition).",
        "the bus does not show when that power comes on",
    ),
):
    CATALOGUE.untestable(_role, _key, _clause, _text, _why or "it needs an oscilloscope")
