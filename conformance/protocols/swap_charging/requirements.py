"""Every requirement of swap-charging. A mapping is keyed by the row or role that it is about."""

from conformance.core.requirements import Catalogue, Requirement
from conformance.j1939.requirements import TableRequirements, transport_requirements
from conformance.protocols.swap.suspension import Carries, Code, Severity
from conformance.protocols.swap_charging import codes, flow
from conformance.protocols.swap_charging.messages import BATTERY, CHARGER, TABLE

CATALOGUE = Catalogue("swap-charging")
_shall, _should, _untestable = CATALOGUE.shall, CATALOGUE.should, CATALOGUE.untestable
_BOTH = (BATTERY, CHARGER)


def _of_both(key: str, clause: str, text: str) -> dict[str, Requirement]:
    return {role: _shall(role, key, clause, text) for role in _BOTH}


ROWS = TableRequirements(CATALOGUE, TABLE, fill_clause="3.3")
TRANSPORT = transport_requirements(CATALOGUE, "3.2.5", _BOTH, _BOTH, leaving=[CHARGER])

for _role in _BOTH:
    _untestable(
        _role,
        "physical-layer",
        "3.1",
        "The CAN interface meets ISO 11898-1 and SAE J1939-14 at 500 kbit/s.",
        "levels and bit timing need an oscilloscope; frames only show that the bit rate is usable",
    )

LEGAL_VALUES = _of_both("legal-values", "3.3", "Any legal field value leads on to charging.")
NOISE = _of_both("noise", "3.3", "Foreign and malformed frames do not disturb a session.")

