"""Finds, reads and validates profiles. Every error names the file, the key and the fix."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from conformance.core import registry
from conformance.core.errors import UserError, suggest
from conformance.core.links import SettingError, Settings
from conformance.core.profile import BUILT_IN, Document, Profile
from conformance.core.protocol import MAIN_LINK, Protocol, Role
from conformance.core.readings import Readings
from conformance.core.text import marked_encoding

Model = TypeVar("Model", bound=BaseModel)

_PACKAGE = Path(__file__).parents[1]
_SOURCE_TREE_PROFILES = _PACKAGE.parent / "profiles"
_SHIPPED_PROFILES = _PACKAGE / "builtin_profiles"
PROFILES = _SHIPPED_PROFILES if _SHIPPED_PROFILES.is_dir() else _SOURCE_TREE_PROFILES

_CASELESS_VALUES = {"protocol", "role", "type", "interface", "allow"}
_UNDECODED = "\ufffd"
_NESTED_NAMES = {"adapters", "controls"}


def built_in_names() -> list[str]:
    return [f"{each.id}-{role.name}" for each in registry.protocols() for role in each.roles]


def load_profile(source: str, patch: Mapping[str, Any] | None = None) -> Profile:
    """`source` is a file or a built-in name; `patch` is merged over its tables."""
    path = Path(source)
    if path.is_file():
        name, folder, tables = path.stem, path.resolve().parent, read_toml(path)
    else:
        name, folder, tables = source.lower(), Path.cwd(), _built_in_tables(source)
    return profile_from(tables, patch, name=name, source=source, folder=folder)


def profile_from(
    tables: Mapping[str, Any],
    patch: Mapping[str, Any] | None = None,
    *,
    name: str,
    source: str,
    folder: Path,
) -> Profile:
    try:
        return _validated(name, source, folder, merged(_normalised(tables), patch or {}))
    except SettingError as error:
        raise UserError(f"{source}: {error}") from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise UserError(f"{path}: cannot be read: {error.strerror}.") from None
    text = content.decode(marked_encoding(content) or "utf-8", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path}: not valid TOML: {error}. {_toml_hint(text, error)}") from None
    # A comment may be in any code page, as Notepad leaves it. A value must not be guessed at.
    if damaged := re.search(f"[^']*{_UNDECODED}[^']*", repr(tables)):
        raise UserError(f"{path}: '{damaged[0][:60]}' is not UTF-8. Save the file as UTF-8.")
    return tables


def _toml_hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    place = re.search(r"line (\d+), column (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    found = line[int(place[2]) - 1 :][:1] if place else ""
    if _UNDECODED in line.partition("#")[0]:
        return "That line is not UTF-8. Save the file as UTF-8."
    if not found.isascii():
        return f"Retype the {unicodedata.name(found, 'character').lower()} there in plain ASCII."
    if line.startswith("```"):
        return "Remove the lines with ```."
    return "Text needs straight quotes; a path with backslashes needs single ones."


def merged(base: Mapping[str, Any], patch: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in patch.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value) if both_tables else value
    return result


def parse_table(
    model: type[Model], table: Mapping[str, Any], prefix: str = "", context: Any = None
) -> Model:
    """Validate a table; the first problem becomes a `SettingError`."""
    try:
        return model.model_validate(table, context=context)
    except ValidationError as error:
        # A misspelt key also leaves one missing, and the spelling is the more useful to hear of.
        problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    path = _written_path(table, problem["loc"], missing=problem["type"] == "missing")
    key = ".".join(filter(None, [prefix, *path]))
    if problem["type"] == "extra_forbidden":
        raise SettingError(key, f"unknown key. {suggest(path[-1], _keys_at(model, path[:-1]))}")
    if problem["type"] == "missing":
        raise SettingError(key, "missing. Add this key.")
    text = problem["msg"].removeprefix("Value error, ").rstrip(".")
    got = "" if isinstance(problem["input"], dict) else f" (found {problem['input']!r})"
    raise SettingError(key, f"{text[0].lower()}{text[1:]}{got}.")


def _written_path(table: Any, location: Iterable[str | int], *, missing: bool) -> list[str]:
    """The keys of an error's location, without the names that pydantic gives to alternatives."""
    path = []
    for step in location:
        if isinstance(table, Mapping) and (step in table or missing):
            path.append(str(step))
            table = table.get(step)
    return path


