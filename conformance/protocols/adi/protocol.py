"""The ADBMS master board protocol as the suite sees it."""

from conformance.core.course import Signal
from conformance.core.protocol import MAIN_LINK, LinkUse, Protocol, Role
from conformance.core.readings import Readings
from conformance.core.rules import Rule, RuleContext
from conformance.core.serial import count_messages
from conformance.protocols.adi.board import Board
from conformance.protocols.adi.controls import CONTROLS
from conformance.protocols.adi.declarations import BoardDeclaration
from conformance.protocols.adi.events import AdiDecoder
from conformance.protocols.adi.faults import board_faults
from conformance.protocols.adi.frames import BOARD
from conformance.protocols.adi.probes import probe_board
from conformance.protocols.adi.readings import READINGS
from conformance.protocols.adi.requirements import CATALOGUE
from conformance.protocols.adi.rules import DataRule, FrameRule
from conformance.protocols.adi.session_rules import IntervalRule, ResponseRule
from conformance.protocols.adi.variants import board_variants


def _rules(context: RuleContext) -> list[Rule]:
    return [rule(context) for rule in (FrameRule, DataRule, ResponseRule, IntervalRule)]


PROTOCOL = Protocol(
    id=CATALOGUE.protocol,
    title="ADBMS1818/1816 master board",
    specification="eInfochips BMS Communication Protocol Specification 0.6",
    requirements=CATALOGUE,
    decoder=lambda context: AdiDecoder(context.readings),
    rules=_rules,
    recognise=lambda records: count_messages(AdiDecoder(Readings()), records),
    readings=READINGS,
    cases=f"{__package__}.cases",
    signals=[
        Signal("measure-response", "stack_voltage", "Stack voltage", "V"),
        Signal("measure-response", "die_temperature", "Die temperature", "°C"),
    ],
    roles=(
        Role(
            BOARD,
            Board,
            probe_board,
            {MAIN_LINK: LinkUse("serial", {"baudrate": 115200})},
            BoardDeclaration,
            CONTROLS,
            board_faults,
            board_variants,
            silence_hints=["GUI: close the maker's GUI, which holds the port."],
        ),
    ),
)
