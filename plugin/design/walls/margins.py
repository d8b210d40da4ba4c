"""A wall's verdict: the least load factor over general instability, local buckling and strength."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints
from lattice2shell.design.walls.assembly import PARTS
from lattice2shell.design.walls.cell import Pocket
from lattice2shell.design.walls.reduced_basis import KINDS, CellBuckling
from lattice2shell.design.walls.strength import CRITERIA, Layup, Reserve, bulging, skin_reserve
from lattice2shell.findings import Finding
from lattice2shell.structure.section import strain_rotation

MODES = (
    *("general-instability", "lattice-buckling"),
    *(f"{kind}-buckling" for kind in (*KINDS, "strut")),
    *(f"{part}-{criterion}" for part in ("skin", "rib") for criterion in CRITERIA),
)
GENERAL, LATTICE = MODES.index("general-instability"), MODES.index("lattice-buckling")
LOCAL, STRUT = MODES.index("skin-buckling"), MODES.index("strut-buckling")
SKIN_STRENGTH, RIB_STRENGTH = MODES.index("skin-von-mises"), MODES.index("rib-von-mises")
CHECKS = ("general", "local", "strength")
CHECK_OF_MODE = np.searchsorted([LATTICE, SKIN_STRENGTH], np.arange(len(MODES)), "right")
FAILS, INCOMPLETE = "wall-fails", "wall-not-checked"  # the codes of findings that a design's verdict heeds
RIBS_END = Finding(
    "ribs-end-at-joints",
    "Where three ribs end at a joint, as in a hexagon, they stress the skin locally. Its strength leaves that out, and "
    "has been up to 1.4 times that of solids.",
)
EDGE_DOUBT = 2.0  # the lattice's stresses near an edge or an opening have been up to 1.7 times the shell's


class Wall:
    """An endless wall of one kind of pocket. It judges the skin's strength and the cell's buckling under states.

    A state has all PARTS, with the whole ε and κ of the shell's reference surface, in the section's axes. The ribs'
    strength is not judged here, since their strain is the wall's only where no joint moves within the cell.
    """

    def __init__(self, pocket: Pocket, skin: Layup, height: float, angle: float) -> None:
        """The skin's middle is at `height` above that surface, and the pocket's x at `angle` from the section's."""
        self.pocket, self._skin, self._to_laminate = pocket, skin, strain_rotation(-angle)
        self._to_pocket = np.eye(PARTS)
        self._to_pocket[:6, :6] = np.kron([[1, 0], [height, 1]], strain_rotation(angle).T)
        self.cell, self._bulging = CellBuckling(pocket), bulging(pocket)

    def strength(self, states: Floats) -> Reserve:
        """Return the factors and modes of the skin's first yield or first ply failure."""
        return skin_reserve(self._skin, self.pocket, self._bulging, states @ self._to_pocket, self._to_laminate)

    def local_buckling(self, states: Floats) -> Reserve:
        """Return the factors and modes at which the cell buckles."""
        factor, kind = self.cell.factors(states @ self._to_pocket)
        return factor, LOCAL + kind


@dataclass(frozen=True)
class Margins:
    """What governs each of a wall's f elements, under each of CHECKS."""

    factors: Floats  # (checks, f) after the knockdown and before `safety`; infinite where nothing fails
    modes: Ints  # (checks, f) index into MODES
    rows: Ints  # (checks, f) index into `cases`
    cases: tuple[str, ...]
    corners: Floats  # (f, k, 3)
    unsure: Bools  # (f,)
    safety: float = 1.0
    knockdown: float | None = None  # on the general instability that governs
    missing: tuple[Finding, ...] = ()  # each says what could not be checked, and which key mends that

    @classmethod
    def blank(cls, cases: tuple[str, ...], corners: Floats, unsure: Bools, safety: float = 1.0) -> "Margins":
        """Return the margins of elements in which nothing has been found to fail yet."""
        shape = len(CHECKS), len(unsure)
        return cls(np.full(shape, np.inf), np.zeros(shape, int), np.zeros(shape, int), cases, corners, unsure, safety)

    def including(self, factor: Floats, mode: Ints | int, row: Ints | int, at: Ints | slice = slice(None)) -> "Margins":
        """Return the margins with further ways to fail of the elements `at`. A `mode` or `row` may serve them all."""
        lower = (CHECK_OF_MODE[mode] == np.arange(len(CHECKS))[:, None]) & (factor < self.factors[:, at])
        factors, modes, rows = self.factors.copy(), self.modes.copy(), self.rows.copy()
        for known, new in ((factors, factor), (modes, mode), (rows, row)):
            known[:, at] = np.where(lower, new, known[:, at])
        return replace(self, factors=factors, modes=modes, rows=rows)

    def lacking(self, reasons: list[str]) -> "Margins":
        """Return the margins with further `reasons` why they are incomplete."""
        missing = *self.missing, *(Finding(INCOMPLETE, words) for words in reasons)
        return replace(self, missing=tuple(dict.fromkeys(missing)))

    @property
    def weak_at_an_edge(self) -> bool:
        """Whether an unsure element would fail in strength, if its stresses were as much greater as they can be."""
        return bool((self.factors[-1, self.unsure] < EDGE_DOUBT * self.safety).any())

    @property
    def findings(self) -> list[Finding]:
        """What could not be checked, and the failure if there is one."""
        return [*self.missing, *[Finding(FAILS, self.verdict().removeprefix("FAILED. "))] * (self.outcome == "FAILED")]

    def governing(self) -> tuple[Floats, Ints, Ints]:
        """Return each element's least factor, its mode and its case."""
        at = self.factors.argmin(axis=0), np.arange(len(self.unsure))
        return self.factors[at], self.modes[at], self.rows[at]

    @property
    def outcome(self) -> str:
        """PASSED, FAILED or INCOMPLETE. A failure that is found counts whatever else is missing."""
        return "FAILED" if self.factors.min() < self.safety else "INCOMPLETE" if self.missing else "PASSED"

    def document(self) -> dict[str, Any]:
        """Return `margins` of summary.json."""
        checks = {name: self._least(k) for k, name in enumerate(CHECKS)}
        return {
            "passed": self.outcome == "PASSED",
            "verdict": self.outcome,
            **self._least(int(self.factors.min(axis=1).argmin())),
            "safety": self.safety,
            "knockdown": self.knockdown,
            "checks": checks,
            "unchecked": [finding.document() for finding in self.missing],
        }

    def verdict(self) -> str:
        """Return the outcome with its figures, and with all that could not be checked."""
        at, reasons = self.document(), "".join(f" {finding.message}" for finding in self.missing)
        if at["factor"] is None:
            return f"{self.outcome}.{reasons} Nothing that is checked fails under any multiple of the loads."
        return (
            f"{self.outcome}.{reasons} The wall's least load factor is {at['factor']:.3g}, with {self.safety:g} asked "
            f"for: {at['mode']} in case {at['case']!r}."
        )

    def _least(self, check: int) -> dict[str, Any]:
        at = check, int(self.factors[check].argmin())
        if np.isinf(self.factors[at]):
            return dict.fromkeys(("factor", "mode", "case", "element", "xyz"))
        names = {"factor": float(self.factors[at]), "mode": MODES[self.modes[at]], "case": self.cases[self.rows[at]]}
        return names | {"element": at[1] + 1, "xyz": np.unique(self.corners[at[1]], axis=0).mean(axis=0).tolist()}
