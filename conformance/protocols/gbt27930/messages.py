"""The 22 messages of GB/T 27930-2015, with the forms that they had in 2011."""

from collections.abc import Mapping, Sequence
from typing import Any

from conformance.core.fields import Field, Number, Text, Unused
from conformance.core.layout import Layout, Tail
from conformance.j1939.clock_field import ClockField
from conformance.j1939.table import Form, Message, Table
from conformance.protocols.gbt27930.readings import CCS_LENGTH, EDITION

BMS, CHARGER = "bms", "charger"
BMS_ADDRESS, CHARGER_ADDRESS = 0xF4, 0x56
NO, YES = 0x00, 0xAA

_ADDRESSES = {BMS: frozenset({BMS_ADDRESS}), CHARGER: frozenset({CHARGER_ADDRESS})}
_ALL: list[Message] = []


class Version(Field):
    """The minor number in one byte, then the major in two; the value is text such as "1.1"."""

    def __init__(self, spn: int) -> None:
        super().__init__("version", 3, spn=spn, example="1.1")

    def from_raw(self, raw: int) -> str:
        return f"{raw >> 8}.{raw & 0xFF}"

    def to_raw(self, value: str) -> int:
        major, minor = value.split(".")
        return int(major) << 8 | int(minor)


def _row(
    code: str,
    title: str,
    pf: int,
    priority: int,
    period_ms: int,
    clauses: tuple[str, str],
    fields: Sequence[Field] | Layout,
    **own: Any,
) -> Message:
    sender, receiver = (BMS, CHARGER) if code[0] == "B" else (CHARGER, BMS)
    layout = fields if isinstance(fields, Layout) else Layout(*fields)
    ends = (sender, _ADDRESSES[sender], _ADDRESSES[receiver])
    _ALL.append(
        Message(code, title, pf << 8, priority, period_ms / 1000, *ends, layout, *clauses, **own)
    )
    return _ALL[-1]


def _in_2011(*fields: Field, **own: Any) -> list[Form]:
    return [Form(EDITION, "2011", Layout(*fields), **own)]


def _volts(name: str, spn: int) -> Number:
    return Number(name, 2, spn=spn, scale=0.1, unit="V")


def _amperes(name: str, spn: int) -> Number:
    """Charging current is negative."""
    return Number(name, 2, spn=spn, scale=0.1, offset=-400, unit="A", example=0)


def _cell_volts(name: str, spn: int, bits: int = 16) -> Number:
    return Number(name, bits=bits, spn=spn, scale=0.01, unit="V", ranges=[(0, 24)])


def _celsius(name: str, spn: int, **own: Any) -> Number:
    return Number(name, 1, spn=spn, offset=-50, unit="°C", ranges=[(-50, 200)], **own)


def _minutes(name: str, spn: int) -> Number:
    return Number(name, 2, spn=spn, unit="min", ranges=[(0, 600)])


def _energy(name: str, spn: int) -> Number:
    return Number(name, 2, spn=spn, scale=0.1, unit="kWh", ranges=[(0, 1000)])


def _percent(name: str, spn: int) -> Number:
    return Number(name, 1, spn=spn, unit="%", ranges=[(0, 100)])


def _two_bits(name: str, spn: int, values: Mapping[int, str]) -> Number:
    return Number(name, bits=2, spn=spn, values=values)


def _flags(spn: int, *names: str) -> list[Field]:
    return [_two_bits(name, spn, {0: "no", 1: "yes", 2: "untrusted"}) for name in names]


def _timeouts(first_spn: int, *names: str) -> list[Field]:
    return [_flags(first_spn + index, f"{name}_timeout")[0] for index, name in enumerate(names)]


def _optional(name: str, size: int, spn: int, **own: Any) -> Number:
    return Number(name, size, spn=spn, optional=True, **own)


_CHEMISTRIES = {
    1: "lead-acid",
    2: "NiMH",
    3: "LFP",
    4: "lithium manganate",
    5: "lithium cobaltate",
    6: "ternary",
    7: "lithium polymer",
    8: "lithium titanate",
    0xFF: "other",
}
_READY = {NO: "not ready", YES: "ready", 0xFF: "invalid"}
_LEVEL = {0: "normal", 1: "high", 2: "low"}
_OTHERS = Number("others", bits=6, optional=True)

