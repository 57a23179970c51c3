"""swap-ble as the suite sees it."""

from conformance.core.protocol import MAIN_LINK, LinkUse, Protocol, Role
from conformance.protocols.swap import SPECIFICATION
from conformance.protocols.swap_ble import (
    battery_faults,
    controls,
    handheld_faults,
    probes,
    variants,
)
from conformance.protocols.swap_ble.battery import Battery
from conformance.protocols.swap_ble.characteristics import BATTERY, CAN_LINK, HANDHELD
from conformance.protocols.swap_ble.declarations import BatteryDeclaration, HandheldDeclaration
from conformance.protocols.swap_ble.decoder import SwapBleDecoder, recognise
from conformance.protocols.swap_ble.handheld import Handheld
from conformance.protocols.swap_ble.readings import READINGS
from conformance.protocols.swap_ble.requirements import CATALOGUE
from conformance.protocols.swap_ble.rules import ValueRule, WriteRule

PROTOCOL = Protocol(
    id=CATALOGUE.protocol,
    title="Battery swapping: Bluetooth service and handheld",
    specification=SPECIFICATION,
    requirements=CATALOGUE,
    decoder=SwapBleDecoder,
    rules=lambda context: [ValueRule(context), WriteRule(context)],
    recognise=recognise,
    readings=READINGS,
    cases=f"{__package__}.cases",
    roles=(
        Role(
            BATTERY,
            Battery,
            probes.probe_battery,
            {
                MAIN_LINK: LinkUse("ble", {"device_is": "peripheral"}),
                CAN_LINK: LinkUse("can", {"bitrate": 500_000}),
            },
            BatteryDeclaration,
            controls.BATTERY_CONTROLS,
            battery_faults.faults,
            variants.battery_variants,
            silence_hints=["Address: adapter.address must be the MAC address on its label."],
        ),
        Role(
            HANDHELD,
            Handheld,
            probes.probe_handheld,
            {MAIN_LINK: LinkUse("ble", {"device_is": "central"})},
            HandheldDeclaration,
            controls.HANDHELD_CONTROLS,
            handheld_faults.faults,
            variants.handheld_variants,
            silence_hints=[
                "Address: the app must be given the address that the control names.",
                "Service: an app that filters by UUID needs its own in declare.service_uuid.",
            ],
        ),
    ),
)
