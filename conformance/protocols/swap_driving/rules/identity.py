"""Notes what each device says about itself, for the report."""

from conformance.core.rules import Rule
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.protocols.swap_driving import messages as m

_KEYS = {"bin": "serial", "vin": "serial", "firmware": "firmware", "version": "protocol version"}


class IdentityRule(Rule):
    names = ("BHM", "VHM", "BPV", "VPV", "VOC", "VDL")

    def observe(self, event: Event) -> None:
        if not isinstance(event, Received) or not event.readable or event.by_tester:
            return
        who = f"battery {event.source:02X}h " if event.sender == m.BATTERY else "vehicle "
        for name in event.fields.keys() & _KEYS.keys():
            prefix = "" if self.context.live else who
            self.ledger.identity[prefix + _KEYS[name]] = event.fields[name]
        for name in event.fields.keys() & {"bin", "vin"}:
            self.ledger.observed[name] = event.fields[name]
        if event.message.optional:
            self.ledger.observed["open_commands"] = "true"