# fmt: off
CHM = _row("CHM", "charger handshake", 0x26, 6, 250, ("9.1", "10.1.1"), [Version(2600)])
BHM = _row("BHM", "vehicle handshake", 0x27, 6, 250, ("9.1", "10.1.2"),
           [_volts("max_voltage", 2601)])
CRM = _row("CRM", "charger identification", 0x01, 6, 250, ("9.1", "10.1.3"), [
    Number("identified", 1, spn=2560, values={NO: "no", YES: "yes"}),
    Number("charger_number", 4, spn=2561), Text("region", 3, spn=2562, optional=True)])
_BRM_2011 = [
    Version(2565), Number("chemistry", 1, spn=2566, values=_CHEMISTRIES),
    Number("rated_capacity", 2, spn=2567, scale=0.1, unit="Ah"), _volts("rated_voltage", 2568),
    Text("maker", 4, spn=2569, optional=True), Field("pack_serial", 4, spn=2570, optional=True),
    _optional("production_year", 1, 2571, offset=1985, ranges=[(1985, 2235)]),
    _optional("production_month", 1, 2571, ranges=[(1, 12)]),
    _optional("production_day", 1, 2571, ranges=[(1, 31)]), _optional("charges", 3, 2572),
    _optional("ownership", 1, 2573, values={0: "leased", 1: "owned"}),
    _optional("reserved", 1, 2574), Text("vin", 17, spn=2575, optional=True)]
BRM = _row("BRM", "BMS and vehicle identification", 0x02, 7, 250, ("9.1", "10.1.4"),
           [*_BRM_2011, Field("software_version", 8, spn=2576, optional=True)],
           forms=_in_2011(*_BRM_2011))

BCP = _row("BCP", "battery charging parameters", 0x06, 7, 500, ("9.2", "10.2.1"), [
    _cell_volts("max_cell_voltage", 2816), _amperes("max_current", 2817),
    _energy("nominal_energy", 2818), _volts("max_voltage", 2819), _celsius("max_temperature", 2820),
    Number("soc", 2, spn=2821, scale=0.1, unit="%", ranges=[(0, 100)]), _volts("voltage", 2822)])
CTS = _row("CTS", "time synchronisation", 0x07, 6, 500, ("9.2", "10.2.2"), [
    ClockField("clock", bcd=True, spn=2823, optional=True, weak="sources differ on its encoding")],
    optional=True)
_CML_2011 = [_volts("max_voltage", 2824), _volts("min_voltage", 2825),
             _amperes("max_current", 2826)]
CML = _row("CML", "charger output limits", 0x08, 6, 250, ("9.2", "10.2.3"),
           [*_CML_2011, _amperes("min_current", 2827)], forms=_in_2011(*_CML_2011))
BRO = _row("BRO", "BMS ready", 0x09, 4, 250, ("9.2", "10.2.4"),
           [Number("ready", 1, spn=2829, values=_READY)])
CRO = _row("CRO", "charger ready", 0x0A, 4, 250, ("9.2", "10.2.5"),
           [Number("ready", 1, spn=2830, values=_READY)])

BCL = _row("BCL", "charging demand", 0x10, 6, 50, ("9.3", "10.3.1"), [
    _volts("voltage", 3072), _amperes("current", 3073),
    Number("mode", 1, spn=3074, values={1: "constant voltage", 2: "constant current"})])
BCS = _row("BCS", "overall battery status", 0x11, 7, 250, ("9.3", "10.3.2"), [
    _volts("voltage", 3075), _amperes("current", 3076), _cell_volts("max_cell_voltage", 3077, 12),
    Number("max_cell_group", bits=4, spn=3077), _percent("soc", 3078),
    _minutes("minutes_left", 3079)])
_CCS_2011 = [_volts("voltage", 3081), _amperes("current", 3082), _minutes("minutes_charged", 3083)]
_CCS = [*_CCS_2011, _two_bits("permitted", 3929, {0: "paused", 1: "permitted"}), Unused(6)]
CCS = _row("CCS", "charger status", 0x12, 6, 50, ("9.3", "10.3.3"), _CCS,
           forms=[Form(CCS_LENGTH, "8", Layout(*_CCS, Unused(8))), *_in_2011(*_CCS_2011)])
