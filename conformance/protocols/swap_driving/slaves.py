"""What a master knows of its slaves, and the totals that it presents to the vehicle."""

from conformance.core.clock import now
from conformance.j1939.events import Received
from conformance.j1939.repeater import Values
from conformance.protocols.swap.role import TIME_LIMIT

_MOST_ENERGY, _MOST_CURRENT = 0xFFFF, 655.35


class Slaves:
    def __init__(self) -> None:
        self.reports: dict[int, Received] = {}
        """The latest BPE or BEV of each."""
        self.silence_limit = TIME_LIMIT

    def drop(self, address: int) -> None:
        self.reports.pop(address, None)

    def present(self, own: Values) -> list[Values]:
        heard_since = now() - self.silence_limit
        return [own, *(each.fields for each in self.reports.values() if each.time > heard_since)]

    def energy(self, own: Values) -> int:
        return min(_MOST_ENERGY, sum(int(each["energy"]) for each in self.present(own)))

    def current(self, limits: list[float]) -> float:
        """The weakest battery sets the limit for all, as they share the load."""
        return min(_MOST_CURRENT, min(limits) * len(limits))

    def state(self, own: Values) -> Values:
        limits = {
            name: self.current([each[name] for each in self.present(own) if name in each])
            for name in ("max_current", "max_regeneration")
        }
        return {**own, **limits, "energy": self.energy(own)}
