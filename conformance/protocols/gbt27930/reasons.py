"""Why a charge ends: the flags of BST, CST and BSM, and how appendix C has each handled."""

from dataclasses import dataclass
from enum import StrEnum

from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.gbt27930 import messages as m

SET, UNTRUSTED = 1, 2


class Handling(StrEnum):
    SHUT_DOWN = "a"
    REPLUG = "b"
    RECONNECT = "c"


@dataclass(frozen=True, eq=False)
class Reason:
    message: Message
    flag: str
    text: str
    handling: Handling | None = None
    value: int = SET
    is_fault: bool = True
    since_2023: bool = False

    @property
    def values(self) -> dict[str, int]:
        """What its message carries."""
        as_fault = {"fault_stop": SET} if self.message is m.CST and self.is_fault else {}
        return {self.flag: self.value, **as_fault}

    def is_in(self, event: Received) -> bool:
        return event.message is self.message and event.fields.get(self.flag) == self.value

    def __str__(self) -> str:
        if self.flag.endswith("_state"):
            return f"BSM.{self.flag.removesuffix('state')}{'high' if self.value == SET else 'low'}"
        return f"{self.message}.{self.flag}"


_A, _B, _C = Handling

_ALL = (
    Reason(m.BST, "soc_reached", "target SOC reached", is_fault=False),
    Reason(m.BST, "voltage_reached", "total voltage target reached", is_fault=False),
    Reason(m.BST, "cell_voltage_reached", "cell voltage target reached", is_fault=False),
    Reason(m.BST, "insulation_fault", "insulation fault", _A),
    Reason(m.BST, "output_connector_hot", "output connector too hot", _B),
    Reason(m.BST, "bms_hot", "BMS component too hot", _B),
    Reason(m.BST, "connector_fault", "charging connector fault", _B),
    Reason(m.BST, "pack_hot", "pack too hot", _B),
    Reason(m.BST, "relay_fault", "high-voltage relay fault"),
    Reason(m.BST, "point_2_fault", "voltage fault at detection point 2"),
    Reason(m.BST, "other_fault", "other fault"),
    Reason(m.BST, "overcurrent", "current above the demand", _B),
    Reason(m.BST, "voltage_abnormal", "voltage abnormal", _B),
    Reason(m.BST, "parameter_mismatch", "parameters do not match", since_2023=True),
    Reason(m.CST, "condition_reached", "preset condition reached", is_fault=False),
    Reason(m.CST, "manual_stop", "stopped by hand", is_fault=False),
    Reason(m.CST, "charger_hot", "charger too hot"),
    Reason(m.CST, "connector_fault", "charging connector fault", _B),
    Reason(m.CST, "interior_hot", "charger interior too hot", _C),
    Reason(m.CST, "energy_undeliverable", "demanded energy cannot be delivered", _C),
    Reason(m.CST, "emergency_stop", "emergency stop", _A),
    Reason(m.CST, "other_fault", "other fault"),
    Reason(m.CST, "current_mismatch", "current does not match", _C),
    Reason(m.CST, "voltage_abnormal", "voltage abnormal", _C),
    Reason(m.CST, "self_test_fault", "self-test fault", since_2023=True),
    Reason(m.CST, "precharge_fault", "precharge fault", since_2023=True),
    Reason(m.CST, "parameter_mismatch", "parameters do not match", since_2023=True),
    Reason(m.BSM, "cell_voltage_state", "cell voltage too high", _B),
    Reason(m.BSM, "cell_voltage_state", "cell voltage too low", _B, value=2),
    Reason(m.BSM, "soc_state", "SOC too high"),
    Reason(m.BSM, "soc_state", "SOC too low", value=2),
    Reason(m.BSM, "overcurrent", "over-current", _B),
    Reason(m.BSM, "overtemperature", "over-temperature", _B),
    Reason(m.BSM, "insulation_fault", "insulation abnormal", _A),
    Reason(m.BSM, "connector_fault", "output connector abnormal", _B),
)
REASONS = {str(each): each for each in _ALL}
BST_REASONS, CST_REASONS, ALARMS = (
    [each for each in _ALL if each.message is message] for message in (m.BST, m.CST, m.BSM)
)
ANSWER_FLAG = {m.BST: "charger_stopped", m.CST: "bms_stopped"}
"""Says that the other side stopped first."""
TRUSTABLE = ("overcurrent", "overtemperature", "insulation_fault", "connector_fault")
"""The flags of BSM whose value 10 means untrusted."""


def reasons_in(event: Received) -> list[Reason]:
    return [each for each in _ALL if each.is_in(event)]
