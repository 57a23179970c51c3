"""The tester in real time, over slcan on loopback."""

import asyncio
import multiprocessing
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import pairwise
from pathlib import Path

from benchmarks.measuring import BMSCHECK, Figure, cost_of, simulator
from conformance.core.can import CanLink
from conformance.core.profile_loader import profile_from
from conformance.core.verdicts import Verdict
from conformance.j1939.node import Node
from conformance.j1939.repeater import Repeater
from conformance.j1939.steering import Steering
from conformance.protocols.gbt27930 import messages as gbt
from conformance.reporting.folders import read_record
from conformance.runner.rig import Rig

_FRAMES_A_SECOND, _FLOOD_SECONDS = 3800, 60
_PROFILE = "swap-charging-battery"


def _rig_at(server: socket.socket, folder: Path) -> Rig:
    channel = f"socket://127.0.0.1:{server.getsockname()[1]}"
    adapter = {"type": "can", "interface": "slcan", "channel": channel, "bitrate": 500_000}
    tables = {"protocol": "gbt27930", "role": "bms", "adapter": adapter}
    return Rig(
        profile_from(tables, name="benchmark", source="benchmark", folder=folder), folder=folder
    )


def _flood(server: socket.socket) -> None:
    """A millisecond's frames at a time, as a USB adapter delivers them."""
    connection = server.accept()[0]
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    time.sleep(1)
    started, sent = time.perf_counter(), 0
    while sent < _FRAMES_A_SECOND * _FLOOD_SECONDS:
        due = min(
            int((time.perf_counter() - started) * _FRAMES_A_SECOND),
            _FRAMES_A_SECOND * _FLOOD_SECONDS,
        )
        connection.sendall(b"".join(b"T181056F45%08X02\r" % number for number in range(sent, due)))
        sent = due
        time.sleep(0.001)
    time.sleep(3)


def full_load(folder: Path) -> Iterator[Figure]:
    with socket.create_server(("127.0.0.1", 0)) as server:
        sender = multiprocessing.Process(target=_flood, args=[server])
        sender.start()
        with closing(_rig_at(server, folder)) as rig:
            bench, before = rig.new_bench("flood"), time.process_time()
            bench.run(asyncio.sleep(_FLOOD_SECONDS + 2))
            share = (time.process_time() - before) / _FLOOD_SECONDS
        sender.join()
    numbers = {int.from_bytes(event.data[:4]) for event in bench.watch.events}
    lost = _FRAMES_A_SECOND * _FLOOD_SECONDS - len(numbers)
    measured = f"{lost} lost, {share:.2f} of a core, with rules and trace"
    yield Figure(
        "a full 500 kbit/s bus for 60 s",
        measured,
        "none lost, half a core",
        not lost and share < 0.5,
    )


def _p99_error(times: list[float]) -> float:
    errors = [abs(later - earlier - 0.01) * 1000 for earlier, later in pairwise(times)]
    return statistics.quantiles(errors, n=100)[98]


def period(folder: Path) -> Iterator[Figure]:
    bare, start = [], time.perf_counter()
    for step in range(1, 2001):
        time.sleep(max(0, start + step * 0.01 - time.perf_counter()))
        bare.append(time.perf_counter())
    with socket.create_server(("127.0.0.1", 0)) as server, closing(_rig_at(server, folder)) as rig:
        bench = rig.new_bench("period")

        async def repeat() -> None:
            node = Node(
                bench.link(CanLink), gbt.TABLE, bench.readings, Steering(), gbt.CHARGER_ADDRESS
            )
            Repeater(node, gbt.CST, gbt.BMS_ADDRESS, {}).start()
            await asyncio.sleep(20)

        bench.run(repeat())
    ours, theirs = _p99_error([event.time for event in bench.watch.events]), _p99_error(bare)
    measured = f"p99 error {ours:.2f} ms; a bare sleep loop {theirs:.2f} ms"
    yield Figure(
        "the tester's 10 ms period", measured, "within 1 ms of the loop", ours <= theirs + 1
    )


def whole_run(folder: Path) -> Iterator[Figure]:
    cost_of(*BMSCHECK, "run", _PROFILE, "--out", folder / "virtual")
    waits = read_record(folder / "virtual" / _PROFILE).seconds
    with simulator(_PROFILE, folder) as profile:
        cost = cost_of(*BMSCHECK, "run", profile, "--out", folder)
    verdict = read_record(folder / _PROFILE).verdict
    measured = f"{cost.seconds / waits:.2f} times ({cost.seconds:.0f} s against {waits:.0f} s)"
    measured += f", verdict {verdict}"
    met = cost.seconds <= 1.25 * waits and verdict == "pass"
    yield Figure(f"`{_PROFILE}` in real time, against its waits", measured, "1.25 times", met)


def busy_host(folder: Path) -> Iterator[Figure]:
    """The five runs go side by side, which only adds to the load."""
    with ExitStack() as stack:
        for _ in range(multiprocessing.cpu_count()):
            stack.callback(subprocess.Popen([sys.executable, "-c", "while True: pass"]).kill)
        runs = []
        for place in (folder / str(number) for number in range(5)):
            place.mkdir()
            profile = stack.enter_context(simulator(_PROFILE, place))
            command = [*BMSCHECK, "run", str(profile), "--out", str(place)]
            runs.append(
                subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            )
        for run in runs:
            run.wait()
    cases = [case for n in range(5) for case in read_record(folder / str(n) / _PROFILE).cases]
    failed, undecided = (
        sum(case.verdict is each for case in cases) for each in (Verdict.FAIL, Verdict.INCONCLUSIVE)
    )
    retried = sum(bool(case.retries) for case in cases)
    measured = (
        f"of {len(cases)} cases, {failed} failed, {undecided} inconclusive, {retried} retried"
    )
    yield Figure("five real-time runs with every core busy", measured, "none failed", not failed)
