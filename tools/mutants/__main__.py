"""Usage: python -m tools.mutants PROFILE [--code N] [--traffic N] [--seed N]"""

import argparse
import signal
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from random import Random
from typing import Any

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings

from conformance.core.errors import Interrupted
from conformance.core.profile_loader import load_profile
from conformance.core.protocol import DeviceSetup
from conformance.core.verdicts import Verdict
from conformance.runner.case_session import CaseSession
from conformance.runner.embedded import run_pytest
from conformance.runner.rig import Rig
from tools.mutants.code import Line, mutants_of, separate_device, tracing
from tools.mutants.traffic import Sent, TrafficMutant, intercept, kind_of, traffic_mutants

_CPU_SECONDS_A_MUTANT = 30
Factory = Callable[[DeviceSetup], Any]


def _tampered(factory: Factory, through: Callable[[Sent, Callable[[Any], None]], None]) -> Factory:
    def build(setup: DeviceSetup) -> Any:
        intercept(setup.links, through)
        return factory(setup)

    return build


def _give_up(number: int, frame: object) -> None:
    raise RuntimeError("the mutant never yields")


class Hunt(CaseSession):
    def __init__(self, options: argparse.Namespace) -> None:
        super().__init__(load_profile(options.profile))
        self.options = options
        self.results: list[tuple[str, str]] = []
        self._verdicts: dict[pytest.Item, Verdict] = {}
        self._cases_of: defaultdict[Line | str, list[pytest.Item]] = defaultdict(list)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        self._survey(session.items)
        lines = {key for key in self._cases_of if isinstance(key, tuple)}
        possible = [each for each in mutants_of(lines) if self.options.only in str(each)]
        count = min(self.options.code, len(possible))
        for mutant in Random(self.options.seed).sample(possible, count):
            factory = separate_device(self.profile, mutant)
            self._try(str(mutant), factory, self._cases_of[mutant.path, mutant.line])
        for harm in self._draw_traffic_mutants():
            factory = _tampered(self.profile.role.device, harm)
            self._try(str(harm), factory, self._cases_of[harm.kind])
        return True

    def _rig(self, factory: Factory) -> Rig:
        return Rig(replace(self.profile, role=replace(self.profile.role, device=factory)))

    def _survey(self, items: Sequence[pytest.Item]) -> None:
        """Learn which cases reach each line and each message, so that only those need to run."""
        reached: set[Any] = set()

        def note(sent: Sent, send: Callable[[Any], None]) -> None:
            reached.add(kind_of(sent))
            send(sent)

        rig = self._rig(_tampered(separate_device(self.profile, None), note))
        with tracing(reached):
            for item, record in zip(items, self.run_unreported(rig, items), strict=True):
                self._verdicts[item] = record.verdict
                for key in reached:
                    self._cases_of[key].append(item)
                reached.clear()

    def _draw_traffic_mutants(self) -> list[TrafficMutant]:
        kinds, drawn = sorted(key for key in self._cases_of if isinstance(key, str)), {}
        if not kinds or not self.options.traffic:
            return []

        @seed(self.options.seed)
        @settings(
            max_examples=self.options.traffic * 10,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(traffic_mutants(kinds))
        def draw(mutant: TrafficMutant) -> None:
            drawn[str(mutant)] = mutant

        draw()
        return Random(self.options.seed).sample(
            list(drawn.values()), min(len(drawn), self.options.traffic)
        )

    def _try(self, name: str, factory: Factory, items: Sequence[pytest.Item]) -> None:
        result = "SURVIVED"
        signal.setitimer(signal.ITIMER_VIRTUAL, _CPU_SECONDS_A_MUTANT, 1)
        try:
            records = self.run_unreported(self._rig(factory), items)
            for item, record in zip(items, records, strict=False):
                if record.verdict is not self._verdicts[item]:
                    caught = record.verdict in (Verdict.FAIL, Verdict.WARNING)
                    result = (
                        "caught"
                        if caught
                        else "crashed"
                        if record.verdict is Verdict.ERROR
                        else "blocked"
                    )
                    if result != "blocked":
                        break
            records.close()
        except (Exception, Interrupted):
            result = "crashed"
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        self.results.append((result, name))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("profile")
    parser.add_argument("--code", type=int, default=30, help="how many mutants of the code")
    parser.add_argument("--traffic", type=int, default=15, help="how many of the traffic")
    parser.add_argument("--only", default="", help="only code mutants whose name holds this")
    parser.add_argument("--seed", type=int, default=1)
    signal.signal(signal.SIGVTALRM, _give_up)
    hunt = Hunt(parser.parse_args())
    log = run_pytest(hunt)
    if not hunt.results:
        raise SystemExit(log)
    for result, name in sorted(hunt.results):
        if result in ("SURVIVED", "blocked"):
            print(f"{result:9}{name}")
    kinds = [result for result, _ in hunt.results]
    print(", ".join(f"{kinds.count(each)} {each.lower()}" for each in sorted(set(kinds))))


main()
