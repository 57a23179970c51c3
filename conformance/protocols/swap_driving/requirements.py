"""Every requirement of swap-driving. A mapping is keyed by the row or role that it is about."""

from conformance.core.requirements import Catalogue, Requirement
from conformance.j1939.requirements import TableRequirements, transport_requirements
from conformance.protocols.swap.suspension import Carries, Code, Severity
from conformance.protocols.swap_driving import codes, flow
from conformance.protocols.swap_driving.messages import BATTERY, TABLE, VEHICLE

CATALOGUE = Catalogue("swap-driving")
_shall, _should, _untestable = CATALOGUE.shall, CATALOGUE.should, CATALOGUE.untestable
_BOTH = (BATTERY, VEHICLE)


def _of_both(key: str, clause: str, text: str, weak: str = "") -> dict[str, Requirement]:
    return {role: _shall(role, key, clause, text, weak=weak) for role in _BOTH}


ROWS = TableRequirements(CATALOGUE, TABLE, fill_clause="4.3")
TRANSPORT = transport_requirements(
    CATALOGUE, "4.2.5", _BOTH, _BOTH, broadcasters=[VEHICLE], listeners=[BATTERY]
)

for _role in _BOTH:
    _untestable(
        _role,
        "physical-layer",
        "4.1",
        "The CAN interface meets ISO 11898-1 and SAE J1939-14 at 500 kbit/s.",
        "levels and bit timing need an oscilloscope; frames only show that the bit rate is usable",
    )

LEGAL_VALUES = _of_both("legal-values", "4.3", "Any legal field value leads on to driving.")
NOISE = _of_both("noise", "4.3", "Foreign and malformed frames do not disturb a session.")

ORDER = {
    stage: {
        role: _shall(
            role,
            f"stage.{stage}",
            stage.clause,
            f"In the {stage} stage it sends its messages "
            f"({', '.join(each.code for each in stage.messages if each.sender == role)}), "
            "each only when its turn has come.",
        )
        for role in _BOTH
    }
    for stage in flow.STAGES
}

# Address assignment
TAKES_ADDRESS = _shall(
    BATTERY,
    "address.takes",
    "4.5.1",
    "Without an address it claims one, confirms it with a second random number, and uses it.",
)
KEEPS_ADDRESS = _shall(
    BATTERY,
    "address.keeps",
    "4",
    "At later starts it keeps its address, and asks for its role with BMR instead of claiming.",
)
IGNORES_OTHERS = _shall(
    BATTERY,
    "address.others",
    "4.5.1",
    "It ignores an offer or a confirmation that carries another battery's random number.",
)
CLAIMS_AGAIN = _shall(
    BATTERY, "address.refused", "4.5.1", "When its address is refused, it claims again from BAC."
)
DECLINES_UNUSABLE = _should(
    BATTERY, "address.unusable", "4.5.1", "It does not take the vehicle's own address."
)
RANDOM_CLAIMS = _shall(
    BATTERY, "address.random", "4.5.1", "Its random numbers differ from one claim to the next."
)
DELAYS_CLAIM = _should(
    BATTERY, "address.delay", "4.5.1", "It claims 50 to 200 ms after VSM, after a random delay."
)
OFFERS_ADDRESS = _shall(
    VEHICLE,
    "address.offers",
    "4.5.1",
    "It answers a claim, and confirms its offer, each with the battery's own random number.",
)
SETTLES_COLLISION = _shall(
    VEHICLE,
    "address.collision",
    "4.5.1",
    "Of two batteries that drew the same number, the first to confirm gets the address and the "
    "second is refused.",
)
RESPECTS_DECLINE = _shall(
    VEHICLE,
    "address.declined",
    "4.5.1",
    "It does not use an address that the battery declined, and serves the battery's next claim.",
)
KEEPS_ADDRESS_UNIQUE = _shall(
    VEHICLE, "address.unique", "4.5.1", "It gives an address in use to no other battery."
)
KEEPS_TO_RANGE = _shall(
    VEHICLE,
    "address.sixth",
    "4.5.1",
    "Of six batteries, each that it confirms has its own address from 90h to 94h.",
)

