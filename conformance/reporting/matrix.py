"""The detection matrix: `selftest.json` and its page."""

from pathlib import Path

from pydantic import BaseModel

from conformance.reporting.html import render


class FaultResult(BaseModel):
    name: str
    profile: str
    requirement: str
    caught: bool
    message: str = ""


class VariantResult(BaseModel):
    name: str
    profile: str
    passed: bool
    cases: int = 0
    message: str = ""


class Matrix(BaseModel):
    faults: list[FaultResult] = []
    variants: list[VariantResult] = []
    unproven: list[str] = []
    """Judged requirements that have no planted fault."""
    only: str = ""
    """The expression that selected faults and variants; empty when all ran."""

    def problems(self) -> list[str]:
        return [
            *(f"No fault for {requirement}" for requirement in self.unproven),
            *(f"Missed {e.profile} {e.name}: {e.message}" for e in self.faults if not e.caught),
            *(f"Failed {e.profile} {e.name}: {e.message}" for e in self.variants if not e.passed),
        ]

    @property
    def sound(self) -> bool:
        return not self.problems()

    def write(self, folder: Path) -> None:
        (folder / "selftest.json").write_text(self.model_dump_json(indent=1), encoding="utf-8")
        page = render("selftest.html.j2", matrix=self)
        (folder / "selftest.html").write_text(page, encoding="utf-8")
