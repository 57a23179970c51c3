"""The JK protocol as the suite sees it."""

from conformance.core.course import Signal
from conformance.core.protocol import MAIN_LINK, LinkUse, Protocol, Role
from conformance.core.rules import Rule, RuleContext
from conformance.core.serial import count_messages
from conformance.protocols.jk import registers as r
from conformance.protocols.jk.bms import Bms
from conformance.protocols.jk.controls import CONTROLS
from conformance.protocols.jk.declarations import BmsDeclaration
from conformance.protocols.jk.events import JkDecoder
from conformance.protocols.jk.faults import bms_faults
from conformance.protocols.jk.frames import BMS
from conformance.protocols.jk.probes import probe_bms
from conformance.protocols.jk.readings import READINGS
from conformance.protocols.jk.requirements import CATALOGUE
from conformance.protocols.jk.rules import FrameRule, GapRule, ReplyRule, RequestRule
from conformance.protocols.jk.value_rule import ValueRule
from conformance.protocols.jk.variants import bms_variants


def _rules(context: RuleContext) -> list[Rule]:
    return [rule(context) for rule in (FrameRule, RequestRule, ReplyRule, GapRule, ValueRule)]


PROTOCOL = Protocol(
    id=CATALOGUE.protocol,
    title="JK BMS monitoring",
    specification="JK communication protocol between monitoring platform and BMS, V2.5",
    requirements=CATALOGUE,
    decoder=lambda context: JkDecoder(),
    rules=_rules,
    recognise=lambda records: count_messages(JkDecoder(), records),
    readings=READINGS,
    cases=f"{__package__}.cases",
    signals=[
        Signal("read-all-reply", each.name, each.title.capitalize(), each.unit)
        for each in (r.PACK_VOLTAGE, r.CURRENT, r.SOC)
    ],
    roles=(
        Role(
            BMS,
            Bms,
            probe_bms,
            {MAIN_LINK: LinkUse("serial", {"baudrate": 115200})},
            BmsDeclaration,
            CONTROLS,
            bms_faults,
            bms_variants,
            silence_hints=[
                "Port protocol: a newer board must be set to '000 4G-GPS', not to Modbus.",
                "Terminal: on a bus, declare.terminal must be the BMS's number.",
            ],
        ),
    ),
)
