"""A study's findings, and report.html."""

from base64 import b64encode
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lattice2shell import __version__
from lattice2shell.files import SIGNATURE, check_ours, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Check:
    """The tolerance is relative, or absolute where the reference is zero."""

    name: str
    value: float
    reference: float
    tolerance: float

    @property
    def error(self) -> float:
        return self.value / self.reference - 1 if self.reference else self.value

    @property
    def passed(self) -> bool:
        return bool(abs(self.error) <= self.tolerance)

    def cells(self) -> list[str]:
        numbers = f"{self.value:.6g}", f"{self.reference:.6g}", f"{100 * self.error:+.2g} %", f"{100 * self.tolerance:.2g} %"
        return [self.name, *numbers, "ok" if self.passed else "MISSED"]


@dataclass
class Study:
    name: str
    title: str
    text: str
    checks: list[Check] = field(default_factory=list)
    tables: list[tuple[str, list[list[str]]]] = field(default_factory=list)  # caption, and rows with the header first
    figures: list[tuple[str, "Figure"]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    solver: str = "builtin"

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def verdict(self) -> str:
        missed = sum(not check.passed for check in self.checks)
        return f"{missed} of {len(self.checks)} checks missed their tolerance." if missed else "All checks passed."

    def document(self) -> dict[str, Any]:
        keys = ("name", "value", "reference", "tolerance", "passed")
        checks = [{"study": self.name} | {key: getattr(check, key) for key in keys} for check in self.checks]
        return {"passed": self.passed, "checks": checks, "warnings": self.warnings}


def remove_report(directory: Path) -> None:
    """So that an old report cannot pass as that of a run that failed."""
    check_ours(directory / "report.html", SIGNATURE)
    (directory / "report.html").unlink(missing_ok=True)


def write_report(study: Study, directory: Path) -> Path:
    from jinja2 import Environment

    pictures = []
    for caption, figure in study.figures:
        figure.savefig(buffer := BytesIO(), format="png", dpi=110)
        pictures.append((caption, b64encode(buffer.getvalue()).decode()))
    template = Environment(autoescape=True).from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    return write_text(directory / "report.html", template.render(study=study, pictures=pictures, made=f"{SIGNATURE} {__version__}"))
