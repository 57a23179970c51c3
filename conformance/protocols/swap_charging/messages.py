"""The 43 messages of the charging protocol (3.5)."""

from collections.abc import Sequence
from typing import Any

from conformance.core.fields import Field, Number, Text
from conformance.core.layout import Layout, Tail
from conformance.j1939.clock_field import ClockField, read_clock
from conformance.j1939.identifier import GLOBAL_ADDRESS, NULL_ADDRESS
from conformance.j1939.table import Form, Message, Table
from conformance.protocols.swap.fields import (
    Stamp,
    Version,
    amperes,
    battery_id,
    status,
    vehicle_id,
    volts,
    word,
)
from conformance.protocols.swap.readings import BYTE_ORDER, ORDER, PADDING
from conformance.protocols.swap.suspension import BATTERY_CODES, PEER_CODES, suspension_layout
from conformance.protocols.swap_charging import readings

BATTERY, CHARGER = "battery", "charger"
CHARGER_ADDRESS = 0x80
FIRST_ADDRESS, LAST_ADDRESS = 0x95, 0xFD
CONSTANT_VOLTAGE, CONSTANT_CURRENT = 0x01, 0x02

_CHARGER = frozenset({CHARGER_ADDRESS})
_ASSIGNED = frozenset(range(FIRST_ADDRESS, LAST_ADDRESS + 1))
_NULL, _EVERYONE = frozenset({NULL_ADDRESS}), frozenset({GLOBAL_ADDRESS})
_ALL: list[Message] = []


class _Clause:
    """Declares the rows of one message table, whose parameters stand under `fields`."""

    def __init__(self, messages: str, fields: str, **shared: Any) -> None:
        self._shared = {"clause": messages, "field_clause": fields, **shared}

    def __call__(
        self,
        code: str,
        title: str,
        pf: int,
        priority: int,
        period_ms: int,
        fields: Sequence[Field] | Layout,
        **own: Any,
    ) -> Message:
        settings = {**self._shared, **own}
        battery_end = settings.pop("battery_end", {}).get(code[0], _ASSIGNED)
        if code[0] == "B":
            settings.update(sender=BATTERY, sources=battery_end, destinations=_CHARGER)
        else:
            settings.update(sender=CHARGER, sources=_CHARGER, destinations=battery_end)
        layout = fields if isinstance(fields, Layout) else Layout(*fields)
        period = period_ms / 1000
        _ALL.append(Message(code, title, pf << 8, priority, period, layout=layout, **settings))
        return _ALL[-1]


def _address(spn: int, *, checked: bool = False) -> Number:
    """Only the offer is range-checked: the other messages must echo it, whatever it is."""
    ranges = [(FIRST_ADDRESS, LAST_ADDRESS)] if checked else []
    return Number("address", 1, spn=spn, ranges=ranges, hexadecimal=True)


# fmt: off
_row = _Clause("3.5.1.2", "3.5.1.3", battery_end={"B": _NULL, "C": _EVERYONE},
               padding=b"\x00\xff", thread=lambda data: data[:4])
BBC = _row("BBC", "address claim", 0x10, 4, 250, [word("random", 346)])
CAC = _row("CAC", "address offer", 0x26, 4, 250,
           [word("random", 289), _address(290, checked=True)], answers="BBC")
BSA = _row("BSA", "request to confirm the address", 0x27, 4, 250,
           [word("random", 291), _address(292)])
CAS = _row("CAS", "address confirmation", 0x28, 4, 250,
           [word("random", 347), _address(348), status(349, zero_refuses=True)], answers="BSA")
BCC = _row("BCC", "address acceptance", 0x11, 4, 250,
           [word("random", 350), _address(351), status(352, zero_refuses=True)], answers="CAS")

_row = _Clause("3.5.2.2", "3.5.2.3")
_GRANULARITY: dict[str, Any] = {
    "unit": "s", "ranges": [(1, 60)], "weak": "the range is only stated for the OMS link",
}
BMH = _row("BMH", "battery handshake", 0x29, 6, 250,
           [battery_id(293), Version("version", 294), Version("firmware", 2565),
            Text("ufd", 8, spn=2566, example="00000000")])
CHM = _row("CHM", "charger handshake", 0x2A, 6, 250,
           [Version("version", 295), Version("firmware", 2567)], answers="BMH")
BVP = _row("BVP", "version confirmation", 0x2B, 6, 250, [Version("version", 296)], answers="CHM")
CPV = _row("CPV", "version acknowledgement", 0x2C, 6, 250,
           [status(297), Number("driving_granularity", 1, spn=2572, **_GRANULARITY),
            Number("charging_granularity", 1, spn=2573, **_GRANULARITY)], answers="BVP")

