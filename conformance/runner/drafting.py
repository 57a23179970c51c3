"""Writes a commented profile, with whatever a capture or the device itself has shown."""

import json
import textwrap
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel, ValidationError

from conformance.core.controls import Hazard
from conformance.core.errors import UserError
from conformance.core.links import Settings
from conformance.core.profile import Identity, Profile
from conformance.core.protocol import Protocol, Role
from conformance.core.text import printable
from conformance.reporting.record import RunRecord
from conformance.runner.executor import Executor
from conformance.runner.rig import Rig


@dataclass
class Draft:
    identity: dict[str, str] = field(default_factory=dict)
    observed: dict[str, str] = field(default_factory=dict)
    readings: dict[str, list[str]] = field(default_factory=dict)

    def of(self, role: str) -> dict[str, str]:
        return {
            key.removeprefix(f"{role} "): text
            for key, text in (self.identity | self.observed).items()
        }


def draft_from_capture(record: RunRecord) -> Draft:
    seen = {each.id: each.seen for each in record.readings if each.seen}
    return Draft(record.device_as_read, record.observed, seen)


def draft_from_device(profile: Profile) -> Draft:
    with closing(Rig(profile)) as rig:
        executor = Executor(rig)
        ledger = executor.probe(judged=True).ledger
    if executor.stopped:
        raise UserError(executor.stopped[1])
    seen = {key: sorted(options) for key, options in ledger.readings_seen.items()}
    return Draft(ledger.identity, ledger.observed, seen)


def profile_text(
    protocol: Protocol, role: Role, adapter: Settings, draft: Draft, path: Path
) -> str:
    shown = draft.of(role.name)
    purpose = f"{protocol.title}, with the {role.name} under test."
    identity = [_pair(key, shown.get(key, "")) for key in Identity.model_fields]
    claims = list(_declaration(role.declaration, shown))
    sections = [
        _comment(purpose) + _comment(f"Check the bench with: bmscheck doctor {path.name}"),
        [_pair("protocol", protocol.id), _pair("role", role.name)],
        [*_comment(f"What cases may do to the device, of: {', '.join(Hazard)}."), "allow = []"],
        [*_comment("As it will stand in the report."), "[device]", *identity],
        ["[adapter]", *(_pair(key, value) for key, value in adapter.items())],
        [*_comment("What the maker claims. Defaults are commented out."), "[declare]", *claims],
        list(_readings(protocol, draft)),
        list(_controls(role)),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(printable(text), 98, initial_indent="# ", subsequent_indent="# ")


def _pair(key: str, value: object) -> str:
    if isinstance(value, Mapping):
        return "\n".join(_pair(f"{key}.{json.dumps(name)}", each) for name, each in value.items())
    return f"{key} = {_inline(value)}"


def _inline(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()


def _declaration(
    model: type[BaseModel], shown: Mapping[str, str], prefix: str = ""
) -> Iterator[str]:
    defaults = model().model_dump(mode="json")
    for name, info in model.model_fields.items():
        if isinstance(info.default, BaseModel):
            yield from _declaration(type(info.default), {}, f"{prefix}{name}.")
            continue
        yield from _comment(info.description or name)
        if name in shown and (value := _accepted(model, name, shown[name])) is not None:
            yield f"{_pair(prefix + name, value)}  # as the device showed it: check it"
        else:
            default = defaults[name]
            yield "# " + _pair(
                prefix + name, "" if default is None or default == {} else default
            ).replace("\n", "\n# ")


def _accepted(model: type[BaseModel], name: str, text: str) -> Any:
    """The first way to read the text that the declaration takes."""
    candidates: list[Any] = [text, text.split(", ")]
    for written in (text, f"[{text}]"):
        with suppress(tomllib.TOMLDecodeError):
            candidates.insert(-2, tomllib.loads(f"v = {written}")["v"])
    for candidate in candidates:
        with suppress(ValidationError):
            model.model_validate({name: candidate})
            return candidate
    return None


def _readings(protocol: Protocol, draft: Draft) -> Iterator[str]:
    choices = [reading for reading in protocol.readings if len(reading.options) > 1]
    if choices:
        yield from _comment(
            "Where the specification is unclear. The tester sends what is chosen here, and a "
            "device that shows another reading than the one chosen fails."
        )
        yield "[readings]"
    for reading in choices:
        seen = (
            f"; seen: {', '.join(draft.readings[reading.id])}"
            if reading.id in draft.readings
            else ""
        )
        yield f"# {_pair(reading.id, reading.default)}  # {' | '.join(reading.options)}{seen}"


def _controls(role: Role) -> Iterator[str]:
    if role.controls:
        yield "# Stimuli that the link cannot give. Bind each to an operator prompt, or to one of:"
        yield '#   command = ["relay", "off"]    http = "http://..."    python = "bench.py:name"'
    for control in role.controls:
        yield from ["", *_comment(control.action), f"# [controls.{control}]", "# prompt = true"]
