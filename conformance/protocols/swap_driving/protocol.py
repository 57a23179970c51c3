"""swap-driving as the suite sees it."""

from conformance.core.course import Signal
from conformance.core.protocol import MAIN_LINK, LinkUse, Protocol, Role
from conformance.core.rules import Rule, RuleContext
from conformance.j1939.protocol_parts import ProtocolParts
from conformance.j1939.rules.period import PeriodRule
from conformance.protocols.swap import SPECIFICATION
from conformance.protocols.swap.authenticity_rule import AuthenticityRule
from conformance.protocols.swap_driving import controls, flow, probes, variants
from conformance.protocols.swap_driving.declarations import BatteryDeclaration, VehicleDeclaration
from conformance.protocols.swap_driving.faults.battery import battery_faults
from conformance.protocols.swap_driving.faults.vehicle import vehicle_faults
from conformance.protocols.swap_driving.lock_smart import LockSmartBattery
from conformance.protocols.swap_driving.messages import BATTERY, VEHICLE
from conformance.protocols.swap_driving.readings import READINGS
from conformance.protocols.swap_driving.requirements import CATALOGUE, RESPONDS, ROWS, TRANSPORT
from conformance.protocols.swap_driving.rules.identity import IdentityRule
from conformance.protocols.swap_driving.rules.order import OrderRule
from conformance.protocols.swap_driving.rules.periods import DrivePeriodRule
from conformance.protocols.swap_driving.rules.roles import AddressRule, RoleRule
from conformance.protocols.swap_driving.rules.stopping import CeasingRule, StopRule
from conformance.protocols.swap_driving.rules.totals import TotalsRule
from conformance.protocols.swap_driving.vehicle import Vehicle

_PARTS = ProtocolParts(ROWS, TRANSPORT)
_LINKS = {MAIN_LINK: LinkUse("can", {"bitrate": 500_000})}
_OWN_RULES = (
    DrivePeriodRule,
    OrderRule,
    AddressRule,
    RoleRule,
    TotalsRule,
    StopRule,
    CeasingRule,
    IdentityRule,
)


def _rules(context: RuleContext) -> list[Rule]:
    return [
        *(rule for rule in _PARTS.rules(context) if not isinstance(rule, PeriodRule)),
        *(kind(context) for kind in _OWN_RULES),
        AuthenticityRule(context, ("VAR", "BAR", "BRA", "VRA"), RESPONDS),
    ]


PROTOCOL = Protocol(
    id=CATALOGUE.protocol,
    title="Battery swapping: driving",
    specification=SPECIFICATION,
    requirements=CATALOGUE,
    decoder=_PARTS.decoder,
    rules=_rules,
    recognise=_PARTS.recognise,
    readings=READINGS,
    cases=f"{__package__}.cases",
    exporters={"dbc": _PARTS.dbc},
    stages={message.code: stage.name for message, stage in flow.STAGE_OF.items()},
    signals=(
        Signal("BEV", "energy", "Available energy", "Wh"),
        Signal("BEV", "max_current", "Current limit", "A"),
        Signal("VDS", "current", "Controller current", "A"),
        Signal("VDS", "voltage", "Controller voltage", "V"),
        Signal("VPM", "speed", "Speed", "km/h"),
    ),
    roles=(
        Role(
            BATTERY,
            LockSmartBattery,
            probes.probe_battery,
            _LINKS,
            BatteryDeclaration,
            controls.BATTERY_CONTROLS,
            battery_faults,
            variants.battery_variants,
            silence_hints=["Mode: the battery must be in drive mode, not charge mode."],
        ),
        Role(
            VEHICLE,
            Vehicle,
            probes.probe_vehicle,
            _LINKS,
            VehicleDeclaration,
            controls.VEHICLE_CONTROLS,
            vehicle_faults,
            variants.vehicle_variants,
            silence_hints=[
                "Ignition: the vehicle must be on. If it sends VSM only when the key is turned, "
                "add [controls.power_cycle] to the profile."
            ],
        ),
    ),
)