ORDER = {
    stage: {
        role: _shall(
            role,
            f"stage.{stage}",
            stage.clause,
            f"In the {stage.name.replace('-', ' ')} stage it sends "
            f"{', '.join(each.code for each in stage.messages if each.sender == role)}, "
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
    "3.5.1",
    "It asks to confirm the offered address with a second random number, accepts it, and uses it.",
)
IGNORES_OTHERS = _shall(
    BATTERY,
    "address.others",
    "3.5.1",
    "It ignores an offer or a confirmation that carries another battery's random number.",
)
CLAIMS_AGAIN = _shall(
    BATTERY, "address.refused", "3.5.1", "When its address is refused, it claims again from BBC."
)
DECLINES_UNUSABLE = _should(
    BATTERY, "address.unusable", "3.5.1", "It does not take the charger's own address."
)
RANDOM_CLAIMS = _shall(
    BATTERY, "address.random", "3.5.1", "Its random numbers differ from one claim to the next."
)
OFFERS_ADDRESS = _shall(
    CHARGER,
    "address.offers",
    "3.5.1",
    "It answers a claim, and confirms its offer, each with the battery's own random number.",
)
SETTLES_COLLISION = _shall(
    CHARGER,
    "address.collision",
    "3.5.1",
    "Of two batteries that drew the same number, the first to confirm gets the address and the "
    "second is refused.",
)
RESPECTS_DECLINE = _shall(
    CHARGER,
    "address.declined",
    "3.5.1",
    "It does not use an address that the battery declined, and serves the battery's next claim.",
)
KEEPS_ADDRESS_UNIQUE = _shall(
    CHARGER, "address.unique", "3.5.1", "It gives an address in use to no other battery."
)

# A full charger
BULK_ADDRESSES = _shall(
    CHARGER, "bulk.addresses", "3.5.1", "It gives each battery of a full charger its own address."
)
BULK_SERVES = _shall(
    CHARGER,
    "bulk.service",
    "3.5",
    "It answers and charges every battery of a full charger in time.",
)
BULK_KEEPS_APART = _shall(
    CHARGER,
    "bulk.crosstalk",
    "3.5",
    "Each battery of a full charger gets its own response, log requests and current.",
)
BULK_ISOLATES = _shall(
    CHARGER, "bulk.isolation", "3.5", "A battery that fails disturbs the charge of no other."
)

# Handshake
ANNOUNCES_BIN = _shall(BATTERY, "handshake.bin", "3.5.2.3", "It announces its declared BIN.")
ANNOUNCES_VERSION = _of_both(
    "handshake.version", "3.5.2.3", "It announces the newest protocol version that it declares."
)
_VERSION_TEXTS = {
    1: (
        "It confirms the version of a charger that has its own, and goes on.",
        "It acknowledges a battery that has its own version, and goes on.",
    ),
    2: (
        "It steps down to an older charger's version that it declares, and goes on.",
        "It acknowledges a newer battery that steps down to its version, and goes on.",
    ),
    3: (
        "It confirms its own version to a charger that is too old, and stops when refused.",
        "It refuses a battery that insists on a newer version, and stops.",
    ),
    4: (
        "It confirms its own version to a newer charger, and stops when refused.",
        "It refuses an older version that it does not declare, and stops.",
    ),
    5: (
        "It confirms its own version to a newer charger, and goes on when acknowledged.",
        "It acknowledges an older version that it declares, and goes on.",
    ),
}
VERSION_CASE = {
    number: {
        role: _shall(role, f"version.case-{number}", "A.1", text)
        for role, text in zip(_BOTH, texts, strict=True)
    }
    for number, texts in _VERSION_TEXTS.items()
}

# Authenticity
RESPONDS = _of_both(
    "authenticity.response", "3.5.3", "It answers a challenge with the algorithm's result."
)
CHALLENGES_AFRESH = _of_both(
    "authenticity.challenge", "3.5.3", "Its challenge differs from one session to the next."
)

# Configuration and charging
CONSISTENT_LIMITS = _should(
    BATTERY,
    "parameters.consistent",
    "3.5.5.3",
    "Its termination current is at most its bulk current, and that at most its maximum.",
)
DEMANDS_WITHIN_LIMITS = _should(
    BATTERY, "demand.within-limits", "3.5.6", "It demands no more than its own BCP allows."
)
SETS_CLOCK = _shall(
    BATTERY,
    "time.set",
    "3.5.5.3",
    "It sets its clock from CTS, as the timestamp of its charging log shows.",
    weak="the draft leaves the formats of both CTS and the timestamp open",
)
CLOCK_RUNS = _shall(CHARGER, "time.runs", "3.5.5.3", "The time in CTS is that of a running clock.")
FOLLOWS_DEMAND = _shall(
    CHARGER,
    "output.follows",
    "3.5.6",
    "When the demand falls, its output falls to no more than it.",
)

# Suspension
SUSPENDS: dict[Code, Requirement] = {}
SUSPENSION_VALUES: dict[Code, Requirement] = {}
REACTS: dict[Code, Requirement] = {}
for _role, _peer, _name, _clause, _codes, _makers in (
    (BATTERY, CHARGER, "BTS", "3.5.6.4", codes.BTS_CODES, codes.BATTERY_MAKERS),
    (CHARGER, BATTERY, "CST", "3.5.6.5", codes.CST_CODES, codes.CHARGER_MAKERS),
):
    for _code in _codes:
        _key, _label = f"{_name}.{_code.value:04X}", f"{_name} {_code}"
        SUSPENDS[_code] = _shall(
            _role, f"{_key}.sent", _clause, f"It sends {_label} and stops when {_code.reason}."
        )
        _text = f"{_label} carries {_code.carries.value}."
        if _code.carries is Carries.UNSPECIFIED:
            _untestable(_role, f"{_key}.values", _clause, _text, "any eight bytes could be right")
        else:
            SUSPENSION_VALUES[_code] = _shall(_role, f"{_key}.values", _clause, _text)
    for _code in (*_codes, _makers):
        _next = (
            "goes on to the charging log" if _code.severity is Severity.NORMAL else "starts afresh"
        )
        REACTS[_code] = _shall(
            _peer,
            f"{_name}.{_code.value:04X}.received",
            _clause,
            f"On {_name} {_code} it stops charging and {_next}.",
        )

# End of charging
ENTERS_DRIVE_MODE = _shall(
    BATTERY,
    "mode.changes",
    "3.5.8",
    "It acknowledges CCM, and then, being in drive mode, does not claim a charging address.",
)
REPORTS_MODE_FAILURE = _shall(
    BATTERY, "mode.failure", "3.5.8", "When it cannot change its mode, it answers CCM with FFh."
)
SUSPENDS_ON_MODE_FAILURE = _shall(
    CHARGER, "mode.failure", "3.5.8", "When the battery cannot change its mode, it sends an error."
)

TIMES_OUT = {
    wait: _shall(
        flow.waiter(wait),
        f"timeout.{wait}",
        "3.5.9",
        f"It waits 5 s for {'the next' if wait.under_way else 'a correct'} {wait.awaited}, then "
        f"names it in {'BMT' if flow.waiter(wait) == BATTERY else 'CTM'} and starts afresh.",
    )
    for wait in flow.WAITS
}
