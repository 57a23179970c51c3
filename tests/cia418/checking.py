"""Running and judging in this process, which spares each test the start of another."""

from typer.testing import CliRunner

from conformance.cli.main import app
from conformance.runner.check import check_capture


def invoked(*arguments):
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)


def checked(path):
    """Maps each requirement that got a verdict to its record."""
    record = check_capture(path)
    assert record.protocol == "cia418"
    return {
        each.id.removeprefix("cia418.battery."): each
        for each in record.requirements
        if each.verdict != "not_run"
    }


def problems(found):
    return {key: str(each.verdict) for key, each in found.items() if each.verdict != "pass"}
