"""Reading and checking a long candump log, against python-can and cantools.

    python benchmarks/captures.py [FRAMES]

Each job runs in a process of its own. Compare the ratios of one run, not seconds across machines.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path

READ = """
from conformance.captures.capture import open_capture
for frame in open_capture(log).records: pass
"""
CHECK = """
from conformance.runner.check import check_capture
assert check_capture(log).frames == frames
"""
PYTHON_CAN = """
import can
for message in can.LogReader(log): pass
"""
CANTOOLS = """
import can, cantools
database = cantools.database.load_file(log.with_name("gbt27930.dbc"))
known = {message.frame_id: message for message in database.messages}
for frame in can.LogReader(log):
    if message := known.get(frame.arbitration_id):
        message.decode(frame.data, allow_truncated=True)
"""
HARNESS = """
import sys, time
from pathlib import Path
log, frames = Path(sys.argv[1]), int(sys.argv[2])
{job}
try:
    from resource import RUSAGE_SELF, getrusage
    peak = getrusage(RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
except ImportError:
    peak = float("nan")
print(time.process_time(), peak)
"""


def charging_stage() -> Iterator[tuple[float, str]]:
    """GB/T 27930: BCL and CCS every 50 ms; BSM, and BCS in a transfer, every 250 ms."""
    for turn in count():
        start, volts = turn * 0.05, (3700 + turn // 40 % 500).to_bytes(2, "little").hex().upper()
        yield start + turn % 7 * 1e-6, "181056F4#A510AC0D02"
        yield start + 0.01, f"1812F456#{volts}{0xA0 + turn % 5:02X}0D0A00FD"
        if turn % 5 == 0:
            yield start + 0.02, "181356F4#0550024E0300D0"
            yield start + 0.021, "1CEC56F4#10090002FF001100"
            yield start + 0.023, "1CECF456#110201FFFF001100"
            yield start + 0.025, f"1CEB56F4#01{volts}AC0D4C114D"
            yield start + 0.035, "1CEB56F4#021E00FFFFFFFFFF"
            yield start + 0.037, "1CECF456#13090002FF001100"


def write_log(path: Path, frames: int) -> Path:
    with path.open("w") as file:
        for time, frame in islice(charging_stage(), frames):
            if path.suffix == ".log":
                file.write(f"({1.7e9 + time:.6f}) can0 {frame}\n")
            else:
                identifier, data = frame.split("#")
                spaced = bytes.fromhex(data).hex(" ")
                file.write(f"{time:.6f},{identifier},{len(data) // 2},{spaced}\n")
    return path


def measure(name: str, job: str, log: Path, frames: int) -> tuple[float, float]:
    command = [sys.executable, "-c", HARNESS.format(job=job), str(log), str(frames)]
    seconds, peak = map(float, subprocess.check_output(command).split())
    print(f"{name:42} {seconds:6.2f} CPU s {peak:6.0f} MiB")
    return seconds, peak


def main(frames: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        export = ["export", "gbt27930", "--dbc", str(folder / "gbt27930.dbc")]
        subprocess.check_output([sys.executable, "-m", "conformance", *export])
        log = write_log(folder / "long.log", frames)
        short = write_log(folder / "short.log", frames // 10)
        table = write_log(folder / "long.csv", frames)
        print(f"{frames:,} frames")
        read, _ = measure("bmscheck reads candump", READ, log, frames)
        measure("bmscheck reads a CSV table", READ, table, frames)
        python_can, _ = measure("python-can reads candump", PYTHON_CAN, log, frames)
        check, peak = measure("bmscheck checks", CHECK, log, frames)
        _, short_peak = measure("bmscheck checks a tenth of the frames", CHECK, short, frames // 10)
        cantools, _ = measure("python-can reads and cantools decodes", CANTOOLS, log, frames)
    print(f"Reading:  {python_can / read:.2f} times the speed of python-can")
    print(f"Checking: {cantools / check:.2f} times the speed of python-can with cantools")
    print(f"Memory:   {peak / short_peak:.2f} times as much for ten times the frames")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
