"""A planted fault for every requirement of a board that is judged."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from conformance.core.clock import now
from conformance.core.faults import Fault, Plant, setting, wrapping
from conformance.protocols.adi import chip, fault_table
from conformance.protocols.adi import requirements as need
from conformance.protocols.adi.board import Board
from conformance.protocols.adi.fault_table import Channel, Flag
from conformance.protocols.adi.frames import Frame
from conformance.protocols.adi.messages import (
    GPIO_BLOCK,
    STATUS_BLOCK,
    Command,
    Configuration,
    Mode,
    Opcode,
    Response,
    Status,
)

Method = Callable[..., Any]


def sending_with(**fields: Any) -> Plant:
    return wrapping("transmit", lambda own, frame: own(replace(frame, **fields)))


def responding(opcode: int | None, change: Callable[[Response], Response | None]) -> Plant:
    """Changes, or with None drops, the responses that accept this opcode or any."""

    def respond(own: Method, response: Response) -> None:
        mine = response.accepted and opcode in (None, response.opcode)
        if changed := change(response) if mine else response:
            own(changed)

    return wrapping("respond", respond)


def answering(deserved: Status, instead: Status | None) -> Plant:
    def reject(own: Method, command: Command | None, status: Status) -> None:
        if status is not deserved or instead:
            own(command, instead if status is deserved else status)

    return wrapping("reject", reject)


def overlooking(status: Status) -> Plant:
    return wrapping("refusals", lambda own, frame: (e for e in own(frame) if e is not status))


def with_blocks(change: Callable[[list[tuple[int, bytes]]], list[tuple[int, bytes]]]) -> Plant:
    return wrapping("blocks", lambda own, monitor: change(own(monitor)))


def at_interval(opcode: int, change: Callable[[float], float | None]) -> Plant:
    def interval_of(own: Method, command: Command) -> Any:
        interval = own(command)
        return change(interval) if command.opcode == opcode and interval else interval

    return wrapping("interval_of", interval_of)


def _with_data(opcode: int, change: Callable[[bytes], bytes]) -> Plant:
    return responding(opcode, lambda it: replace(it, data=change(it.data)))


def _last_bit_flipped(data: bytes) -> bytes:
    return data[:-1] + bytes([data[-1] ^ 0x80]) if data else data


def board_faults() -> Iterator[Fault]:
    yield from _frame_faults()
    yield from _message_faults()
    yield from _stream_faults()
    yield from _flag_faults()
    yield from _code_faults()


def _frame_faults() -> Iterator[Fault]:
    def big_sum(own: Method, frame: Frame) -> None:
        own(replace(frame, checksum_error=2 * sum(bytes(frame)[:-2])))

    def chatters(board: Board) -> None:
        def configure(own: Method, command: Command) -> None:
            own(command)
            board.link.loop.call_later(1, board.respond, Response(Opcode.CONNECT))

        wrapping("configure", configure)(board)

    other_opcode = responding(Opcode.READ, lambda it: replace(it, opcode=Opcode.WRITE))
    for name, requirement, plant in (
        ("sends-ascii-hex", need.BINARY, sending_with(as_hex=True)),
        ("wrong-start", need.START, sending_with(start=b"BMC")),
        ("ml-counts-itself", need.LENGTH, sending_with(length_error=2)),
        ("ml-without-checksum", need.LENGTH, sending_with(length_error=-2)),
        ("responses-cut-short", need.LENGTH, wrapping("link.write", lambda own, b: own(b[:-3]))),
        ("reserved-message-type", need.KIND, sending_with(kind=3)),
        ("checksum-not-negated", need.CHECKSUM, wrapping("transmit", big_sum)),
        ("rl-counts-itself", need.BODY_LENGTH, sending_with(body_length_error=2)),
        (
            "dl-too-large",
            need.DATA_LENGTH,
            responding(None, lambda it: replace(it, data_length_error=1)),
        ),
        ("read-answered-as-write", need.REPEATS_OPCODE, other_opcode),
        (
            "reserved-status",
            need.KNOWN_STATUS,
            responding(Opcode.READ, lambda it: replace(it, status=0x14)),
        ),
        ("speaks-unasked", need.SPEAKS_WHEN_ASKED, chatters),
        ("no-patience", need.IN_PIECES, setting("patience", 0.007)),
    ):
        yield Fault(name, requirement, plant)


def _message_faults() -> Iterator[Fault]:
    for opcode, requirement in need.ANSWERS.items():
        yield Fault(f"{opcode}-unanswered", requirement, responding(opcode, lambda _: None))
    layouts: dict[int, tuple[str, Callable[[Response], Response]]] = {
        Opcode.CONNECT: ("with-mask", lambda it: replace(it, mask=1)),
        Opcode.DISCONNECT: ("with-data", lambda it: replace(it, data=b"\0")),
        Opcode.CONFIGURE: ("one-chip", lambda it: replace(it, mask=1)),
        Opcode.FAULTS: ("33-bytes", lambda it: replace(it, data=it.data[:33])),
        Opcode.MEASURE: ("no-status", lambda it: replace(it, data=it.data[:84])),
        Opcode.READ: ("without-pec", lambda it: replace(it, data=it.data[:6])),
        Opcode.WRITE: ("another-chip", lambda it: replace(it, mask=2)),
    }
    for code, (name, change) in layouts.items():
        yield Fault(f"{Opcode(code)}-{name}", need.LAYOUT[code], responding(code, change))
    repeating = wrapping("interval_of", lambda own, command: own(command) or 0.2)
    first_eight = wrapping("addressed", lambda own, command: own(command)[:8])
    by_count = setting("addressed", lambda command: list(range(1, command.count + 1)))

    def mirrored(board: Board) -> None:
        wrapping("flags_of", lambda own, number: own(len(board.chain) + 1 - number))(board)

    for name, requirement, plant in (
        ("one-shot-repeats", need.ANSWERS[Opcode.READ], repeating),
        ("stays-connected", need.DISCONNECTS, wrapping("set_connected", lambda own, _: own(True))),
        ("only-eight-chips", need.EACH_CHIP, first_eight),
        ("goes-by-the-count", need.SELECTS, by_count),
        ("chain-mirrored", need.CHIP_ORDER, mirrored),
        ("read-with-bad-pec", need.PEC[Opcode.READ], _with_data(Opcode.READ, _last_bit_flipped)),
        ("write-goes-nowhere", need.READS_BACK, setting("store", lambda *_: None)),
    ):
        yield Fault(name, requirement, plant)


def _stream_faults() -> Iterator[Fault]:
    def big_endian(blocks: list[tuple[int, bytes]]) -> list[tuple[int, bytes]]:
        (tag, cells), *others = blocks
        swapped = [int.from_bytes(word.to_bytes(2), "little") for word in chip.words(cells)]
        return [(tag, chip.packed(swapped)), *others]

    def d_before_c(blocks: list[tuple[int, bytes]]) -> list[tuple[int, bytes]]:
        (tag, cells), *others = blocks
        return [(tag, cells[:16] + cells[24:32] + cells[16:24] + cells[32:]), *others]

    def backwards(tag: int) -> Plant:
        def turned(content: bytes) -> bytes:
            return b"".join(chip.groups(content)[::-1])

        return with_blocks(lambda blocks: [(t, turned(b) if t == tag else b) for t, b in blocks])

    for opcode in need.CONTINUES:
        yield Fault(
            f"{opcode}-only-once", need.CONTINUES[opcode], at_interval(opcode, lambda _: None)
        )
        yield Fault(f"{opcode}-never-stops", need.STOPS[opcode], setting("halt", lambda _: None))
    for code, requirement in need.INTERVAL.items():
        name = Opcode.show(code)
        yield Fault(f"{name}-12-percent-slow", requirement, at_interval(code, lambda s: s * 1.12))
        yield Fault(f"{name}-always-100-ms", requirement, at_interval(code, lambda _: 0.1))
    swapped_tags = with_blocks(lambda blocks: [(tag ^ 3, content) for tag, content in blocks])
    for name, requirement, plant in (
        ("tags-swapped", need.BLOCKS, swapped_tags),
        (
            "measure-bad-pec",
            need.PEC[Opcode.MEASURE],
            _with_data(Opcode.MEASURE, _last_bit_flipped),
        ),
        ("cells-big-endian", need.GROUP_ORDER, with_blocks(big_endian)),
        ("groups-out-of-order", need.GROUP_ORDER, with_blocks(d_before_c)),
        ("gpio-groups-backwards", need.GPIO_GROUPS, backwards(GPIO_BLOCK)),
        ("status-groups-backwards", need.STATUS_GROUPS, backwards(STATUS_BLOCK)),
        ("measures-without-faults", need.WITH_FAULTS, setting("adds_faults", lambda: False)),
    ):
        yield Fault(name, requirement, plant)


def _flag_faults() -> Iterator[Fault]:
    for channel, requirement in need.CHANNEL.items():
        # Where either order is a reading, swapping the pair would be legal.
        if len(channel.flags) == 2 and not channel.reading:
            yield Fault(f"{channel}-swapped", requirement, _flagging(channel, channel.flags[::-1]))
        elif channel.reading:
            yield Fault(
                f"{channel}-one-bit", requirement, _flagging(channel, channel.flags[:1] * 2)
            )
        else:
            yield Fault(f"{channel}-never-flagged", requirement, _flagging(channel, ()))
    first = fault_table.CHANNELS[0]
    stuck = wrapping("flags_of", lambda own, number: own(number) | {first.flags[0]})
    yield Fault(f"{first}-stuck", need.CHANNEL[first], stuck)
    yield Fault("one-cell-flags-all", need.CHANNEL[first], wrapping("flags_of", _spreading))
    for group, requirement in need.GROUP.items():
        yield Fault(f"{group}-group-always-on", requirement, _always_watching(group))
    for side, requirement in need.THRESHOLD.items():
        yield Fault(f"fixed-{side}-threshold", requirement, _fixed_threshold(side))
    yield Fault(
        "reserved-bit-set", need.RESERVED_BITS, _with_data(Opcode.FAULTS, _last_bit_flipped)
    )


def _spreading(own: Method, number: int) -> set[Flag]:
    causes = {each.cause for each in own(number)}
    return {each for each in fault_table.FLAGS if each.cause in causes}


def _flagging(channel: Channel, instead: tuple[Flag, ...]) -> Plant:
    changed = dict(zip(channel.flags, instead, strict=False))

    def flags_of(own: Method, number: int) -> set[Flag]:
        flags: set[Flag] = own(number)
        return flags - set(channel.flags) | {changed[each] for each in flags & changed.keys()}

    return wrapping("flags_of", flags_of)


def _always_watching(group: str) -> Plant:
    return wrapping("watches", lambda own, asked: own(asked) or asked == group)


def _fixed_threshold(side: str) -> Plant:
    def configure(own: Method, command: Command) -> None:
        fixed = {"undervoltage": 25000, "overvoltage": 42000}[side]
        own(replace(command, data=bytes(Configuration.of(command.data)._replace(**{side: fixed}))))

    return wrapping("configure", configure)


def _code_faults() -> Iterator[Fault]:
    def acts_anyway(board: Board) -> None:
        def reject(own: Method, command: Command | None, status: Status) -> None:
            own(command, status)
            if command and status is Status.BAD_CHECKSUM and command.mode == Mode.ONCE:
                board.obey(command)

        wrapping("reject", reject)(board)

    def hangs(board: Board) -> None:
        def reject(own: Method, command: Command | None, status: Status) -> None:
            own(command, status)
            if status is Status.BAD_START:
                board.deaf_until = now() + 60

        wrapping("reject", reject)(board)

    def one_type_checked(own: Method, frame: Frame) -> Iterator[Status]:
        command = Command.of(frame.body)
        first_is_known = command and command.types and command.types[-1] in chip.TYPES.values()
        return (e for e in own(frame) if not (first_is_known and e is Status.BAD_CHIP_TYPE))

    def short_mask(own: Method, frame: Frame) -> Any:
        body = frame.body
        return own(replace(frame, body=body[:2] + bytes(8) + body[10:]) if body[10:] else frame)

    yield Fault(
        "mask-of-64-bits", need.CODE[Status.BAD_CHIP_MASK], wrapping("refusals", short_mask)
    )
    only_chip_1 = wrapping("refusals", one_type_checked)
    yield Fault("checks-one-chip-type", need.CODE[Status.BAD_CHIP_TYPE], only_chip_1)
    for status, requirement in need.CODE.items():
        other = Status.BAD_CHECKSUM if status is Status.UNKNOWN_OPCODE else Status.UNKNOWN_OPCODE
        yield Fault(f"{other:02X}h-for-{status:02X}h", requirement, answering(status, other))
    for status in (Status.BAD_CHECKSUM, Status.BAD_PEC, Status.NOT_CONNECTED, Status.BAD_START):
        yield Fault(f"accepts-despite-{status}", need.CODE[status], overlooking(status))
    yield Fault("never-busy", need.CODE[Status.BUSY], overlooking(Status.BUSY))
    for status in (Status.BUSY, Status.BAD_CHECKSUM):
        yield Fault(f"silent-on-{status}", need.CODE[status], answering(status, None))
    yield Fault("acts-despite-rejection", need.REJECTION_IS_FINAL, acts_anyway)
    yield Fault("hangs-on-noise", need.RECOVERS, hangs)