BSM = _row("BSM", "battery state", 0x13, 6, 250, ("9.3", "10.3.4"), [
    Number("max_cell_number", 1, spn=3085, offset=1), _celsius("max_temperature", 3086),
    Number("max_probe", 1, spn=3087, offset=1, ranges=[(1, 128)]),
    _celsius("min_temperature", 3088),
    Number("min_probe", 1, spn=3089, offset=1, ranges=[(1, 128)]),
    _two_bits("cell_voltage_state", 3090, _LEVEL), _two_bits("soc_state", 3091, _LEVEL),
    *_flags(3092, "overcurrent"), *_flags(3093, "overtemperature"),
    *_flags(3094, "insulation_fault"), *_flags(3095, "connector_fault"),
    _two_bits("permitted", 3096, {0: "forbidden", 1: "permitted"}), Unused(2)])
_CELL = Layout(_cell_volts("voltage", 3101, 12), Number("group", bits=4, spn=3101))
BMV = _row("BMV", "cell voltages", 0x15, 7, 10_000, ("9.3", "10.3.5"),
           Layout(tail=Tail("cells", 1, 256, _CELL)), optional=True)
_PROBE = Layout(_celsius("temperature", 3361, optional=True))
BMT = _row("BMT", "temperatures", 0x16, 7, 10_000, ("9.3", "10.3.6"),
           Layout(tail=Tail("probes", 1, 128, _PROBE)), optional=True)
BSP = _row("BSP", "reserved data", 0x17, 7, 10_000, ("9.3", "10.3.7"),
           Layout(tail=Tail("reserved", 1, 16)), optional=True)
BST = _row("BST", "BMS stops", 0x19, 4, 10, ("9.3", "10.3.8"), [
    *_flags(3511, "soc_reached", "voltage_reached", "cell_voltage_reached", "charger_stopped"),
    *_flags(3512, "insulation_fault", "output_connector_hot", "bms_hot", "connector_fault",
            "pack_hot", "relay_fault", "point_2_fault", "other_fault"),
    *_flags(3513, "overcurrent", "voltage_abnormal"), Unused(4)])
CST = _row("CST", "charger stops", 0x1A, 4, 10, ("9.3", "10.3.9"), [
    *_flags(3521, "condition_reached", "manual_stop", "fault_stop", "bms_stopped"),
    *_flags(3522, "charger_hot", "connector_fault", "interior_hot", "energy_undeliverable",
            "emergency_stop", "other_fault"), Unused(4),
    *_flags(3523, "current_mismatch", "voltage_abnormal"), Unused(4)])

BSD = _row("BSD", "BMS statistics", 0x1C, 6, 250, ("9.4", "10.4.1"), [
    _percent("soc", 3601), _cell_volts("min_cell_voltage", 3602),
    _cell_volts("max_cell_voltage", 3603), _celsius("min_temperature", 3604),
    _celsius("max_temperature", 3605)])
_CSD_TOTALS = [_minutes("minutes_charged", 3611), _energy("energy", 3612)]
CSD = _row("CSD", "charger statistics", 0x1D, 6, 250, ("9.4", "10.4.2"),
           [*_CSD_TOTALS, Number("charger_number", 4, spn=3613, offset=1)],
           forms=_in_2011(*_CSD_TOTALS, Number("charger_number", 1, spn=3613, offset=1)))

BEM = _row("BEM", "BMS error", 0x1E, 2, 250, ("9.5", "10.5.1"), [
    *_timeouts(3901, "crm", "crm_identified"), Unused(4), *_timeouts(3903, "cml", "cro"), Unused(4),
    *_timeouts(3905, "ccs", "cst"), Unused(4), *_timeouts(3907, "csd"), _OTHERS])
CEM = _row("CEM", "charger error", 0x1F, 2, 250, ("9.5", "10.5.2"), [
    *_timeouts(3921, "brm"), Unused(6), *_timeouts(3922, "bcp", "bro"), Unused(4),
    *_timeouts(3924, "bcs", "bcl", "bst"), Unused(2), *_timeouts(3927, "bsd"), _OTHERS])
# fmt: on

_FIRST_STAGE = {CHM, BHM, CRM, BRM, BCP}
_LATER_STAGES = frozenset(_ALL) - _FIRST_STAGE

TABLE = Table(
    tuple(_ALL),
    _ADDRESSES,
    ends={
        CRM: _LATER_STAGES,
        CML: {CHM, BHM, CRM, BRM},
        BEM: {each for each in _ALL if each.sender == BMS} - {BEM},
        CEM: {each for each in _ALL if each.sender == CHARGER} - {CEM},
    },
)
