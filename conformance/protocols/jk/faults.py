"""A planted fault for every requirement of a BMS that is judged."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

from conformance.core.faults import Fault, Plant, setting, together, wrapping
from conformance.core.framing import Piece
from conformance.protocols.jk import frames
from conformance.protocols.jk import registers as r
from conformance.protocols.jk import requirements as need
from conformance.protocols.jk.bms import Bms
from conformance.protocols.jk.frames import BMS, Command, Frame
from conformance.protocols.jk.readings import ACTIVATION_PAYLOAD
from conformance.protocols.jk.records import joined
from conformance.protocols.jk.registers import Coding, Register

Method = Callable[..., Any]


def replying_with(**fields: Any) -> Plant:
    return wrapping("reply_to", lambda own, *asked: replace(own(*asked), **fields))


def reporting(register: Register, change: Callable[[bytes], bytes]) -> Plant:
    def read(own: Method, wanted: Register) -> Any:
        return change(own(wanted)) if wanted is register else own(wanted)

    return wrapping("pack.read", read)


def holding(register: Register, data: bytes) -> Plant:
    return lambda bms: bms.pack.stored.update({register: data})


def leaving_out(*registers: Register) -> Plant:
    return lambda bms: [bms.readable.remove(each) for each in registers]


def ignoring(unwanted: Callable[[Frame], bool]) -> Plant:
    return wrapping("accepts", lambda own, request: own(request) and not unwanted(request))


def not_storing(register: Register) -> Plant:
    return wrapping("may_write", lambda own, at, data: own(at, data) and at is not register)


def _answering(command: int, change: Callable[[Frame, Any], bytes | None]) -> Plant:
    def answer(own: Method, request: Frame) -> Any:
        information = own(request)
        return change(request, information) if request.command == command else information

    return wrapping("answer", answer)


def _raw(register: Register, change: Callable[[int], int]) -> Plant:
    return reporting(register, lambda data: register.encode(change(register.raw(data))))


def bms_faults() -> Iterator[Fault]:
    yield from _frame_faults()
    yield from _exchange_faults()
    yield from _write_faults()
    yield from _register_faults()
    yield from _value_faults()


def _frame_faults() -> Iterator[Fault]:
    unknown_command = wrapping("reply_to", _single_reply_with_command(0x04))
    for name, requirement, plant in (
        ("wrong-start", need.START, replying_with(start=b"NV")),
        ("length-counts-the-start", need.LENGTH, replying_with(length_error=2)),
        ("length-without-checksum", need.LENGTH, replying_with(length_error=-4)),
        ("replies-cut-short", need.LENGTH, wrapping("link.write", lambda own, b: own(b[:-6]))),
        ("terminal-top-byte", need.TERMINAL, replying_with(terminal=0xFF000000)),
        ("unknown-command", need.COMMAND, unknown_command),
        ("repeats-the-source", need.SOURCE, replying_with(source=frames.FROM_PC)),
        ("replies-as-a-request", need.KIND, replying_with(kind=frames.Kind.REQUEST)),
        ("wrong-end-mark", need.END, replying_with(end=0x86)),
        ("checksum-without-end-mark", need.CHECKSUM, replying_with(checksum_error=-frames.END)),
        ("fills-the-crc", need.CRC, replying_with(crc=0xBEEF)),
        ("replies-twice", need.GAP, wrapping("transmit", lambda own, f: (own(f), own(f)))),
    ):
        yield Fault(name, requirement[BMS], plant)


def _single_reply_with_command(command: int) -> Method:
    def reply_to(own: Method, request: Frame, information: bytes) -> Any:
        reply = own(request, information)
        return replace(reply, command=command) if request.command == Command.READ else reply

    return reply_to


def _exchange_faults() -> Iterator[Fault]:
    def late_singles(own: Method, request: Frame) -> Any:
        return 5.2 if request.command == Command.READ else own(request)

    def wandering_terminal(bms: Bms) -> None:
        numbers = count()
        wrapping("reply_to", lambda own, *a: replace(own(*a), terminal=next(numbers)))(bms)

    def rests_after_replying(bms: Bms) -> None:
        def transmit(own: Method, frame: Frame) -> None:
            own(frame)
            bms.deaf_until = bms.link.loop.time() + 0.2

        wrapping("transmit", transmit)(bms)

    def hangs_on_damage(bms: Bms) -> None:
        def hear(own: Method, piece: Piece) -> None:
            if not ((frame := frames.parse(piece.data)) and frame.sound):
                bms.deaf_until = bms.link.loop.time() + 120
            own(piece)

        wrapping("hear", hear)(bms)

    def everything_for_any_id(bms: Bms) -> None:
        _answering(Command.READ, lambda _, own: own or joined(bms.everything()))(bms)

    def oversized_soc(own: Method) -> Any:
        return [(each, b"\0" * (each is r.SOC) + data) for each, data in own()]

    other_command = wrapping("reply_to", _single_reply_with_command(Command.WRITE))
    mistyped = wrapping("report", lambda own: replace(own(), kind=frames.Kind.REPLY))
    made_up = _answering(Command.READ, lambda request, own: own or request.information + bytes(2))
    for name, requirement, plant in (
        ("terminal-wanders", need.OWN_TERMINAL, wandering_terminal),
        ("ignores-gps", need.ANY_SOURCE, ignoring(lambda request: request.source == 2)),
        ("needs-record-0", need.ANY_RECORD, ignoring(lambda request: request.record != 0)),
        ("replies-after-5.2-s", need.REPLY_TIME, wrapping("delay_of", late_singles)),
        ("needs-200-ms", need.KEEPS_UP, rests_after_replying),
        ("replies-with-another-command", need.REPEATS_COMMAND, other_command),
        ("no-read-all", need.READ_ALL, ignoring(lambda it: it.command == Command.READ_ALL)),
        ("soc-of-two-bytes", need.RECORDS, wrapping("everything", oversized_soc)),
        ("wakes-in-silence", need.WAKES, _answering(Command.ACTIVATE, lambda *_: None)),
        ("answers-but-sleeps-on", need.WAKES, setting("wake", lambda: None)),
        ("report-typed-as-reply", need.REPORTS, mistyped),
        ("no-patience", need.IN_PIECES, setting("patience", 0.003)),
        ("reads-despite-checksum", need.DAMAGED_READ, _blind_to("checksum_error")),
        ("hangs-on-damage", need.RECOVERS, hangs_on_damage),
        ("makes-up-values", need.UNKNOWN, made_up),
        ("unknown-id-draws-everything", need.UNKNOWN, everything_for_any_id),
    ):
        yield Fault(name, requirement, plant)
    never_wakes = ignoring(lambda request: request.command == Command.ACTIVATE)
    declared = {"readings": {ACTIVATION_PAYLOAD.id: ACTIVATION_PAYLOAD.default}}
    yield Fault("never-wakes", need.WAKES, never_wakes, declared)


def _blind_to(field: str) -> Plant:
    sound = getattr(Frame(0, b""), field)
    return wrapping("accepts", lambda own, request: own(replace(request, **{field: sound})))


def _write_faults() -> Iterator[Fault]:
    def after_booting(deed: Callable[[Bms], None]) -> Plant:
        def boot(bms: Bms, own: Method) -> None:
            own()
            deed(bms)

        return lambda bms: wrapping("boot", partial(boot, bms))(bms)

    starts_unlocked = after_booting(lambda bms: setattr(bms, "unlocked", True))
    forgets_on_restart = after_booting(lambda bms: bms.pack.reset())

    def lax(kind: Callable[[Register], bool]) -> Plant:
        return wrapping(
            "may_write", lambda own, register, data: own(register, data) or kind(register)
        )

    with_value = _answering(Command.WRITE, lambda request, _: request.information)
    for name, requirement, plant in (
        ("write-reply-with-value", need.ACKNOWLEDGES, with_value),
        ("writes-in-silence", need.ACKNOWLEDGES, _answering(Command.WRITE, lambda *_: None)),
        ("password-in-silence", need.PASSWORD_REPLY, _answering(Command.PASSWORD, lambda *_: None)),
        ("starts-unlocked", need.PASSWORD_NEEDED, starts_unlocked),
        ("takes-any-password", need.PASSWORD_CHECKED, setting("is_password", lambda _: True)),
        ("stores-read-only", need.READ_ONLY, lax(lambda register: register.access == "R")),
        ("stores-any-value", need.OUT_OF_RANGE, lax(lambda register: register.access == "RW")),
        ("writes-despite-checksum", need.DAMAGED_WRITE, _blind_to("checksum_error")),
        ("writes-despite-end-mark", need.DAMAGED_WRITE, _blind_to("end")),
        ("forgets-on-restart", need.ACTION[r.RESTART], forgets_on_restart),
        ("restart-restarts-nothing", need.RESTART_TAKES_EFFECT, setting("boot", lambda: None)),
        ("reset-resets-nothing", need.RESET_TAKES_EFFECT, setting("pack.reset", lambda: None)),
    ):
        yield Fault(name, requirement, plant)
    for register, requirement in need.WRITE.items():
        # A pack limit that does not move is a known habit, so these move wrongly.
        if register.id in (0x8E, 0x8F):
            yield Fault(f"{register}-rounded", requirement, _rounding(register))
        else:
            yield Fault(f"{register}-not-stored", requirement, not_storing(register))
    for register, requirement in need.ACTION.items():
        yield Fault(f"{register}-not-acknowledged", requirement, _ignoring_writes(register))


def _rounding(register: Register) -> Plant:
    def write(own: Method, at: Register, data: bytes) -> None:
        raw = at.raw(data)
        own(at, at.encode(raw + 5) if at is register and raw % 10 else data)

    return wrapping("write", write)


def _ignoring_writes(register: Register) -> Plant:
    return ignoring(lambda it: it.command == Command.WRITE and it.information[0] == register.id)


def _register_faults() -> Iterator[Fault]:
    for register, requirement in need.REPORTED.items():
        yield Fault(f"{register}-left-out", requirement, leaving_out(register))
    for register, requirement in need.READ.items():
        yield Fault(f"{register}-differs-alone", requirement, _alone(register, _flipped))
    for register in (r.CELLS, r.SOC, r.PASSWORD, r.FIRMWARE):
        too_long = _alone(register, lambda information: information + b"\0")
        yield Fault(f"{register}-too-long-alone", need.READ[register], too_long)
    for register, requirement in need.RANGE.items():
        yield Fault(f"{register}-illegal", requirement, _illegal(register))


def _alone(register: Register, change: Callable[[bytes], bytes]) -> Plant:
    def single(own: Method, wanted: Register) -> Any:
        return change(own(wanted)) if wanted is register else own(wanted)

    return wrapping("single", single)


def _flipped(information: bytes) -> bytes:
    return information[:-1] + bytes([information[-1] ^ 0x80])


def _illegal(register: Register) -> Plant:
    if register.coding is Coding.TEXT or register.limits is None:
        return reporting(register, lambda data: b"\xff" * len(data))
    low, high = register.limits
    # Above its range, 98h only has a known habit.
    return _raw(register, lambda _: low - 1 if register.id == 0x98 else high + 1)


def _value_faults() -> Iterator[Fault]:
    def from_zero(data: bytes) -> bytes:
        return b"".join(bytes([n - 1]) + value.to_bytes(2) for n, value in r.cells(data))

    old_coding = reporting(r.VERSION, lambda _: b"\0")
    no_sign = _raw(r.CURRENT, lambda raw: raw & 0x7FFF)
    in_tenths = together(holding(r.VERSION, b"\0"), _raw(r.CURRENT, lambda raw: raw // 10 + 9000))
    for name, requirement, plant in (
        ("cells-from-0", need.CELL_NUMBERS, reporting(r.CELLS, from_zero)),
        ("one-cell-too-many", need.CELL_COUNT, _raw(r.CELL_COUNT, lambda raw: raw + 1)),
        ("pack-in-100-mv", need.CELL_SUM, _raw(r.PACK_VOLTAGE, lambda raw: raw // 10)),
        ("current-without-sign", need.CURRENT["charge"], no_sign),
        ("names-the-other-coding", need.CURRENT["discharge"], old_coding),
        ("any-alarm-raises-all", need.ALARM["low_soc"], _raw(r.ALARMS, lambda n: n and 0x3FFF)),
        ("current-in-100-ma", need.CURRENT["discharge"], in_tenths),
    ):
        yield Fault(name, requirement, plant)
    for sensor, requirement in need.BELOW_ZERO.items():
        unsigned = _raw(sensor, lambda raw: raw % 100)
        yield Fault(f"{sensor}-without-sign", requirement, unsigned)
    for register, by_name in ((r.ALARMS, need.ALARM), (r.STATUS, need.STATUS)):
        for bit, (name, requirement) in enumerate(by_name.items()):
            yield Fault(f"{name}-stuck-at-0", requirement, _stuck(register, bit, 0))
            yield Fault(f"{name}-stuck-at-1", requirement, _stuck(register, bit, 1))


def _stuck(register: Register, bit: int, level: int) -> Plant:
    return _raw(register, lambda raw: raw & ~(1 << bit) | level << bit)