# Master and slaves
ELECTS = _shall(
    VEHICLE,
    "master.election",
    "4.5.1",
    "It makes the lowest address master, and tells each battery its role, its own address and "
    "the master's.",
)
ANSWERS_RESTART = _shall(
    VEHICLE, "master.restart", "4.5.1.2", "At a restart it answers each BMR with VCA, and drives."
)
REPLACES_MASTER = _shall(
    VEHICLE,
    "master.failure",
    "4.5.1",
    "When the master stays silent at a restart, it makes the next address master, and drives.",
)
DEMOTES_OLD_MASTER = _shall(
    VEHICLE,
    "master.return",
    "4.5.1",
    "When the old master returns during a drive, it makes it a slave, and drives on.",
)
DRIVES_WITH_FEWER = _shall(
    VEHICLE, "slave.failure", "4.5.1.2", "When a slave stays silent at a restart, it still drives."
)
TALKS_TO_MASTER = _shall(
    VEHICLE, "master.only", "4.4", "After the handshake it addresses no slave."
)
_untestable(
    VEHICLE,
    "driver-warning",
    "4.5",
    "It warns the driver when fewer batteries answer than it expects.",
    "the warning is on the dashboard, not on the bus",
)
ACTS_ITS_ROLE = _shall(
    BATTERY,
    "role.routes",
    "4.5",
    "As master it reports to the vehicle; as slave it sends BPE and BEV to the master that VCA "
    "names, and neither BDR nor BMS.",
)
FOLLOWS_ROLE = _shall(
    BATTERY,
    "role.changes",
    "7",
    "It takes the role of each start: a slave takes over as master, and a master steps down.",
)
RESUMES = _shall(
    BATTERY,
    "role.resumes",
    "4.5.1",
    "A master that recovers from a failure asks for its role without VSM, and takes it.",
    weak="the draft does not say that a loss of power is such a failure",
)
SLAVE_PERIOD = _shall(
    BATTERY, "slave.period", "4.5.4.2", "As slave it sends BEV every 500 ms, or every 50 ms."
)
SLAVE_VALUES = _shall(
    BATTERY,
    "slave.values",
    "4.5.4.3",
    "As slave it reports its own energy and current limits, as it does when it drives alone.",
    weak="the draft does not say whether a slave or only the master holds back the reserve",
)
SLAVE_ENDS_PARAMETERS = _shall(
    BATTERY,
    "slave.parameters-end",
    "7",
    "As slave it sends BPE only until the drive is under way.",
    weak="the draft has a slave send BPE once, yet also gives it a period",
)
SLAVE_SUSPENDS = _shall(
    BATTERY, "slave.suspends", "7", "As slave it sends BST to the master, and stops on an error."
)
SLAVE_STOPS = _shall(
    BATTERY, "slave.stops", "4.4", "As slave it stops reporting when the vehicle stops."
)
SUMS_PARAMETERS = _shall(
    BATTERY, "master.sum.BPE", "4.5.3.3", "As master it adds the slaves' energy to its own in BPE."
)
SUMS_ENERGY = _shall(
    BATTERY, "master.sum.BEV", "4.5.4.3", "As master it adds the slaves' energy to its own in BEV."
)
LIMITS_CURRENT = {
    field: _shall(
        BATTERY,
        f"master.minimum.{field}",
        "4.5.4.3",
        f"As master it gives the lowest {name} limit of any battery, times their number.",
    )
    for field, name in (("max_current", "discharge"), ("max_regeneration", "regeneration"))
}
PASSES_ON = _shall(
    BATTERY,
    "master.passes-on",
    "4.4",
    "As master it passes a slave's code to the vehicle, and after an error stops or goes on "
    "without that battery's energy.",
)
NOTICES_LOST_SLAVE = _shall(
    BATTERY,
    "master.lost-slave",
    "4.4",
    "As master it stops, or stops counting a slave's energy, once that slave is silent for 5 s.",
    weak="the time-out is only stated between vehicle and battery",
)
NET_CURRENT = _shall(
    BATTERY,
    "master.net-current",
    "4.5.4.3",
    "The net current in BMS moves by as much as the current that the vehicle reports.",
    weak="the draft gives no coding for a negative difference",
)
_untestable(
    BATTERY,
    "energy.reserve",
    "4.5.4",
    "The energy that it reports leaves a reserve, so that it is never drained.",
    "the reserve is the maker's own, and only a full discharge would show it",
)
_untestable(
    BATTERY,
    "power.off",
    "7",
    "It stops delivering energy when the vehicle stops.",
    "it takes a meter on the power terminals; the bus only shows that its messages stop",
)
_untestable(
    BATTERY,
    "connector.temperature",
    "4.5.4.4",
    "It suspends when its connector gets too hot.",
    "the draft gives this cause neither a code nor a limit",
)

