"""What a battery says about itself."""

from conformance.core.rules import Rule, RuleContext
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need

_MOST_NAMED = 60


class BatteryRule(Rule):
    """What a battery says about itself must hang together."""

    names = ("BMH", "CHM", "BCP", "BCD")

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._limits: dict[int, Received] = {}
        self._named: set[str] = set()

    def observe(self, event: Event) -> None:
        if not isinstance(event, Received) or not event.readable or event.by_tester:
            return
        if event.message in (m.BMH, m.CHM):
            self._identify(event)
        elif event.message is m.BCP:
            self._limits[event.source] = event
            rising = event.termination_current <= event.bulk_current <= event.max_current
            expected = "termination current <= bulk current <= maximum current"
            self.ledger.judge(need.CONSISTENT_LIMITS, rising, expected, _shown(event), event)
        elif limits := self._limits.get(event.source):
            within = event.current <= limits.max_current and event.voltage <= limits.max_voltage
            expected = f"at most {limits.max_current} A and {limits.max_voltage} V"
            self.ledger.judge(need.DEMANDS_WITHIN_LIMITS, within, expected, _shown(event), event)

    def _identify(self, hello: Received) -> None:
        identity, is_battery = self.ledger.identity, hello.message is m.BMH
        if self.context.live:
            identity.update(firmware=hello.firmware, protocol=hello.version)
            self.ledger.observed["versions"] = hello.version
            if is_battery:
                identity["serial"] = self.ledger.observed["bin"] = hello.bin
            return
        # The first device of each role stands for it in a drafted profile.
        shown = {"firmware": hello.firmware, "versions": hello.version}
        for key, text in (shown | {"bin": hello.bin} if is_battery else shown).items():
            self.ledger.observed.setdefault(f"{hello.message.sender} {key}", text)
        versions = f"firmware {hello.firmware}, protocol {hello.version}"
        if not is_battery:
            identity["charger"] = versions
        elif hello.bin not in self._named and len(self._named) < _MOST_NAMED:
            self._named.add(hello.bin)
            identity[f"battery {len(self._named)}"] = f"{hello.bin}, {versions}"


def _shown(event: Event) -> str:
    return ", ".join(f"{name} {text}" for name, text in event.shown_fields().items())
