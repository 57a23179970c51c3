"""The manual is true to the code."""

import re
import runpy
import tomllib

import pytest
from helpers import ROOT
from typer.main import get_command

from conformance.cli.main import app
from conformance.core.profile_loader import profile_from

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def test_generated_pages_are_current():
    pages = runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]()
    stale = [
        name for name, text in pages.items() if (ROOT / "docs" / name).read_text("utf-8") != text
    ]
    assert not stale, "run `make docs`"


@each_page
def test_links_commands_and_profiles_on_a_page_are_real(page):
    text, commands = page.read_text("utf-8"), get_command(app).commands
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for name, rest in re.findall(r"(?:^|`|/)bmscheck ([a-z]+)((?: [^`#|>\n]*)?)", text, re.M):
        if rest.strip().startswith(("-", "[")) or name in commands:
            known = {flag for option in commands[name].params for flag in option.opts}
            assert set(re.findall(r" (--?[a-z][a-z-]*)", rest)) <= known | {"--help"}, name + rest
    for block in re.findall(r"```toml\n(.*?)```", text, re.S):
        tables = tomllib.loads(block)
        if {"protocol", "role", "adapter"} <= tables.keys() and not re.search(
            r"\.(pem|eds|py)\b", block
        ):
            assert profile_from(tables, name="page", source=page.name, folder=ROOT).role


def test_the_readmes_curl_example_is_the_one_that_the_tests_run():
    (example,) = re.findall(r"```sh\n(curl .*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    assert example in (ROOT / "docs" / "protocols" / "swap-oms.md").read_text("utf-8")
