"""Runs commands as a user would, and measures them from outside. Needs a POSIX system."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

BMSCHECK = [sys.executable, "-m", "conformance"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    status: int


@dataclass(frozen=True)
class Figure:
    what: str
    measured: str
    target: str
    met: bool


def cost_of(*command: object) -> Cost:
    started = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return Cost(time.perf_counter() - started, usage.ru_maxrss / 1024, process.returncode)


@contextmanager
def simulator(name: str, folder: Path) -> Iterator[Path]:
    profile = folder / f"{name}.toml"
    command = [*BMSCHECK, "simulate", name, "--write-profile", str(profile)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            while not profile.exists() and process.poll() is None:
                time.sleep(0.1)
            yield profile
        finally:
            process.terminate()
            profile.unlink(missing_ok=True)
