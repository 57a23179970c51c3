"""cia418 as the suite sees it."""

from conformance.core.course import Signal
from conformance.core.protocol import MAIN_LINK, LinkUse, Protocol, Role
from conformance.protocols.cia418.controls import CONTROLS
from conformance.protocols.cia418.declarations import BatteryDeclaration
from conformance.protocols.cia418.decoder import CanopenDecoder, recognise
from conformance.protocols.cia418.faults import battery_faults
from conformance.protocols.cia418.readings import READINGS
from conformance.protocols.cia418.reference.battery import Battery
from conformance.protocols.cia418.reference.dictionary import Dictionary
from conformance.protocols.cia418.reference.eds_export import export_eds
from conformance.protocols.cia418.requirements import BATTERY, CATALOGUE
from conformance.protocols.cia418.rules import rules
from conformance.protocols.cia418.survey import probe
from conformance.protocols.cia418.variants import battery_variants

PROTOCOL = Protocol(
    id=CATALOGUE.protocol,
    title="CANopen battery modules",
    specification="CiA 418 version 1.2.0",
    requirements=CATALOGUE,
    decoder=CanopenDecoder,
    rules=rules,
    recognise=recognise,
    readings=READINGS,
    cases=f"{__package__}.cases",
    exporters={"eds": lambda: export_eds(Dictionary(minimal=False))},
    signals=(
        Signal("TPDO1", "temperature", "Temperature (TPDO1)", "°C"),
        Signal("TPDO2", "temperature", "Temperature (TPDO2)", "°C"),
        Signal("TPDO2", "battery_voltage", "Voltage", "V"),
        Signal("TPDO3", "charge_current_requested", "Current requested", "A"),
        Signal("TPDO3", "battery_state_of_charge", "State of charge", "%"),
    ),
    roles=(
        Role(
            BATTERY,
            Battery,
            probe,
            {MAIN_LINK: LinkUse("can", {"bitrate": 125_000})},
            BatteryDeclaration,
            CONTROLS,
            battery_faults,
            battery_variants,
            silence_hints=[
                "Node id: correct declare.node_id, or leave it out to have it searched for.",
                "Pilot signal: the battery may sleep until its pilot circuit is closed.",
            ],
        ),
    ),
)
