"""Where results go. An earlier run is never overwritten."""

import re
from datetime import datetime
from pathlib import Path

from conformance.core.errors import UserError
from conformance.reporting.html import render_report
from conformance.reporting.record import RunRecord


def dated_folder() -> Path:
    return Path("reports") / datetime.now().strftime("%Y-%m-%d_%H%M%S")


def existing_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from None
    return folder


def new_folder(parent: Path, name: str) -> Path:
    safe = re.sub(r"[^\w.+-]+", "_", name).strip("._")[:100] or "run"
    folder, number = existing_folder(parent) / safe, 1
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            number += 1
            folder = parent / f"{safe}-{number}"
        except OSError as error:
            raise _unwritable(folder, error) from None
        else:
            return folder


def _unwritable(folder: Path, error: OSError) -> UserError:
    return UserError(f"Cannot create {folder}: {error.strerror}. Name another folder with --out.")


def write_results(record: RunRecord, folder: Path) -> None:
    (folder / "results.json").write_text(record.model_dump_json(indent=1), encoding="utf-8")
    (folder / "report.html").write_text(render_report(record), encoding="utf-8")
