"""`check` on long captures, against python-can and cantools merely decoding them."""

import heapq
import subprocess
import sys
from collections.abc import Callable, Iterator
from itertools import count, islice
from math import sin
from pathlib import Path
from random import Random

from benchmarks.measuring import BMSCHECK, Figure, cost_of
from conformance.reporting.folders import read_record

_BASELINE = """
import sys, can, cantools
messages = {each.frame_id: each for each in cantools.database.load_file(sys.argv[1]).messages}
for frame in can.LogReader(sys.argv[2]):
    if message := messages.get(frame.arbitration_id):
        message.decode(frame.data)
"""
_CHARGE_SECONDS = 3600
Line = tuple[float, str]


def _words(*values: float) -> str:
    return "".join(round(value).to_bytes(2, "little").hex() for value in values).upper()


def _transfer(pf: int, data: str) -> list[str]:
    size, packets = len(data) // 2, -(-len(data) // 14)
    head, pgn = f"{_words(size)}{packets:02X}FF", f"00{pf:02X}00"
    frames = [f"1CEC56F4#10{head}{pgn}", f"1CECF456#11{packets:02X}01FFFF{pgn}"]
    frames += [f"1CEB56F4#{n + 1:02X}{data[n * 14 : n * 14 + 14]:F<14}" for n in range(packets)]
    return [*frames, f"1CECF456#13{head}{pgn}"]


def _charge(start: float, random: Random) -> Iterator[Line]:
    """One hour's charge, whose voltages and currents differ from each frame to the next."""

    def volts(t: float) -> float:
        return 3400 + t / 5 + random.randint(-9, 9)

    def amperes(t: float) -> float:
        return 4000 - 1500 + t / 4 + 40 * sin(t / 7) + random.randint(-9, 9)

    def bcs(t: float) -> list[str]:
        cell = _words(330 + t / 120 + random.randint(0, 3))
        return _transfer(
            0x11,
            f"{_words(volts(t), amperes(t))}{cell}{20 + int(t / 50):02X}{_words(60 - t // 61)}",
        )

    def bsm(t: float) -> list[str]:
        cell, probe = random.randrange(96), random.randrange(24)
        return [f"181356F4#{cell:02X}{75 + int(t / 300):02X}{probe:02X}470300D0"]

    def every(
        period: float, since: float, until: float, frames: Callable[[float], list[str]]
    ) -> Iterator[Line]:
        for step in range(round((until - since) / period)):
            at = since + step * period
            for index, frame in enumerate(frames(at)):
                yield start + at + index * 0.002 + random.random() * 0.001, frame

    brm, bcp = "01010003F005400E" + "FF" * 41, "7201DA052A02A51073C800480D"
    end = _CHARGE_SECONDS
    return heapq.merge(
        every(0.25, 0, 2, lambda t: ["1826F456#010100"]),
        every(0.25, 0.02, 2, lambda t: ["182756F4#A510"]),
        every(0.25, 2, 2.5, lambda t: [f"1801F456#{'AA' if t > 2.1 else '00'}01000000FFFFFF"]),
        every(1, 2.02, 3, lambda t: _transfer(0x02, brm)),
        every(1, 2.27, 3.3, lambda t: _transfer(0x06, bcp)),
        every(1, 2.4, 3.4, lambda t: ["1808F456#4C1DD007DC05A00F", "100956F4#AA", "100AF456#AA"]),
        every(0.05, 2.42, end, lambda t: [f"181056F4#{_words(4200, amperes(t) - 20)}02"]),
        every(0.25, 2.43, end, bcs),
        every(0.05, 2.45, end, lambda t: [f"1812F456#{_words(volts(t), amperes(t), t // 60)}FD"]),
        every(0.25, 2.46, end, bsm),
        every(0.01, end, end + 0.05, lambda t: ["101956F4#010000F0", "101AF456#4000F0F0"]),
        every(
            0.25,
            end + 0.05,
            end + 1,
            lambda t: ["181C56F4#5C680169014757", "181DF456#3C00F40101000000"],
        ),
    )


def write_capture(path: Path, frames: int) -> None:
    random = Random(1)
    charges = (_charge(1.7e9 + n * (_CHARGE_SECONDS + 60), random) for n in count())
    with path.open("w") as file:
        lines = (line for charge in charges for line in charge)
        file.writelines(f"({time:.6f}) can0 {frame}\n" for time, frame in islice(lines, frames))


def measure(folder: Path) -> Iterator[Figure]:
    log, dbc = folder / "charge.log", folder / "gbt.dbc"
    subprocess.run(
        [*BMSCHECK, "export", "gbt27930", "--dbc", str(dbc)], check=True, capture_output=True
    )
    write_capture(log, 1_000_000)
    pairs = [
        (
            cost_of(sys.executable, "-c", _BASELINE, dbc, log),
            cost_of(*BMSCHECK, "check", log, "--out", folder),
        )
        for _ in range(3)
    ]
    assert all(theirs.status == 0 for theirs, _ in pairs), "the baseline did not run to its end"
    assert read_record(folder / "charge").frames == 1_000_000
    theirs, ours = (min(each.seconds for each in side) for side in zip(*pairs, strict=True))
    page = (folder / "charge" / "report.html").stat().st_size / 1e6
    measured = (
        f"{ours / theirs:.2f} times ({ours:.1f} s against {theirs:.1f} s); page {page:.1f} MB"
    )
    yield Figure(
        "`check`, a million frames", measured, "1 times the decoding alone", ours <= theirs
    )
    write_capture(log, 10_000_000)
    long = cost_of(*BMSCHECK, "check", log, "--out", folder)
    assert read_record(folder / "charge-4").frames == 10_000_000
    measured = f"{long.seconds / ours:.1f} times the time, {long.megabytes:.0f} MB"
    met = long.seconds <= 11 * ours and long.megabytes < 200
    yield Figure("`check`, ten million frames", measured, "11 times, 200 MB", met)