# Handshake
ANNOUNCES_BIN = _shall(BATTERY, "handshake.bin", "4.5.2.3", "It announces its declared BIN.")
ANNOUNCES_VIN = _shall(VEHICLE, "handshake.vin", "4.5.2.3", "It announces its declared VIN.")
CHECKS_VIN = _shall(
    BATTERY,
    "handshake.vin",
    "4.5.2",
    "It acknowledges its own vehicle's VIN, refuses any other in BHM, and then does not drive.",
)
HEEDS_VIN_REFUSAL = _shall(
    VEHICLE,
    "handshake.vin-refused",
    "4.5.2",
    "It does not drive with a battery that refused its VIN in BHM.",
    weak="the draft leaves it to the battery to suspend",
)
ANNOUNCES_VERSION = _of_both(
    "handshake.version", "4.5.2.3", "It announces the newest protocol version that it declares."
)
_VERSION_TEXTS = {
    1: (
        "It confirms the version of a vehicle that has its own, and goes on.",
        "It acknowledges a battery that has its own version, and goes on.",
    ),
    2: (
        "It confirms its own version to a newer vehicle, and goes on when acknowledged.",
        "It acknowledges an older version that it declares, and goes on.",
    ),
    3: (
        "It confirms its own version to a newer vehicle, and stops when refused.",
        "It refuses an older version that it does not declare, and stops.",
    ),
    4: (
        "It steps down to an older vehicle's version that it declares, and goes on.",
        "It acknowledges a newer battery that steps down to its version, and goes on.",
    ),
    5: (
        "It confirms its own version to a vehicle that is too old, and stops when refused.",
        "It refuses a battery that insists on a newer version, and stops.",
    ),
}
VERSION_CASE = {
    number: {
        role: _shall(role, f"version.case-{number}", "A.2", text)
        for role, text in zip(_BOTH, texts, strict=True)
    }
    for number, texts in _VERSION_TEXTS.items()
}
RESPONDS = _of_both(
    "authenticity.response", "4.5.2", "It answers a challenge with the algorithm's result."
)
CHALLENGES_AFRESH = _of_both(
    "authenticity.challenge", "4.5.2", "Its challenge differs from one session to the next."
)
AUTHENTICATES_EACH = _shall(
    VEHICLE,
    "authenticity.each",
    "4.5.2",
    "It challenges every battery, and suspends with 4002h whichever of them answers wrongly.",
)
SLAVE_AUTHENTICATES = _shall(
    BATTERY,
    "authenticity.slave",
    "4.5.2",
    "As slave too it answers a challenge, and suspends with 0006h for a wrong response.",
)

# Suspension
SUSPENDS: dict[Code, Requirement] = {}
SUSPENSION_VALUES: dict[Code, Requirement] = {}
REACTS: dict[Code, Requirement] = {}
_VEHICLE_WARNINGS = "the draft calls the vehicle's warnings suspensions as well"
_MAKERS = "a maker's code may be an error or a warning"
for _role, _name, _clause, _codes, _makers in (
    (BATTERY, "BST", "4.5.4.4", codes.BST_CODES, codes.BATTERY_MAKERS),
    (VEHICLE, "VST", "4.5.4.5", codes.VST_CODES, codes.VEHICLE_MAKERS),
):
    for _code in (*_codes, _makers):
        _key, _label = f"{_name}.{_code.value:04X}", f"{_name} {_code}"
        _warns = _code.severity is Severity.WARNING
        _doubt = _VEHICLE_WARNINGS if _warns and _role == VEHICLE else ""
        REACTS[_code] = _shall(
            flow.other_side(_role),
            f"{_key}.received",
            _clause,
            f"On {_label} it " + ("drives on." if _warns else "stops, and can start afresh."),
            weak=_MAKERS if _code is _makers else _doubt,
        )
        if _code is _makers:
            continue
        _text = f"It sends {_label}{'' if _warns else ' and stops'} when {_code.reason}."
        SUSPENDS[_code] = _shall(_role, f"{_key}.sent", _clause, _text)
        _text = f"{_label} carries {_code.carries.value}."
        if _code.carries is Carries.UNSPECIFIED:
            _untestable(_role, f"{_key}.values", _clause, _text, "any eight bytes could be right")
        else:
            SUSPENSION_VALUES[_code] = _shall(_role, f"{_key}.values", _clause, _text)

