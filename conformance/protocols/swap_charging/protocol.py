"""swap-charging as the suite sees it."""

from conformance.core.course import Signal
from conformance.core.protocol import MAIN_LINK, LinkUse, Protocol, Role
from conformance.core.rules import Rule, RuleContext
from conformance.j1939.protocol_parts import ProtocolParts
from conformance.protocols.swap import SPECIFICATION
from conformance.protocols.swap_charging import controls, faults, probes, variants
from conformance.protocols.swap_charging.battery import Battery
from conformance.protocols.swap_charging.charger import Charger
from conformance.protocols.swap_charging.declarations import BatteryDeclaration, ChargerDeclaration
from conformance.protocols.swap_charging.decoder import ChargingDecoder
from conformance.protocols.swap_charging.flow import STAGE_OF
from conformance.protocols.swap_charging.messages import BATTERY, CHARGER
from conformance.protocols.swap_charging.readings import READINGS
from conformance.protocols.swap_charging.requirements import CATALOGUE, ROWS, TRANSPORT
from conformance.protocols.swap_charging.rules import session_rules
from conformance.protocols.swap_charging.rules.attributable import AddressedPeriods

_PARTS = ProtocolParts(ROWS, TRANSPORT)
_LINKS = {MAIN_LINK: LinkUse("can", {"bitrate": 500_000})}


def _rules(context: RuleContext) -> list[Rule]:
    return session_rules(context, _PARTS.rules(context, AddressedPeriods))


PROTOCOL = Protocol(
    id=CATALOGUE.protocol,
    title="Battery swapping: charging",
    specification=SPECIFICATION,
    requirements=CATALOGUE,
    decoder=lambda context: ChargingDecoder(context.readings),
    rules=_rules,
    recognise=_PARTS.recognise,
    readings=READINGS,
    cases=f"{__package__}.cases",
    exporters={"dbc": _PARTS.dbc},
    stages={message.code: stage.name for message, stage in STAGE_OF.items()},
    signals=(
        Signal("BCD", "voltage", "Demanded voltage", "V"),
        Signal("CCS", "voltage", "Output voltage", "V"),
        Signal("BCD", "current", "Demanded current", "A"),
        Signal("CCS", "current", "Output current", "A"),
        Signal("BCS", "soc", "State of charge", "%"),
    ),
    roles=(
        Role(
            BATTERY,
            Battery,
            probes.probe_battery,
            _LINKS,
            BatteryDeclaration,
            controls.BATTERY_CONTROLS,
            faults.battery_faults,
            variants.battery_variants,
            silence_hints=["Mode: the battery must be in charge mode, not drive mode."],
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
            silence_hints=["Channel: the charger may need to sense a battery in the slot."],
        ),
    ),
)
