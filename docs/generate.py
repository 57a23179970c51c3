"""Writes the reference pages that derive from the code. `make docs` runs it."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path

from pydantic import BaseModel

from conformance import api
from conformance.core import registry
from conformance.core.protocol import Protocol
from conformance.core.timing import Tolerances
from conformance.reporting.outputs import results_schema

DOCS = Path(__file__).parent
NOTICE = "Generated from the code by `make docs`."


def table(headings: list[str], rows: Iterable[Iterable[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    cells = (
        [str(each).replace("|", "\\|").replace("<", "&lt;") for each in line] for line in lines
    )
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def page(title: str, *parts: str) -> str:
    return "\n\n".join([f"# {title}", NOTICE, *parts]) + "\n"


def coverage(protocols: list[Protocol]) -> str:
    rows, untestable = [], []
    for protocol in protocols:
        roles = {role.name: role for role in protocol.roles}
        for name in dict.fromkeys(each.role for each in protocol.requirements):
            own, role = protocol.requirements.of(name), roles.get(name)
            judged = sum(not each.untestable for each in own)
            proofs = (
                [len(list(role.faults())), len(list(role.variants()))]
                if role
                else ["captures only", ""]
            )
            link = f"[{protocol.id}](reference/{protocol.id}.md)"
            rows.append([link, name, judged, len(own) - judged, *proofs])
            untestable += [
                [f"`{e.id}`", e.clause, e.text, e.untestable] for e in own if e.untestable
            ]
    return page(
        "Coverage",
        "Each protocol's reference page lists its requirements by clause.",
        table(
            ["Protocol", "Role", "Judged", "Untestable", "Planted faults", "Legal variants"], rows
        ),
        "## What cannot be tested",
        table(["Requirement", "Clause", "Text", "Why"], untestable),
    )


def readings(protocols: list[Protocol]) -> str:
    parts = [
        "Where a specification is silent or contradicts itself, the tester sends the first option, "
        "or the one that the profile chooses under `[readings]`. It accepts every option that the "
        "traffic can show, and reports which it saw. A device that shows another option than its "
        "profile declares fails. Options marked * cannot be told from the traffic: choose them in "
        "the profile."
    ]
    for protocol in (each for each in protocols if each.readings):
        rows = []
        for each in protocol.readings:
            mark = "" if each.detectable or len(each.options) == 1 else "*"
            options = " ".join(f"`{name}`{mark}: {text}" for name, text in each.options.items())
            rows.append([f"`{each.id}`", each.clause, each.problem, options])
        parts += [f"## {protocol.id}", table(["Reading", "Clause", "Problem", "Options"], rows)]
    return page("Register of readings", *parts)


def keys(model: type[BaseModel], prefix: str = "") -> Iterator[list[str]]:
    defaults = model().model_dump(mode="json")
    for name, info in model.model_fields.items():
        if isinstance(info.default, BaseModel):
            yield from keys(type(info.default), f"{prefix}{name}.")
        else:
            default = "" if defaults[name] is None else f"`{json.dumps(defaults[name])}`"
            yield [f"`{prefix}{name}`", default, info.description or ""]


def reference(protocol: Protocol) -> str:
    parts = [
        f"{protocol.specification}. See also the [manual page](../protocols/{protocol.id}.md)."
    ]
    roles = {role.name: role for role in protocol.roles}
    for name in dict.fromkeys(each.role for each in protocol.requirements):
        parts.append(f"## {name}")
        if (role := roles.get(name)) and role.declaration.model_fields:
            parts.append(table(["`[declare]` key", "Default", "Meaning"], keys(role.declaration)))
        if role and role.controls:
            parts.append(
                table(["Control", "Action"], ([f"`{e}`", e.action] for e in role.controls))
            )
        rows = (
            [
                e.clause,
                f"`{e.key}`",
                "untestable" if e.untestable else e.level + ", warns" * bool(e.weak),
                e.text,
            ]
            for e in protocol.requirements.of(name)
        )
        parts.append(table(["Clause", f"`{protocol.id}.{name}.`", "Level", "Requirement"], rows))
    return page(f"{protocol.title}: reference", *parts)


def public_api() -> str:
    def summary(name: str) -> str:
        value = getattr(api, name)
        own = vars(value).get("__doc__") if isinstance(value, type) else value.__doc__
        text = own if callable(value) and own and not own.startswith(f"{name}(") else ""
        return (
            text.splitlines()[0]
            if text and getattr(value, "__module__", "").startswith("conformance")
            else ""
        )

    rows = ([f"`{name}`", summary(name)] for name in api.__all__)
    return page("`conformance.api`", table(["Name", "Summary"], rows))


def pages() -> dict[str, str]:
    protocols = registry.protocols()
    tolerances = table(["`[tolerances]` key", "Default", "Meaning"], keys(Tolerances))
    return {
        "coverage.md": coverage(protocols),
        "readings.md": readings(protocols),
        "results.schema.json": json.dumps(results_schema(), indent=1) + "\n",
        "reference/api.md": public_api(),
        "reference/tolerances.md": page("Tolerances", tolerances),
        **{f"reference/{each.id}.md": reference(each) for each in protocols},
    }


if __name__ == "__main__":
    (DOCS / "reference").mkdir(exist_ok=True)
    for name, text in pages().items():
        (DOCS / name).write_text(text, encoding="utf-8", newline="\n")
