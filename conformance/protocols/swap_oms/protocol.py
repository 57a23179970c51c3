"""swap-oms as the suite sees it."""

from conformance.core.protocol import MAIN_LINK, LinkUse, Protocol, Role
from conformance.protocols.swap import SPECIFICATION
from conformance.protocols.swap_oms import controls, faults, probes, schemas, variants
from conformance.protocols.swap_oms.charger import Charger
from conformance.protocols.swap_oms.declarations import ChargerDeclaration, ServerDeclaration
from conformance.protocols.swap_oms.events import OmsDecoder, count_recognised
from conformance.protocols.swap_oms.operations import CHARGER, SERVER
from conformance.protocols.swap_oms.readings import READINGS
from conformance.protocols.swap_oms.requirements import CATALOGUE
from conformance.protocols.swap_oms.rules import rules
from conformance.protocols.swap_oms.server import Oms
from conformance.protocols.swap_oms.slot import CAN_LINK

# Until a profile names a port, the tester listens on a free one of loopback.
_HTTP = LinkUse("http", {"listen": "http://127.0.0.1:0"})

PROTOCOL = Protocol(
    id=CATALOGUE.protocol,
    title="Battery swapping: charger and OMS",
    specification=SPECIFICATION,
    requirements=CATALOGUE,
    decoder=lambda context: OmsDecoder(context.readings),
    rules=rules,
    recognise=count_recognised,
    readings=READINGS,
    cases=f"{__package__}.cases",
    exporters={"json-schema": schemas.json_schema, "openapi": schemas.openapi},
    # The tightest limit on this link is the 0.4 s around a heartbeat.
    tolerable_stall=0.3,
    roles=(
        Role(
            CHARGER,
            Charger,
            probes.probe_charger,
            {MAIN_LINK: _HTTP, CAN_LINK: LinkUse("can", {"bitrate": 500_000})},
            ChargerDeclaration,
            controls.CHARGER_CONTROLS,
            faults.charger_faults,
            variants.charger_variants,
            silence_hints=["Path: declare.path must be where the charger takes requests."],
        ),
        Role(
            SERVER,
            Oms,
            probes.probe_server,
            {MAIN_LINK: _HTTP},
            ServerDeclaration,
            controls.SERVER_CONTROLS,
            faults.server_faults,
            variants.server_variants,
            silence_hints=["Registration: the OMS must know the charger in declare.serial."],
        ),
    ),
)
