"""Where results go, and how they are read back. An earlier run is never overwritten."""

import json
import os
import re
from datetime import datetime
from pathlib import Path

from pydantic import ValidationError

from conformance.core.errors import UserError
from conformance.reporting.record import RunRecord

RESULTS = "results.json"


def dated_folder() -> Path:
    return Path("reports") / datetime.now().strftime("%Y-%m-%d_%H%M%S")


def existing_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from None
    return folder


def safe_name(name: str) -> str:
    return re.sub(r"[^\w.+-]+", "_", name).strip("._")[:100] or "run"


def new_folder(parent: Path, name: str) -> Path:
    folder, number = existing_folder(parent) / safe_name(name), 1
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            number += 1
            folder = parent / f"{safe_name(name)}-{number}"
        except OSError as error:
            raise _unwritable(folder, error) from None
        else:
            return folder


def _unwritable(folder: Path, error: OSError) -> UserError:
    return UserError(f"Cannot create {folder}: {error.strerror}. Name another folder with --out.")


def write_whole(path: Path, text: str, *, durable: bool = False) -> None:
    """The file holds either its old content or its new one, whenever the process dies."""
    draft = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            file.write(text)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_record(location: Path) -> RunRecord:
    """`location` is a run's folder, or its results.json."""
    path = location / RESULTS if location.is_dir() else location
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise UserError(f"{path}: cannot be read: {error.strerror}. Name a run's folder.") from None
    except ValueError as error:
        raise UserError(f"{path}: not JSON: {error}. Name a run's folder.") from None
    if isinstance(content, dict) and content.get("format", 1) != 1:
        raise UserError(f"{path}: has format {content['format']!r}. Upgrade bmscheck to read it.")
    try:
        return RunRecord.model_validate(content)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(map(str, problem["loc"])) or "the top level"
        raise UserError(f"{path}: not a run record: {key}: {problem['msg']}.") from None


def find_runs(location: Path) -> list[Path]:
    """The folder of every run at or below a location."""
    if location.is_file():
        return [location]
    if not location.is_dir():
        raise UserError(f"{location}: no such folder. Check the path.")
    if found := sorted(path.parent for path in location.rglob(RESULTS)):
        return found
    raise UserError(f"{location}: holds no {RESULTS}. Name a run's folder, or a folder of runs.")
