"""Find how much of a shell's answer rests on the stiffness floor that stands in for a mechanism."""

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.continuum.sections.field import law_of
from lattice2shell.continuum.shell import Continuum
from lattice2shell.findings import Finding
from lattice2shell.recovery.dehomogenization.member_forces import element_strains
from lattice2shell.structure import Solution
from lattice2shell.structure.section import FLOOR

NOTABLE, NOTABLE_IN_MODE = 0.01, 0.02  # shares of the energy that change a deflection, or a frequency, by 1 %
ALL = 0.9  # the floor alone holds the load


def floor_share(continuum: Continuum, motion: Floats, heating: Floats | float = 0.0) -> float:
    """Return the floor's part of the strain energy: the relative change of the answer per change of floor."""
    shells = continuum.shells
    floored = np.array([law_of(section) for section in shells.sections])[:, :8, :8]
    if not (floored != continuum.laws[:, :8, :8]).any():
        return 0.0
    state = element_strains(continuum, motion, heating)
    heat = state[..., 8:] * continuum.free_strains
    strains = state[..., :8] - heat

    def energy(laws: Floats, strain: Floats) -> float:
        return float(((strain @ laws[shells.section]) * strain).sum(axis=(1, 2)) @ continuum.mesh.areas)

    total = energy(floored, strains) + 1e-6 * energy(floored, heat)  # free expansion stores none
    return energy(floored - continuum.laws[:, :8, :8], strains) / total if total > 0 else 0.0


def on_the_floor(continuum: Continuum, solution: Solution, heating: list[Floats]) -> list[Finding]:
    found = []
    lacks = "; ".join(continuum.field.mechanisms) or "a mechanism of the lattice"
    floor = f"the stiffness floor of {FLOOR:g} that stands in for a mechanism ({lacks})"
    for case, motion, heat in zip(continuum.structure.cases, solution.motion, heating, strict=False):
        share = floor_share(continuum, motion, heat)
        if share > ALL:
            moves = f"Load case {case.name!r} moves a mechanism ({lacks})."
            found.append(Finding("moves-mechanism", moves, doubt=True))
        elif share > NOTABLE:
            words = f"Load case {case.name!r} depends on {floor}: the floor holds {share:.0%} of the energy."
            found.append(Finding("floor", words, doubt=True))
    modes = enumerate(() if solution.modes is None else solution.modes, start=1)
    if soft := [str(k) for k, mode in modes if floor_share(continuum, mode) > NOTABLE_IN_MODE]:
        found.append(Finding("floor", f"The shell's modes {', '.join(soft)} depend on {floor}.", doubt=True))
    return found
