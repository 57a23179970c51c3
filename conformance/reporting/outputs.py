"""Writes every file that is rendered from a run record."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from conformance.core.errors import BenchError
from conformance.reporting.allure_results import write_allure
from conformance.reporting.comparison import Comparison, Trend
from conformance.reporting.folders import RESULTS, existing_folder, write_whole
from conformance.reporting.html import render, render_report
from conformance.reporting.junit import junit_xml
from conformance.reporting.matrix_csv import matrix_csv
from conformance.reporting.record import RunRecord

REPORT = "report.html"


def write_record(record: RunRecord, folder: Path, *, durable: bool = False) -> None:
    write_whole(folder / RESULTS, record.model_dump_json(), durable=durable)


def write_page(record: RunRecord, folder: Path) -> None:
    write_whole(folder / REPORT, render_report(record))


def write_renderings(record: RunRecord, folder: Path) -> None:
    write_page(record, folder)
    write_whole(folder / "matrix.csv", matrix_csv(record))
    write_whole(folder / "junit.xml", junit_xml(record))
    write_allure(record, folder / "allure-results")


def write_results(record: RunRecord, folder: Path, *, with_record: bool = True) -> None:
    try:
        if with_record:
            write_record(record, folder)
        write_renderings(record, folder)
    except OSError as error:
        raise BenchError(
            f"Cannot write to {folder}: {error.strerror}. Make room, then run "
            f"`bmscheck report {folder}`."
        ) from None


def write_index(runs: Sequence[tuple[RunRecord, Path]], folder: Path) -> Path:
    """One page that links several devices' reports."""
    path = _new_page(folder, "index")
    links = [quote(Path(os.path.relpath(each / REPORT, folder)).as_posix()) for _, each in runs]
    rows = [(record, link) for (record, _), link in zip(runs, links, strict=True)]
    write_whole(path, render("index.html.j2", rows=rows))
    return path


def write_comparison(
    comparisons: Sequence[Comparison], trends: Sequence[Trend], folder: Path
) -> Path:
    path = _new_page(folder, "compare")
    write_whole(path, render("compare.html.j2", comparisons=comparisons, trends=trends))
    return path


def _new_page(folder: Path, name: str) -> Path:
    path, number = existing_folder(folder) / f"{name}.html", 1
    while path.exists():
        number += 1
        path = folder / f"{name}-{number}.html"
    return path


def results_schema() -> dict[str, Any]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | RunRecord.model_json_schema(mode="serialization")