_row = _Clause("3.5.3.2", "3.5.3.3")
CAR = _row("CAR", "charger's challenge", 0x2D, 6, 250, [word("challenge", 298)])
BBA = _row("BBA", "battery's response", 0x2E, 6, 250, [word("response", 299)], answers="CAR")
BAA = _row("BAA", "battery's challenge", 0x1D, 6, 250, [word("challenge", 2568)])
CAA = _row("CAA", "charger's response", 0x1E, 6, 250, [word("response", 2569)], answers="BAA")


def _since(spn: int) -> Stamp:
    return Stamp("since", spn, request=True)


def _marker(spn: int) -> Number:
    return Number("marker", 1, spn=spn, values={0xAA: "request"})


def _one_time_request(spn: int) -> dict[str, Any]:
    one_byte = Form(readings.ONE_TIME_REQUEST, "aa", Layout(_marker(spn)),
                    when=lambda data: data.rstrip(b"\xff") == b"\xaa")
    return {"fields": [_since(spn)], "forms": [one_byte]}


def _record_request(spn: int) -> dict[str, Any]:
    reverse = Form(readings.LOG_REQUEST, "timestamp-first", Layout(_since(spn), _TYPE))
    return {"fields": [_TYPE, _since(spn)], "forms": [reverse]}


_TYPE = Number("type", 1, ranges=[(1, 255)])
_LIST_ENTRY = [_TYPE, Number("size", 2, unit="bytes"), Number("granularity", 2, unit="s")]
# Its length and contents depend on the type that was asked for: see log_records.py.
_RECORD = Layout(Stamp("timestamp"), Number("type", 1, example=1), tail=Tail("record", 1, 1780))
_COUNTS = [Number("cells", 1), Number("sensors", 1)]

_row = _Clause("3.5.4.3", "3.5.4.4", stepwise=True)
_answer = _Clause("3.5.4.3", "3.5.4.5", stepwise=True, zero_ends=True)
CBDO = _row("CBDO", "request for the battery's one-time data", 0x2F, 6, 250, [_since(300)])
BBDO = _answer("BBDO", "battery's one-time data", 0x30, 6, 250,
               [Stamp("timestamp"), Number("mode", 1, values={1: "master", 0: "slave"}),
                Version("version"), battery_id(), vehicle_id(), *_COUNTS,
                Number("energy", 2, unit="Wh"), Version("firmware")], answers="CBDO")
CBBL = _row("CBBL", "request for the battery's record types", 0x33, 6, 1000, [_marker(304)])
BBBL = _answer("BBBL", "battery's record types", 0x34, 6, 250, _LIST_ENTRY, answers="CBBL")
CBBD = _row("CBBD", "request for a battery record", 0x35, 6, 250, **_record_request(306))
BBBD = _answer("BBBD", "battery record", 0x36, 6, 250, _RECORD, answers="CBBD")
CRVO = _row("CRVO", "request for the vehicle's one-time data", 0x37, 6, 250,
            **_one_time_request(308))
BRVO = _answer("BRVO", "vehicle's one-time data", 0x38, 6, 250,
               [Stamp("timestamp"), vehicle_id(), Number("resistance", 2, unit="mOhm"),
                Number("odometer", 4, unit="km"), Version("firmware")], answers="CRVO")
CRVL = _row("CRVL", "request for the vehicle's record types", 0x3B, 6, 250, [_marker(312)])
BRVL = _answer("BRVL", "vehicle's record types", 0x3C, 6, 250, _LIST_ENTRY, answers="CRVL")
CRVD = _row("CRVD", "request for a vehicle record", 0x3D, 6, 250, **_record_request(314))
BRVD = _answer("BRVD", "vehicle record", 0x3E, 6, 250, _RECORD, answers="CRVD")


def _charge_settings(soc_scale: float) -> Layout:
    return Layout(Number("target_soc", 2, spn=316, scale=soc_scale, unit="%", ranges=[(0, 100)]),
                  Number("resistance_limit", 2, spn=366, unit="mOhm"),
                  Number("resistance", 2, spn=2574, unit="mOhm"))


_row = _Clause("3.5.5.2", "3.5.5.3")
CCP = _row("CCP", "charger's parameters", 0x3F, 6, 250, _charge_settings(0.01),
           forms=[Form(readings.TARGET_SOC, "percent", _charge_settings(1))])
