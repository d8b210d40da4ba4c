"""How much of the mass a modal run's modes set in motion."""

import numpy as np

from lattice2shell.arrays import TINY, Floats
from lattice2shell.findings import Finding, listed
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.loading.actions import Actions
from lattice2shell.solver.analyses.spectrum import ENOUGH
from lattice2shell.structure import PINNED
from lattice2shell.structure.member_loads import MemberLoads, own_frequencies


def mass_fractions(actions: Actions, modes: Floats) -> Floats:
    """Return the modes' (k, joints, 3) effective masses over the whole mass, for a solver that gives none."""
    mass = _joint_masses(actions)
    own = np.einsum("j,kji,kji->k", mass, modes, modes)
    return (mass @ modes) ** 2 / np.maximum(own * mass.sum(), TINY)[:, None]


def mass_left_out(actions: Actions, fractions: Floats) -> list[Finding]:
    """Warn if the modes' `fractions` (k, directions) leave out much of the mass that can move."""
    mass, found = _joint_masses(actions), fractions.sum(axis=0)
    free = mass @ ~actions.still[:, : len(found)] / max(mass.sum(), TINY)
    if not (short := np.flatnonzero(found < ENOUGH * free)).size:
        return []
    parts = ", ".join(f"{found[k]:.0%} along {'xyz'[k]}" for k in short)
    words = f"These modes move only a part of the mass: {parts}. A response to ground motion needs more analysis.modes."
    return [Finding("mass-left-out", words)]


def swinging_members(lattice: Lattice, masses: MemberLoads | None, frequencies: Floats | None) -> list[Finding]:
    """Warn of pinned members that the mass of their loads would swing, since they stay straight in every mode."""
    if masses is None or frequencies is None:
        return []
    loaded = np.unique(masses.member)
    own = own_frequencies(lattice.bars, lattice.xyz, masses)[loaded].min(axis=1)
    if not (slow := (lattice.bars.connection[loaded] == PINNED) & (own < frequencies.max())).any():
        return []
    ids = lattice.member_ids[loaded[slow]]
    words = (
        f"With the mass of their loads, pinned members swing between their joints from about {own[slow].min():.3g} Hz: "
        f'{listed(ids)}. These modes leave that out. Give them connection = "rigid" and release = "both" to count it.'
    )
    return [Finding("pinned-members-swing", words, members=tuple(ids[:20].tolist()))]


def _joint_masses(actions: Actions) -> Floats:
    return actions.mass + (0.0 if actions.added_mass is None else actions.added_mass)
