"""The 22 messages of GB/T 27930-2015, with their forms in the editions of 2011 and 2023."""

from collections.abc import Mapping, Sequence
from typing import Any

from conformance.core.fields import Check, Field, Number, Text, Unused
from conformance.core.layout import Layout, Tail
from conformance.j1939.clock_field import ClockField
from conformance.j1939.table import Form, Message, Table
from conformance.protocols.gbt27930.readings import CCS_LENGTH, EDITION

BMS, CHARGER = "bms", "charger"
BMS_ADDRESS, CHARGER_ADDRESS = 0xF4, 0x56
NO, YES = 0x00, 0xAA
V1_0, V1_1 = "1.0", "1.1"
PEER_OF = {BMS: CHARGER, CHARGER: BMS}
ADDRESS_OF = {BMS: BMS_ADDRESS, CHARGER: CHARGER_ADDRESS}

_ADDRESSES = {BMS: frozenset({BMS_ADDRESS}), CHARGER: frozenset({CHARGER_ADDRESS})}
_ALL: list[Message] = []


class Version(Field):
    """The minor number in one byte, then the major in two; the value is text such as "1.1"."""

    def __init__(self, spn: int, *legal: str) -> None:
        expected = " or ".join(f"V{each}" for each in legal)
        known = Check("known", expected, lambda value: value in legal, "256.1")
        super().__init__("version", 3, spn=spn, example=V1_1, checks=[known])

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


def _in_2011(*fields: Field, tail: Tail | None = None, **own: Any) -> Form:
    """The demand to fill with ones came in 2015."""
    return Form(EDITION, "2011", Layout(*fields, tail=tail), filled=False, **own)


def _in_2023(*fields: Field) -> Form:
    return Form(EDITION, "2023", Layout(*fields))


def _list_in_2011(tail: Tail) -> list[Form]:
    return [_in_2011(tail=tail, priority=6, period=1.0)]


def _volts(name: str, spn: int) -> Number:
    return Number(name, 2, spn=spn, scale=0.1, unit="V")


def _amperes(name: str, spn: int, *checks: Check) -> Number:
    return Number(name, 2, spn=spn, scale=0.1, offset=-400, unit="A", example=0, checks=checks)


def _cell_volts(name: str, spn: int, bits: int = 16, **own: Any) -> Number:
    return Number(name, bits=bits, spn=spn, scale=0.01, unit="V", ranges=[(0, 24)], **own)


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


def _is_build_and_date(value: bytes) -> bool:
    """A part may be left out as ones, and vehicles send the year in either byte order."""
    build, day, month = value[:3]
    return bool(build and any(value[3:5])) and day in _DAYS and month in _MONTHS


_DAYS, _MONTHS = {*range(1, 32), 0xFF}, {*range(1, 13), 0xFF}
# A measured current may stray above zero; a limit or a demand may not.
_CHARGING = Check(
    "sign", "a charging current, so not above 0 A", lambda value: value <= 0, 20.0, clause="4.5"
)


def _not_zeros(size: int, weak: str = "") -> Check:
    expected = "given, or else all ones and not zeros"
    zeros = "\0" * size
    return Check("given", expected, lambda value: value != zeros, zeros, weak=weak, clause="7.9")


def _ascii(name: str, size: int, spn: int) -> Text:
    """Makers fill a short text with NUL or with FFh."""
    is_text = Check(
        "ascii",
        "ASCII text",
        lambda value: bool(text := value.rstrip("\0\xff")) and text.isascii(),
        "\0" * size,
        weak="the field is optional, and zeros are formally ASCII",
    )
    return Text(name, size, spn=spn, optional=True, checks=[is_text])