BCP = _row("BCP", "battery's parameters", 0x40, 6, 250,
           [volts("max_voltage", 317), amperes("max_current", 318), amperes("bulk_current", 319),
            Number("termination_current", 2, spn=320, scale=0.001, unit="A")], answers="CCP")
CTS = _row("CTS", "time synchronisation", 0x41, 6, 250, [ClockField("clock", bcd=False, spn=321)],
           forms=[Form(readings.CLOCK_FORMAT, "bcd", Layout(ClockField("clock", bcd=True, spn=321)),
                       when=lambda data: read_clock(data, bcd=True) is not None)], answers="BCP")

_row = _Clause("3.5.6.2", "3.5.6.3")
_MODES = {CONSTANT_VOLTAGE: "constant voltage", CONSTANT_CURRENT: "constant current"}
BCD = _row("BCD", "charging demand", 0x42, 4, 1000,
           [amperes("current", 322), volts("voltage", 303),
            Number("mode", 1, spn=323, values=_MODES)])
CCS = _row("CCS", "charger's state", 0x43, 4, 1000,
           [volts("voltage", 324), amperes("current", 325)])
BCS = _row("BCS", "battery's state", 0x44, 4, 1000,
           [Number("minutes_left", 2, spn=326, unit="min"),
            Number("soc", 1, spn=327, unit="%", ranges=[(0, 100)]),
            amperes("current", 2570), volts("voltage", 2571)])
BTS = _row("BTS", "battery suspends", 0x45, 2, 250, suspension_layout(328, BATTERY_CODES),
           final=True, field_clause="3.5.6.4")
CST = _row("CST", "charger suspends", 0x46, 2, 250, suspension_layout(331, PEER_CODES),
           final=True, field_clause="3.5.6.5")

_row = _Clause("3.5.7.3", "3.5.7.4", stepwise=True)
_answer = _Clause("3.5.7.3", "3.5.7.5", stepwise=True, zero_ends=True)
CCOD = _row("CCOD", "request for the charge's one-time data", 0x47, 6, 250,
            **_one_time_request(334))
BCOD = _answer("BCOD", "charge's one-time data", 0x48, 6, 250,
               [Stamp("timestamp"), battery_id(), *_COUNTS, Number("start_soc", 2),
                Number("end_soc", 2), Number("energy", 2, unit="Wh"),
                Number("duration", 2, unit="s"), Number("charges", 2), Version("firmware"),
                Version("charger_firmware")], answers="CCOD",
               forms=[Form(readings.BCOD_LENGTH, "40", Layout(
                   Stamp("timestamp"), battery_id(), Field("undecodable", 16, example=bytes(16))))])
CADS = _row("CADS", "request for the charge's record types", 0x4B, 6, 250, [_marker(338)])
BADS = _answer("BADS", "charge's record types", 0x4C, 6, 250, _LIST_ENTRY, answers="CADS")
CCAD = _row("CCAD", "request for a charging record", 0x4D, 6, 250, **_record_request(340))
BCAD = _answer("BCAD", "charging record", 0x4E, 6, 250, _RECORD, answers="CCAD")

_row = _Clause("3.5.8.2", "3.5.8.3")
CCM = _row("CCM", "mode change", 0x4F, 6, 250, [Number("mode", 1, spn=342, values={1: "drive"})])
BCM = _row("BCM", "mode change acknowledgement", 0x50, 6, 250, [status(343)], answers="CCM")


def _timed_out(spn: int, sender: str) -> list[Field]:
    awaited = {each.pf: each.code for each in _ALL if each.sender == sender}
    return [Number("timed_out_pf", 1, spn=spn, values=awaited)]


# A time-out can come before the battery has an address.
_row = _Clause("3.5.9.2", "3.5.9.3", final=True,
               battery_end={"B": _ASSIGNED | _NULL, "C": _ASSIGNED | _NULL | _EVERYONE})
BMT = _row("BMT", "battery's time-out", 0x51, 2, 250, _timed_out(344, CHARGER))
CTM = _row("CTM", "charger's time-out", 0x52, 2, 250, _timed_out(345, BATTERY))
# fmt: on

# A normal suspension may repeat until CCOD is answered.
_IN_SESSION = frozenset(each for each in _ALL if not each.final) - {CCOD}

TABLE = Table(
    tuple(_ALL),
    {BATTERY: _ASSIGNED | _NULL, CHARGER: _CHARGER},
    ends={BMH: frozenset(_ALL) - {BMH, CHM}, BVP: {BMH}, CPV: {CHM}}
    | dict.fromkeys((BTS, CST, BMT, CTM), _IN_SESSION),
    byte_order=BYTE_ORDER,
    padding=PADDING,
    answer_pace=ORDER,
)
