"""gbt27930 as the suite sees it."""

from conformance.core.course import Signal
from conformance.core.protocol import MAIN_LINK, LinkUse, Protocol, Role
from conformance.core.rules import Rule, RuleContext
from conformance.j1939.protocol_parts import ProtocolParts
from conformance.protocols.gbt27930 import controls, faults, probes, variants
from conformance.protocols.gbt27930.bms import Bms
from conformance.protocols.gbt27930.charger import Charger
from conformance.protocols.gbt27930.declarations import BmsDeclaration, ChargerDeclaration
from conformance.protocols.gbt27930.editions import EditionDecoder
from conformance.protocols.gbt27930.messages import BMS, CHARGER, STAGES
from conformance.protocols.gbt27930.readings import READINGS
from conformance.protocols.gbt27930.requirements import CATALOGUE, ROWS, TRANSPORT
from conformance.protocols.gbt27930.rules.course import CourseRule
from conformance.protocols.gbt27930.rules.skimmer import skim

_PARTS = ProtocolParts(ROWS, TRANSPORT)
_LINKS = {MAIN_LINK: LinkUse("can", {"bitrate": 250_000})}
_PLUG = "Plug: bind the controls unplug and plug_in, so that each case can start a new charge."


def _rules(context: RuleContext) -> list[Rule]:
    return [CourseRule(context), *_PARTS.rules(context)]


PROTOCOL = Protocol(
    id=CATALOGUE.protocol,
    title="GB/T 27930 DC charging",
    specification="GB/T 27930-2015",
    requirements=CATALOGUE,
    decoder=EditionDecoder,
    rules=_rules,
    skim=skim,
    recognise=_PARTS.recognise,
    readings=READINGS,
    cases=f"{__package__}.cases",
    exporters={"dbc": _PARTS.dbc},
    stages={each.code: stage for stage, messages in STAGES.items() for each in messages},
    signals=(
        Signal("BCL", "voltage", "Voltage demand", "V"),
        Signal("CCS", "voltage", "Charger voltage", "V"),
        Signal("BCS", "voltage", "Battery voltage", "V"),
        Signal("BCL", "current", "Current demand", "A"),
        Signal("CCS", "current", "Charger current", "A"),
        Signal("BCS", "current", "Battery current", "A"),
        Signal("BCS", "soc", "State of charge", "%"),
    ),
    roles=(
        Role(
            BMS,
            Bms,
            probes.probe_bms,
            _LINKS,
            BmsDeclaration,
            controls.BMS_CONTROLS,
            faults.bms_faults,
            variants.bms_variants,
            silence_hints=[
                "Wake-up: a vehicle needs auxiliary power on A+ and A-, and the resistor on CC2.",
                _PLUG,
            ],
        ),
        Role(
            CHARGER,
            Charger,
            probes.probe_charger,
            _LINKS,
            ChargerDeclaration,
            controls.CHARGER_CONTROLS,
            faults.charger_faults,
            variants.charger_variants,
            silence_hints=[
                "Start: a charger needs the resistor on CC1, a locked plug and a started charge.",
                _PLUG,
            ],
        ),
    ),
)
