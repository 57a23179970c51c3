"""Decides which nodes of a trace are judged, and hands an EDS to its judge."""

from collections.abc import Iterable

from conformance.captures.eds import Section
from conformance.core.ledger import Ledger
from conformance.core.rules import Rule, RuleContext
from conformance.core.trace import Event
from conformance.protocols.cia418 import decoder as d
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.claims import is_battery
from conformance.protocols.cia418.data_sheet import DataSheet
from conformance.protocols.cia418.eds_judge import judge_sheet
from conformance.protocols.cia418.node_rules import (
    DictionaryRule,
    FormatRule,
    NodeRule,
    ObedienceRule,
    PeriodRule,
)
from conformance.protocols.cia418.node_story import NodeStory


def rules(context: RuleContext) -> Iterable[Rule]:
    return [LiveRule(context)] if context.live else [CaptureRule(context), SheetRule(context)]


class LiveRule(Rule):
    """The device under test is the first node to which the tester makes an SDO request."""

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._node: int | None = context.declared.node_id
        self._format = FormatRule(context)

    def observe(self, event: Event) -> None:
        if isinstance(event, d.Message):
            if self._node is None and event.by_tester and event.name == d.REQUEST:
                self._node = event.node
            if event.node == self._node:
                self._format.observe(event)


class _Node:
    """Keeps its findings apart until the end, when it is known whether the node is a battery."""

    def __init__(self, node: int, whole: RuleContext) -> None:
        self.context = RuleContext(whole.evidence, tolerances=whole.tolerances)
        self.story = NodeStory(node)
        kinds = (FormatRule, ObedienceRule, PeriodRule, DictionaryRule)
        self.rules: list[NodeRule] = [kind(self.context) for kind in kinds]

    def observe(self, message: d.Message) -> None:
        self.story.observe(message)
        for rule in self.rules:
            rule.observe(message)

    def hand_over(self, ledger: Ledger) -> None:
        for rule in self.rules:
            rule.finish()
        self.context.settle()
        for requirement, own in self.context.ledger.tallies.items():
            tally = ledger.tallies[requirement]
            tally.held += own.held
            tally.broken += own.broken
            tally.breach = tally.breach or own.breach
            tally.warning = tally.warning or own.warning
            tally.doubt = tally.doubt or own.doubt
            tally.measurements += own.measurements


class CaptureRule(Rule):
    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._nodes: dict[int, _Node] = {}

    def observe(self, event: Event) -> None:
        if not isinstance(event, d.Message):
            return
        if event.node in wire.NODES:
            if event.node not in self._nodes:
                self._nodes[event.node] = _Node(event.node, self.context)
            self._nodes[event.node].observe(event)
        elif event.name == d.NMT and event.data[1:2] == bytes([wire.ALL_NODES]):
            for node in self._nodes.values():
                node.observe(event)

    def finish(self, end: float) -> None:
        heard = [node for _, node in sorted(self._nodes.items()) if node.story.is_node]
        judged = [node for node in heard if is_battery(node.story.device_type or 0)]
        for node in heard:
            self.context.summary += node.story.lines(end, self.context.evidence.clock)
        if heard and not judged:
            judged = [node for node in heard if node.story.device_type is None]
            self.context.summary.append(
                "No node shows itself to be a battery, so only the rules of CANopen were applied, "
                "to each node of unknown type. Record the charger reading 1000h to judge more."
            )
        for node in judged:
            node.hand_over(self.ledger)


class SheetRule(Rule):
    names = (d.SECTION,)

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._sections: list[Section] = []

    def observe(self, event: Event) -> None:
        assert isinstance(event, d.SheetSection)
        self._sections.append(event.section)

    def finish(self, end: float) -> None:
        if not self._sections:
            return
        sheet = DataSheet(self._sections)
        info = sheet.device_info or Section("", 0)
        named = {"maker": info.text("VendorName"), "model": info.text("ProductName")}
        self.ledger.identity.update({key: text for key, text in named.items() if text})
        self.context.summary.append(
            f"A description of {' '.join(named.values()).strip() or 'an unnamed device'}, with "
            f"{len(sheet.objects)} objects. Only the file is judged, not the device."
        )
        judge_sheet(sheet, self.ledger)