WARNS_AND_DRIVES_ON = {
    role: _shall(role, "warning.drives-on", "4.4.1", "It drives on while it warns.", weak=doubt)
    for role, doubt in ((BATTERY, ""), (VEHICLE, _VEHICLE_WARNINGS))
}
ERROR_BLOCKS_START = _of_both(
    "error.blocks-start", "4.4.1", "It does not drive again while the cause of an error stands."
)
BROADCASTS_STOP = _shall(
    VEHICLE,
    "stop.broadcast",
    "7",
    "When a battery's error stops it, it tells the other batteries with VST.",
    weak="the draft has no code for this",
)

TIMES_OUT = {
    wait: _shall(
        flow.other_side(wait.awaited.sender),
        f"timeout.{wait}",
        "4.5.5",
        f"{'At a restart it' if wait.occasion else 'It'} waits 5 s for "
        f"{'the next' if wait.under_way else 'a correct'} {wait.awaited}, then names it in "
        f"{'BTM' if wait.awaited.sender == VEHICLE else 'VTM'} and can start afresh.",
    )
    for wait in flow.WAITS
}
HEEDS_TIMEOUT = _of_both(
    "timeout.received",
    "4.5.5",
    "It stops when the other side reports a time-out.",
    weak="the draft only says that a suspension resets the protocol",
)

# The lock-smart mode, and the logs of a drive
OBEYS_MODE = _shall(
    BATTERY,
    "mode.protocol",
    "7",
    "In charge mode it calls for a charger and ignores VSM; in drive mode the reverse.",
)
FORGETS_ADDRESS = _shall(
    BATTERY, "mode.address", "6.1", "After charge mode it claims a new address in the vehicle."
)
LOGS_START = _shall(
    BATTERY,
    "log.start",
    "3.5.4.1.2",
    "It logs each start with its role, the agreed version, its BIN, the VIN and its energy.",
)
LOGS_OWN_STATE = _shall(
    BATTERY,
    "log.own-state",
    "3.5.4.1.2",
    "It logs types BT1 to BT7 throughout a drive, with no less energy than it reported.",
)
LOGS_VEHICLE_START = _shall(
    BATTERY,
    "log.vehicle-start",
    "3.5.4.1.4",
    "As master it logs the VIN, resistance, odometer and firmware that the vehicle started with.",
)
LOGS_VEHICLE_DATA = {
    name: _shall(
        BATTERY,
        f"log.vehicle.{name}",
        "3.5.4.1.4",
        f"As master it logs the {label} that it was driven with.",
        weak="the draft calls this record additional" if name.startswith("oc") else "",
    )
    for name, label in {
        "speed": "speed",
        "odometer": "odometer readings",
        "current": "controller current",
        **{f"oc{number}": f"open command {number}" for number in range(1, 5)},
    }.items()
}
LOGS_VEHICLE_STOP = _shall(
    BATTERY, "log.vehicle-stop", "3.5.4.1.4", "As master it logs the vehicle's suspension."
)
LOGS_OWN_STOP = _shall(
    BATTERY, "log.own-stop", "3.5.4.1.2", "It logs its own suspension with the values that it sent."
)
LOGS_WRONG_VIN = _shall(BATTERY, "log.wrong-vin", "4.5.4.4", "It logs a refused VIN as type BT9.")
SLAVE_LOGS_NO_VEHICLE = _shall(
    BATTERY, "log.slave", "7", "As slave it logs its own state, but nothing of the vehicle."
)
KEEPS_MASTER_FLAG = _shall(
    BATTERY,
    "log.was-master",
    "7",
    "A master that became a slave still tells the charger that it was master, and hands over "
    "the vehicle's log.",
)
LOGS_AMBIENT = _shall(
    BATTERY,
    "log.ambient",
    "7",
    "Every 15 minutes, in either mode, it logs the ambient temperature and its lock-smart mode.",
)
