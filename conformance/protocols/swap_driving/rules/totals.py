"""The master's totals against its slaves' reports.

The master's own share never shows on the bus, so a trace can only put bounds on them.
"""

from collections import deque

from conformance.core.rules import Rule, RuleContext
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.protocols.swap_driving import codes
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need

REACTION = 2.0
"""How long a master may take to work a slave's report in. The draft gives no figure."""
_LONGEST_REPORT_GAP = 1.2
_MOST_REPORTS = 128


class TotalsRule(Rule):
    names = ("BEV", "BST", "VST", "VCA", "VAS", "BMR")

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._reports: dict[int, deque[Received]] = {}
        self._batteries: set[int] = set()
        self._saw_address_stage = False

    def observe(self, event: Event) -> None:
        if not isinstance(event, Received) or not event.readable:
            return
        if event.message is m.VAS:
            self._batteries.add(event.address)
            self._saw_address_stage = True
        elif event.sender == m.BATTERY:
            self._batteries.add(event.source)
        if event.message is m.VCA or codes.ends_the_drive(event):
            self._reports.clear()
        elif event.message is m.BEV and event.destination in m.ADDRESSES:
            self._note(event)
        elif event.message is m.BEV and not event.by_tester:
            self._judge(event)

    def _note(self, report: Received) -> None:
        reports = self._reports.setdefault(report.source, deque(maxlen=_MOST_REPORTS))
        if reports and report.time - reports[-1].time > _LONGEST_REPORT_GAP:
            reports.clear()
        reports.append(report)
        while len(reports) > 1 and reports[1].time <= report.time - REACTION:
            reports.popleft()

    def _judge(self, total: Received) -> None:
        steady = [
            reports
            for reports in self._reports.values()
            if reports[-1].destination == total.source
            and reports[0].time <= total.time - REACTION
            and reports[-1].time >= total.time - _LONGEST_REPORT_GAP
        ]
        if not steady:
            return
        least = min(0xFFFF, sum(min(each.energy for each in reports) for reports in steady))
        # A larger sum may still be wrong, so it is no pass.
        if total.energy < least:
            expected = f"at least the {least} Wh of its {len(steady)} slaves"
            self.ledger.broke(need.SUMS_ENERGY, expected, f"{total.energy} Wh", total)
        # It counts the batteries at the first start, which the trace may not show.
        count = len(self._batteries if self._saw_address_stage else m.ADDRESSES)
        for name, requirement in need.LIMITS_CURRENT.items():
            weakest = min(max(each.fields[name] for each in reports) for reports in steady)
            most, given = round(weakest * count, 2), total.fields[name]
            if given > most:
                expected = f"at most {count} times the {weakest} A of the weakest slave"
                self.ledger.broke(requirement, expected, f"{given} A", total)
            elif given == round(weakest * (len(steady) + 1), 2):
                self.ledger.held(requirement)
