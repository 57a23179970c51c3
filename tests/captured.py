"""A short charge as the capture tests write it, and what a reader makes of a file."""

from typing import NamedTuple

from conformance.captures.capture import open_capture
from conformance.captures.options import ReadingOptions


class Sent(NamedTuple):
    time: float
    identifier: int
    data: bytes

    @property
    def spaced(self):
        return self.data.hex(" ").upper()

    @property
    def packed(self):
        return self.data.hex().upper()

    def ticks(self, unit, start=0):
        return start + round(self.time / unit)

    def clock(self, start=36_000, mark="."):
        """A time of day, to the millisecond."""
        seconds, milliseconds = divmod(self.ticks(1e-3, start * 1000), 1000)
        hours, minutes = seconds // 3600 % 24, seconds // 60 % 60
        return f"{hours:02}:{minutes:02}:{seconds % 60:02}{mark}{milliseconds:03}"


def _charge():
    rows = []
    for turn in range(60):
        start = turn * 50
        rows.append((start, 0x181056F4, bytes([0x52, 0x17, 0x82, 0x0F, 2])))
        rows.append((start + 13, 0x1812F456, bytes([turn, 0x15, 0xA0, 0x0F, 0, 0, 0xFD])))
        if turn % 5 == 0:
            rows.append((start + 21, 0x1CEC56F4, bytes([0x10, 9, 0, 2, 0xFF, 0, 0x11, 0])))
            rows.append((start + 32, 0x100956F4, bytes([0xAA if turn else 0])))
            rows.append((start + 44, 0x1826F456, bytes([1, 1, 0])))
    return [Sent(time / 1000, identifier, data) for time, identifier, data in rows]


CHARGE = _charge()


class Read(NamedTuple):
    frames: list
    evidence: object
    notes: str

    @property
    def sent(self):
        return [Sent(each.time, each.identifier, each.data) for each in self.frames]

    @property
    def untimed(self):
        return [each[1:] for each in self.sent]


def read(path, **options):
    capture = open_capture(path, ReadingOptions(**options))
    return Read(list(capture.records), capture.evidence, "\n".join(capture.notes))


def lines(row, heading=None, frames=CHARGE):
    """`row` is given each frame's number and the frame."""
    return [*([heading] if heading else []), *(row(n, each) for n, each in enumerate(frames))]


def write(folder, text_lines, name="capture.txt", encoding="utf-8", end="\n"):
    path = folder / name
    path.write_bytes("".join(line + end for line in text_lines).encode(encoding))
    return path


def candump_line(_, frame, channel="can0"):
    return f"({1_700_000_000 + frame.time:.6f}) {channel} {frame.identifier:08X}#{frame.packed}"