def _keys_at(annotation: Any, path: list[str]) -> list[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        return _keys_at(fields[path[0]].annotation, path[1:]) if path else list(fields)
    is_table = getattr(annotation, "__origin__", None) is dict
    return [key for each in get_args(annotation) for key in _keys_at(each, path[is_table:])]


def _built_in_tables(source: str) -> dict[str, Any]:
    name = source.lower()
    protocol, _, role = name.rpartition("-")
    if protocol in registry.names("protocol"):
        if (path := PROFILES / f"{name}.toml").is_file():
            return read_toml(path)
        if any(each.name == role for each in registry.protocol(protocol).roles):
            return {"protocol": protocol, "role": role, "adapter": {"type": BUILT_IN}}
    raise UserError(
        f"'{source}' is neither a profile file nor a built-in profile. "
        + ("Check the path." if Path(source).suffix else suggest(name, built_in_names()))
    )


def _normalised(table: Mapping[str, Any], depth: int = 2) -> dict[str, Any]:
    """Names in lower case. Deeper keys, such as HTTP headers, are the user's own."""
    result: dict[str, Any] = {}
    for written, value in table.items():
        key = written.strip().lower()
        if key in result:
            raise SettingError(written, "given twice, in different letter case. Remove one.")
        if isinstance(value, dict) and depth > 1:
            value = _normalised(value, depth if key in _NESTED_NAMES else depth - 1)
        elif key in _CASELESS_VALUES and isinstance(value, str):
            value = value.strip().lower()
        elif key in _CASELESS_VALUES and isinstance(value, list):
            value = [str(item).strip().lower() for item in value]
        result[key] = value
    return result


def _validated(name: str, source: str, folder: Path, tables: Mapping[str, Any]) -> Profile:
    document = parse_table(Document, tables)
    _require_known("protocol", document.protocol, registry.names("protocol"))
    protocol = registry.protocol(document.protocol)
    roles = {role.name: role for role in protocol.roles}
    _require_known("role", document.role, roles)
    role = roles[document.role]
    for control in document.controls:
        _require_known(f"controls.{control}", control, [each.name for each in role.controls])
    declared = parse_table(role.declaration, document.declare, "declare", {"folder": folder})
    readings, links = _readings(document, protocol), _links(document, role, folder)
    return Profile(name, source, folder, document, protocol, role, declared, readings, links)


def _readings(document: Document, protocol: Protocol) -> Readings:
    known = {reading.id: reading for reading in protocol.readings}
    declared = {key: option.strip().lower() for key, option in document.readings.items()}
    for key, option in declared.items():
        _require_known(f"readings.{key}", key, known)
        _require_known(f"readings.{key}", option, known[key].options)
    return Readings(declared)


def _links(document: Document, role: Role, folder: Path) -> dict[str, Settings]:
    if document.adapter.get("type") == BUILT_IN:
        main = role.links[MAIN_LINK].defaults
        for key in document.adapter:
            _require_known(f"adapter.{key}", key, ["type", "controls", *main])
        chosen = {key: document.adapter.get(key, value) for key, value in main.items()}
        return {name: use.defaults for name, use in role.links.items()} | {MAIN_LINK: chosen}
    links: dict[str, Settings] = {}
    for name, table in {MAIN_LINK: document.adapter, **document.adapters}.items():
        key = "adapter" if name == MAIN_LINK else f"adapters.{name}"
        _require_known(key, name, role.links)
        use = role.links[name]
        if table.get("type") != use.adapter:
            raise SettingError(f"{key}.type", f'this link needs type = "{use.adapter}".')
        adapter = registry.adapter(use.adapter)
        settings = {**use.defaults, **{k: value for k, value in table.items() if k != "type"}}
        for each in adapter.path_keys:
            if isinstance(path := settings.get(each), str) and path:
                settings[each] = str(folder / os.path.expanduser(path))  # noqa: PTH111
        links[name] = settings
        try:
            adapter.validate(settings)
        except SettingError as error:
            raise SettingError(f"{key}.{error.key}", error.problem) from None
    return links


def _require_known(key: str, name: str, choices: Iterable[str]) -> None:
    if name not in choices:
        raise SettingError(key, f"'{name}' is not known here. {suggest(name, choices)}")
