"""Waivers keep a known failure out of the exit status. They never change a verdict."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Literal

from pydantic import Field

from conformance.core import registry
from conformance.core.errors import UserError, suggest
from conformance.core.links import SettingError
from conformance.core.profile import Table
from conformance.core.profile_loader import parse_table, read_toml
from conformance.core.verdicts import Verdict
from conformance.reporting.record import RequirementRecord, RunRecord, WaiverRecord


class Waiver(Table):
    requirement: str
    reason: str = Field(min_length=1)
    expires: date
    """The last day on which it holds."""


class _File(Table):
    format: Literal[1] = 1
    waiver: list[dict[str, object]] = []


def load_waivers(source: str | Path | None) -> list[Waiver]:
    if not source:
        return []
    try:
        entries = parse_table(_File, _lower_keys(read_toml(Path(source)))).waiver
        return [_checked(entry, f"waiver {number}") for number, entry in enumerate(entries, 1)]
    except SettingError as error:
        raise UserError(f"{source}: {error}") from None


def _lower_keys(table: dict[str, object]) -> dict[str, object]:
    return {key.lower(): value for key, value in table.items()}


def _checked(entry: dict[str, object], label: str) -> Waiver:
    waiver = parse_table(Waiver, _lower_keys(entry), label)
    protocol = waiver.requirement.partition(".")[0]
    known: list[str] = []
    if protocol in registry.names("protocol"):
        known = [each.id for each in registry.protocol(protocol).requirements]
    if waiver.requirement not in known:
        fix = suggest(waiver.requirement, known) if known else "Copy its whole id from a report."
        raise SettingError(f"{label}.requirement", f"there is no '{waiver.requirement}'. {fix}")
    return waiver


def apply_waivers(run: RunRecord, waivers: Sequence[Waiver]) -> None:
    """Waivers of other protocols and roles are left out, so that one file can serve a lab."""
    requirements = {each.id: each for each in run.requirements}
    day = date.fromisoformat(run.started[:10])
    for waiver in waivers:
        if requirement := requirements.get(waiver.requirement):
            state = _state(waiver, requirement, day)
            requirement.waived |= state == "applied"
            run.waivers.append(WaiverRecord(**waiver.model_dump(), state=state))


def _state(
    waiver: Waiver, requirement: RequirementRecord, day: date
) -> Literal["applied", "expired", "unneeded", "unused"]:
    if requirement.verdict is Verdict.PASS:
        return "unneeded"
    if day > waiver.expires:
        return "expired"
    return "applied" if requirement.verdict is Verdict.FAIL else "unused"
