"""The state of the shell at each element's centre, whatever program found it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lattice2shell.arrays import Floats, Ints
from lattice2shell.findings import Finding
from lattice2shell.host.walls import WallRegion, resultants

ON_FLOOR = 0.02  # the part of the forces that the stiffness floor may carry unremarked
MOST_STRAIN = 0.05  # no wall is elastic beyond this


@dataclass(frozen=True)
class ShellStates:
    """For each case and element, in the pattern's axes, with z along the pattern's normal."""

    cases: tuple[str, ...]
    elements: Ints  # (n,) the user's numbers, ascending
    strains: Floats  # (cases, n, 6) ε and κ, less the section's free thermal ones
    shear: Floats  # (cases, n, 2) γ
    rise: Floats  # (cases, n) of the temperature
    buckling_factors: tuple[float, ...] = ()  # of the user's own buckling steps: positive, ascending
    findings: tuple[Finding, ...] = ()
    pressure: Floats | None = None  # (cases, n) against the normal; only a mesh tells it


def from_forces(
    cases: Sequence[str], elements: Ints, forces: Floats, rise: Floats, walls: Sequence[WallRegion]
) -> ShellStates:
    """Find the states from the section forces N, M and Q (cases, n, 8) in the pattern's axes."""
    strains, shear = resultants(forces[..., :6], walls, -1), resultants(forces[..., 6:], walls, -1)
    return ShellStates(tuple(cases), elements, strains, shear, rise)


def state_warnings(states: ShellStates, walls: Sequence[WallRegion]) -> list[Finding]:
    """Warn of forces that the cell cannot carry, and of strains that no wall stands."""
    found = {}
    for wall in walls:
        true, section = wall.homogenized.section, wall.section
        length = true.gyration or wall.cell_size
        per_width = np.array([1, 1, 1, *[1 / length] * 3])  # makes the moments comparable with the forces
        for case, strains, shear in zip(states.cases, states.strains, states.shear, strict=True):
            strains, shear = strains[wall.rows], shear[wall.rows]
            whole = np.abs(strains @ section.ABD * per_width).max()
            lost = np.abs(strains @ (section.ABD - true.ABD) * per_width).max()
            if max(lost, np.abs(shear @ (section.S - true.S)).max()) > ON_FLOOR * whole:
                found["mechanism-loaded"] = (
                    f"In {case} the wall has forces that its cell cannot carry, so the ribs' forces are too small. "
                    "Brace the cell, or give it rigid joints or a skin."
                )
            elif (greatest := np.abs(strains[:, :3]).max()) > MOST_STRAIN:
                found["host-strain"] = f"In {case} the wall strains by {greatest:.0%}. Check the loads and the units."
    return [Finding(code, words) for code, words in found.items()]
