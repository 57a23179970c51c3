"""The 31 messages of the driving protocol (4.5)."""

from collections.abc import Callable, Sequence
from typing import Any

from conformance.core.fields import Field, Number
from conformance.core.layout import Layout
from conformance.j1939.identifier import GLOBAL_ADDRESS, NULL_ADDRESS
from conformance.j1939.table import Form, Message, Table
from conformance.protocols.swap.address_claim import ClaimMessages
from conformance.protocols.swap.fields import (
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
from conformance.protocols.swap_driving.readings import VCA_FORM, VPV_PGN

BATTERY, VEHICLE = "battery", "vehicle"
VEHICLE_ADDRESS = 0x81
ADDRESSES = range(0x90, 0x95)
MASTER_ROLES, SLAVE_ROLES = (0x01, 0xAA), (0x00, 0xFF)
"""What VCA calls the master and a slave, under either reading."""

_VEHICLE, _ASSIGNED = frozenset({VEHICLE_ADDRESS}), frozenset(ADDRESSES)
_NULL, _EVERYONE = frozenset({NULL_ADDRESS}), frozenset({GLOBAL_ADDRESS})
_ALL: list[Message] = []


def _clause(number: str, **shared: Any) -> Callable[..., Message]:
    """Declares the rows of the message table `number`.2, with parameters under `number`.3."""

    def row(
        code: str, title: str, pf: int, priority: int, ms: int, fields: Sequence[Field], **own: Any
    ) -> Message:
        ends = (VEHICLE, _VEHICLE, _ASSIGNED) if code[0] == "V" else (BATTERY, _ASSIGNED, _VEHICLE)
        settings: dict[str, Any] = {
            **dict(zip(("sender", "sources", "destinations"), ends, strict=True)),
            "clause": f"{number}.2",
            "field_clause": f"{number}.3",
            "layout": Layout(*fields),
            **shared,
            **own,
        }
        _ALL.append(Message(code, title, pf << 8, priority, ms / 1000, **settings))
        return _ALL[-1]

    return row


def _address(spn: int, ranges: Sequence[tuple[int, int]] = ()) -> Number:
    return Number("address", 1, spn=spn, ranges=ranges, hexadecimal=True)


def _marker(spn: int, meaning: str) -> list[Field]:
    return [Number("marker", 1, spn=spn, values={0xAA: meaning})]


def _role(master: int, slave: int) -> Number:
    return Number("role", 1, spn=363, values={master: "master", slave: "slave"})


def _open_commands(*spns: int, first: int) -> list[Field]:
    return [Number(f"oc{first + n}", 2, spn=spn, optional=True) for n, spn in enumerate(spns)]


# fmt: off
_BATTERY_RANGE = [(ADDRESSES[0], ADDRESSES[-1])]
_PLACES = [Number(name, 1, ranges=_BATTERY_RANGE, hexadecimal=True) for name in ("own", "master")]
_CLAIM: dict[str, Any] = {"sources": _NULL, "thread": lambda data: data[:4]}
_GRANT: dict[str, Any] = {"destinations": _EVERYONE, "thread": _CLAIM["thread"]}

_row = _clause("4.5.1", padding=b"\x00\xff")
VSM = _row("VSM", "vehicle start", 0x0F, 4, 250, _marker(370, "start"), destinations=_EVERYONE)
BAC = _row("BAC", "address claim", 0x12, 4, 250, [word("random", 356)], **_CLAIM)
VAC = _row("VAC", "address offer", 0x57, 4, 250,
           [word("random", 260), _address(261, _BATTERY_RANGE)], answers="BAC", **_GRANT)
BAS = _row("BAS", "request to confirm the address", 0x58, 4, 250,
           [word("random", 262), _address(263)], **_CLAIM)
VAS = _row("VAS", "address confirmation", 0x59, 4, 250,
           [word("random", 357), _address(358), status(359, zero_refuses=True)],
           answers="BAS", **_GRANT)
BCA = _row("BCA", "address acceptance", 0x5A, 4, 250,
           [word("random", 360), _address(361), status(362)], answers="VAS", **_CLAIM)
VCA = _row("VCA", "role assignment", 0x13, 4, 250, [_role(0x01, 0x00), *_PLACES], answers="BMR",
           forms=[Form(VCA_FORM, "one-byte", Layout(_role(0xAA, 0xFF)),
                       when=lambda data: data[:1] in b"\xaa\xff" and data[1:2] in b"\x00\xff"),
                  Form(VCA_FORM, "aa-ff", Layout(_role(0xAA, 0xFF), *_PLACES),
                       when=lambda data: data[:1] in b"\xaa\xff")])
BMR = _row("BMR", "request for its role", 0x14, 4, 250, _marker(364, "request"))

# The draft does not say whether what every battery may hear goes to one address or to all.
_ONE_OR_ALL = _ASSIGNED | _EVERYONE
_UPWARDS = _VEHICLE | _ASSIGNED

_row = _clause("4.5.2")
VHM = _row("VHM", "vehicle handshake", 0x5B, 6, 250, [vehicle_id(264), Version("firmware", 336)],
           destinations=_ONE_OR_ALL)
BHM = _row("BHM", "battery handshake", 0x5C, 6, 250,
           [battery_id(265), Version("firmware", 337), status(266)], answers="VHM")
VAR = _row("VAR", "vehicle's challenge", 0x5D, 6, 250, [word("challenge", 267)])
BAR = _row("BAR", "battery's response", 0x5E, 6, 250, [word("response", 268)], answers="VAR")
BRA = _row("BRA", "battery's challenge", 0x0E, 6, 250, [word("challenge", 310)])
VRA = _row("VRA", "vehicle's response", 0x0F, 6, 250, [word("response", 311)], answers="BRA")
BPV = _row("BPV", "battery's version", 0x5F, 6, 250, [Version("version", 269)])
VPV = _row("VPV", "vehicle's version", 0x06, 6, 250, [Version("version", 270)], answers="BPV",
           forms=[Form(VPV_PGN, "6000", Layout(Version("version", 270)), pgn=0x6000)])
BPC = _row("BPC", "version confirmation", 0x61, 6, 250, [Version("version", 271)], answers="VPV")
VPC = _row("VPC", "version acknowledgement", 0x62, 6, 250, [status(272)], answers="BPC")

_row = _clause("4.5.3")
BPE = _row("BPE", "battery's parameters", 0x63, 6, 250, [Number("energy", 2, spn=273, unit="Wh")],
           destinations=_UPWARDS)
VPE = _row("VPE", "vehicle's parameters", 0x64, 6, 250,
           [Number("resistance", 2, spn=274, unit="mOhm"),
            Number("odometer", 4, spn=275, unit="km")], answers="BPE", destinations=_ONE_OR_ALL)
BDR = _row("BDR", "ready to discharge", 0x15, 6, 250, _marker(365, "ready"), answers="VPE")

_row = _clause("4.5.4", destinations=_ONE_OR_ALL)
BEV = _row("BEV", "battery's state", 0x65, 4, 500,
           [amperes("max_current", 276), amperes("max_regeneration", 277),
            Number("energy", 2, spn=278, unit="Wh"),
            Number("temperature", 2, spn=353, scale=0.1, unit="°C", signed=True)],
           destinations=_UPWARDS)
VDS = _row("VDS", "vehicle's state", 0x66, 4, 1000,
           [volts("voltage", 279), amperes("current", 354)])
VPM = _row("VPM", "speed and distance", 0x16, 4, 1000,
           [Number("speed", 2, spn=280, unit="km/h"), Number("odometer", 4, spn=355, unit="km")])
BMS = _row("BMS", "net current", 0x19, 4, 1000,
           [Number("net_current", 2, spn=366, scale=0.01, unit="A", signed=True)])
VOC = _row("VOC", "open commands 1 and 2", 0x39, 4, 10_000, _open_commands(366, 367, first=1),
           optional=True)
VDL = _row("VDL", "open commands 3 and 4", 0x3A, 4, 60_000, _open_commands(368, 369, first=3),
           optional=True)
BST = _row("BST", "battery suspends or warns", 0x67, 2, 500, (), destinations=_UPWARDS,
           layout=suspension_layout(281, BATTERY_CODES), final=True, field_clause="4.5.4.4")
VST = _row("VST", "vehicle suspends or warns", 0x68, 2, 500, (), destinations=_EVERYONE,
           layout=suspension_layout(284, PEER_CODES), final=True, field_clause="4.5.4.5")
# fmt: on


def pfs_of(message: Message) -> set[int]:
    """What a time-out may call this message, under any reading."""
    return {message.pf, *(form.pgn >> 8 for form in message.forms if form.pgn)}


def _timed_out(spn: int, awaited: Sequence[Message]) -> list[Field]:
    names = {pf: each.code for each in awaited for pf in pfs_of(each)}
    return [Number("timed_out_pf", 1, spn=spn, values=names)]


_BY_VEHICLE = [each for each in _ALL if each.sender == VEHICLE]
_BY_BATTERY = [each for each in _ALL if each.sender == BATTERY]

# A time-out can come before the battery has an address, and batteries also wait for each other.
# fmt: off
_row = _clause("4.5.5", final=True)
BTM = _row("BTM", "battery's time-out", 0x69, 2, 250,
           _timed_out(287, [*_BY_VEHICLE, BPE, BEV, BMS]), sources=_ASSIGNED | _NULL)
VTM = _row("VTM", "vehicle's time-out", 0x6A, 2, 250, _timed_out(288, _BY_BATTERY),
           destinations=_ONE_OR_ALL | _NULL)
# fmt: on

CLAIM = ClaimMessages(BAC, VAC, BAS, VAS, BCA)

TABLE = Table(
    tuple(_ALL),
    {BATTERY: _ASSIGNED | _NULL, VEHICLE: _VEHICLE},
    byte_order=BYTE_ORDER,
    padding=PADDING,
    answer_pace=ORDER,
)
