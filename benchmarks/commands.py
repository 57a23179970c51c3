"""Whole commands on built-in devices."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import BMSCHECK, Figure, cost_of
from conformance.core.profile_loader import built_in_names
from conformance.reporting.folders import find_runs, read_record


def start_up(folder: Path) -> Iterator[Figure]:
    seconds = min(cost_of(*BMSCHECK, "--help").seconds for _ in range(5))
    yield Figure("`bmscheck --help`", f"{seconds:.2f} s", "0.3 s", seconds < 0.3)


def demo(folder: Path) -> Iterator[Figure]:
    cost = cost_of(*BMSCHECK, "demo", "--out", folder)
    assert cost.status == 0, "the demo did not go as expected"
    covered = sum(read_record(each).seconds for each in find_runs(folder))
    measured = f"{cost.seconds:.0f} s, {covered / cost.seconds:.0f} times faster than its bus time"
    met = cost.seconds < 60 and covered >= 100 * cost.seconds
    yield Figure("`bmscheck demo`", measured, "60 s, 100 times", met)


def profiles(folder: Path) -> Iterator[Figure]:
    for name in built_in_names():
        cost = cost_of(*BMSCHECK, "run", name, "--out", folder)
        record, limit = read_record(folder / name), 10 if name.startswith("swap-charging") else 15
        covered = f"{len(record.cases)} cases, {record.seconds / 60:.0f} min of bus time"
        measured = f"{cost.seconds:.1f} s for {covered}"
        yield Figure(
            f"`run {name}`", measured, f"{limit} s", cost.seconds < limit and not cost.status
        )


def selftest(folder: Path) -> Iterator[Figure]:
    cost = cost_of(*BMSCHECK, "selftest", "--out", folder)
    yield Figure(
        "`bmscheck selftest`",
        f"{cost.seconds:.0f} s",
        "300 s",
        cost.seconds < 300 and not cost.status,
    )


def soak(folder: Path) -> Iterator[Figure]:
    command = [*BMSCHECK, "run", "swap-charging-battery", "--clause", "3.5.6", "--out", folder]
    few, many = (cost_of(*command, "--repeat", rounds).megabytes for rounds in (4, 24))
    measured = f"{many / few:.2f} times ({many:.0f} MB against {few:.0f} MB)"
    yield Figure("memory of 24 rounds of `--repeat` against 4", measured, "flat", many < 1.1 * few)