CHEMISTRIES = {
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
CHM = _row("CHM", "charger handshake", 0x26, 6, 250, ("9.1", "10.1.1"), [Version(2600, V1_1)])
BHM = _row("BHM", "vehicle handshake", 0x27, 6, 250, ("9.1", "10.1.2"),
           [_volts("max_voltage", 2601)])
_IDENTIFIED = Number("identified", 1, spn=2560, values={NO: "no", YES: "yes"})
CRM = _row("CRM", "charger identification", 0x01, 6, 250, ("9.1", "10.1.3"),
           [_IDENTIFIED, Number("charger_number", 4, spn=2561), _ascii("region", 3, 2562)],
           stepwise=True,
           forms=[_in_2011(_IDENTIFIED, Number("charger_number", 1, spn=2561, offset=1),
                           Text("region", 6, spn=2562, optional=True))])
_RATINGS = [
    Version(2565, V1_1, V1_0), Number("chemistry", 1, spn=2566, values=CHEMISTRIES),
    Number("rated_capacity", 2, spn=2567, scale=0.1, unit="Ah"), _volts("rated_voltage", 2568)]
_SERIAL = Field("pack_serial", 4, spn=2570, optional=True)
_CHARGES, _RESERVED = _optional("charges", 3, 2572), _optional("reserved", 1, 2574)
_OWNERSHIP = _optional("ownership", 1, 2573, values={0: "leased", 1: "owned"})
BRM = _row("BRM", "BMS and vehicle identification", 0x02, 7, 250, ("9.1", "10.1.4"), [
    *_RATINGS, _ascii("maker", 4, 2569), _SERIAL,
    _optional("production_year", 1, 2571, offset=1985, ranges=[(1985, 2235)]),
    _optional("production_month", 1, 2571, ranges=[(1, 12)]),
    _optional("production_day", 1, 2571, ranges=[(1, 31)]), _CHARGES, _OWNERSHIP, _RESERVED,
    Text("vin", 17, spn=2575, optional=True, checks=[_not_zeros(17)]),
    Field("software_version", 8, spn=2576, optional=True, checks=[Check(
        "date", "a build number, day, month and year", _is_build_and_date, bytes(8),
        weak="the field is optional, and only the end of its description is public")])],
    forms=[_in_2011(
        *_RATINGS, Text("maker", 4, spn=2569, optional=True), _SERIAL,
        _optional("production_year", 1, 2571, offset=1985), _optional("production_month", 1, 2571),
        _optional("production_day", 1, 2571), _CHARGES, _OWNERSHIP, _RESERVED,
        Text("vin", 17, spn=2575, optional=True))])

BCP = _row("BCP", "battery charging parameters", 0x06, 7, 500, ("9.2", "10.2.1"), [
    _cell_volts("max_cell_voltage", 2816), _amperes("max_current", 2817, _CHARGING),
    _energy("nominal_energy", 2818), _volts("max_voltage", 2819), _celsius("max_temperature", 2820),
    Number("soc", 2, spn=2821, scale=0.1, unit="%", ranges=[(0, 100)]), _volts("voltage", 2822)])
CTS = _row("CTS", "time synchronisation", 0x07, 6, 500, ("9.2", "10.2.2"), [
    ClockField("clock", bcd=True, spn=2823, optional=True, weak="sources differ on its encoding")],
    optional=True)
_CML_2011 = [_volts("max_voltage", 2824), _volts("min_voltage", 2825),
             _amperes("max_current", 2826, _CHARGING)]
CML = _row("CML", "charger output limits", 0x08, 6, 250, ("9.2", "10.2.3"),
           [*_CML_2011, _amperes("min_current", 2827, _CHARGING)], forms=[_in_2011(*_CML_2011)])
BRO = _row("BRO", "BMS ready", 0x09, 4, 250, ("9.2", "10.2.4"),
           [Number("ready", 1, spn=2829, values=_READY)], stepwise=True)
CRO = _row("CRO", "charger ready", 0x0A, 4, 250, ("9.2", "10.2.5"),
           [Number("ready", 1, spn=2830, values=_READY)], stepwise=True)

BCL = _row("BCL", "charging demand", 0x10, 6, 50, ("9.3", "10.3.1"), [
    _volts("voltage", 3072), _amperes("current", 3073, _CHARGING),
    Number("mode", 1, spn=3074, values={1: "constant voltage", 2: "constant current"})])
BCS = _row("BCS", "overall battery status", 0x11, 7, 250, ("9.3", "10.3.2"), [
    _volts("voltage", 3075), _amperes("current", 3076), _cell_volts("max_cell_voltage", 3077, 12),
    Number("max_cell_group", bits=4, spn=3077), _percent("soc", 3078),
    _minutes("minutes_left", 3079)])
_CCS_2011 = [_volts("voltage", 3081), _amperes("current", 3082), _minutes("minutes_charged", 3083)]
_CCS = [*_CCS_2011, _two_bits("permitted", 3929, {0: "paused", 1: "permitted"}), Unused(6)]
CCS = _row("CCS", "charger status", 0x12, 6, 50, ("9.3", "10.3.3"), _CCS,
           forms=[Form(CCS_LENGTH, "8", Layout(*_CCS, Unused(8))), _in_2011(*_CCS_2011)])
_BSM = [
    Number("max_cell_number", 1, spn=3085, offset=1), _celsius("max_temperature", 3086),
    Number("max_probe", 1, spn=3087, offset=1, ranges=[(1, 128)]),
    _celsius("min_temperature", 3088),
    Number("min_probe", 1, spn=3089, offset=1, ranges=[(1, 128)]),
    _two_bits("cell_voltage_state", 3090, _LEVEL), _two_bits("soc_state", 3091, _LEVEL),
    *_flags(3092, "overcurrent"), *_flags(3093, "overtemperature"),
    *_flags(3094, "insulation_fault"), *_flags(3095, "connector_fault"),
    _two_bits("permitted", 3096, {0: "forbidden", 1: "permitted"}), Unused(2)]
BSM = _row("BSM", "battery state", 0x13, 6, 250, ("9.3", "10.3.4"), _BSM, forms=[_in_2011(*_BSM)])
_CELL_VOLTS = _cell_volts("voltage", 3101, 12, optional=True)
_CELLS = Tail("cells", 1, 256, Layout(_CELL_VOLTS, Number("group", bits=4, spn=3101)))
_CELLS_2011 = Tail("cells", 1, 256,
                   Layout(_CELL_VOLTS, Number("group", bits=4, spn=3101, offset=1)))
BMV = _row("BMV", "cell voltages", 0x15, 7, 10_000, ("9.3", "10.3.5"), Layout(tail=_CELLS),
           optional=True, forms=_list_in_2011(_CELLS_2011))
_PROBES = Tail("probes", 1, 128, Layout(_celsius("temperature", 3361, optional=True)))
BMT = _row("BMT", "temperatures", 0x16, 7, 10_000, ("9.3", "10.3.6"), Layout(tail=_PROBES),
           optional=True, forms=_list_in_2011(_PROBES))
_ITEMS = Tail("reserved", 1, 16)
BSP = _row("BSP", "reserved data", 0x17, 7, 10_000, ("9.3", "10.3.7"), Layout(tail=_ITEMS),
           optional=True, forms=_list_in_2011(_ITEMS))
_TARGETS = _flags(3511, "soc_reached", "voltage_reached", "cell_voltage_reached")
_BMS_FAULTS = _flags(3512, "insulation_fault", "output_connector_hot", "bms_hot",
                     "connector_fault", "pack_hot")
_BMS_ERRORS = _flags(3513, "overcurrent", "voltage_abnormal")
_BST = [*_TARGETS, *_flags(3511, "charger_stopped"), *_BMS_FAULTS,
        *_flags(3512, "relay_fault", "point_2_fault", "other_fault"), *_BMS_ERRORS]
BST = _row("BST", "BMS stops", 0x19, 4, 10, ("9.3", "10.3.8"), [*_BST, Unused(4)], forms=[
    _in_2011(*_TARGETS, Unused(2), *_BMS_FAULTS, *_flags(3512, "other_fault"), Unused(4),
             *_BMS_ERRORS, Unused(4)),
    _in_2023(*_BST, *_flags(3513, "parameter_mismatch"), Unused(2))])
_REASONS = _flags(3521, "condition_reached", "manual_stop", "fault_stop")
_CHARGER_FAULTS = _flags(3522, "charger_hot", "connector_fault", "interior_hot",
                         "energy_undeliverable", "emergency_stop", "other_fault")
_CHARGER_ERRORS = _flags(3523, "current_mismatch", "voltage_abnormal")
_CST = [*_REASONS, *_flags(3521, "bms_stopped"), *_CHARGER_FAULTS]
CST = _row("CST", "charger stops", 0x1A, 4, 10, ("9.3", "10.3.9"),
           [*_CST, Unused(4), *_CHARGER_ERRORS, Unused(4)], forms=[
    _in_2011(*_REASONS, Unused(2), *_CHARGER_FAULTS, Unused(4), *_CHARGER_ERRORS, Unused(4)),
    _in_2023(*_CST, *_flags(3522, "self_test_fault", "precharge_fault"), *_CHARGER_ERRORS,
             *_flags(3523, "parameter_mismatch"), Unused(2))])

BSD = _row("BSD", "BMS statistics", 0x1C, 6, 250, ("9.4", "10.4.1"), [
    _percent("soc", 3601), _cell_volts("min_cell_voltage", 3602),
    _cell_volts("max_cell_voltage", 3603), _celsius("min_temperature", 3604),
    _celsius("max_temperature", 3605)])
_CSD_TOTALS = [_minutes("minutes_charged", 3611), _energy("energy", 3612)]
CSD = _row("CSD", "charger statistics", 0x1D, 6, 250, ("9.4", "10.4.2"),
           [*_CSD_TOTALS, Number("charger_number", 4, spn=3613, offset=1)],
           forms=[_in_2011(*_CSD_TOTALS, Number("charger_number", 1, spn=3613, offset=1))])

_BEM = [
    *_timeouts(3901, "crm", "crm_identified"), Unused(4), *_timeouts(3903, "cml", "cro"), Unused(4),
    *_timeouts(3905, "ccs", "cst"), Unused(4), *_timeouts(3907, "csd"), _OTHERS]
BEM = _row("BEM", "BMS error", 0x1E, 2, 250, ("9.5", "10.5.1"), _BEM, forms=[_in_2011(*_BEM)])
_CEM = [*_timeouts(3921, "brm"), Unused(6), *_timeouts(3922, "bcp", "bro"), Unused(4),
        *_timeouts(3924, "bcs", "bcl", "bst"), Unused(2), *_timeouts(3927, "bsd")]
CEM = _row("CEM", "charger error", 0x1F, 2, 250, ("9.5", "10.5.2"), [*_CEM, _OTHERS], forms=[
    _in_2011(*_CEM, _OTHERS),
    _in_2023(*_CEM, *_timeouts(3928, "bsm"), Number("others", bits=4, optional=True))])
# fmt: on

REPORT_OF = {BMS: BEM, CHARGER: CEM}
STOP_OF = {BMS: BST, CHARGER: CST}
STAGES = {
    "handshake": (CHM, BHM, CRM, BRM),
    "configuration": (BCP, CTS, CML, BRO, CRO),
    "charging": (BCL, BCS, CCS, BSM, BMV, BMT, BSP),
    "end": (BST, CST, BSD, CSD),
    "error": (BEM, CEM),
}


def _all_but(*messages: Message) -> frozenset[Message]:
    return frozenset(_ALL) - set(messages)


_BEFORE_THE_END = _all_but(*STAGES["end"], *STAGES["error"])

# Only what begins a handshake or breaks one off ends other repeats. A message ends nothing that
# runs beside it, or that one's intervals would never be measured.
TABLE = Table(
    tuple(_ALL),
    _ADDRESSES,
    ends={
        CHM: _all_but(CHM, BHM, BEM),
        CRM: _all_but(CRM, BRM, BCP),
        CML: {CRM, BRM, BCP},
        BST: _BEFORE_THE_END,
        CST: _BEFORE_THE_END,
        BEM: _all_but(BEM, CEM),
        CEM: _all_but(BEM, CEM),
    },
)
