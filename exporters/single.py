"""Warnings for what single members do between their joints, where the deck gives them no nodes."""

import numpy as np

from lattice2shell.arrays import Floats, norm
from lattice2shell.findings import Finding
from lattice2shell.structure import PINNED, RIGID, Structure


def buckling(structure: Structure, N: Floats, factor: float, solver: str) -> tuple[Finding, ...]:
    """`N` holds the axial forces at the load factor."""
    if (bars := structure.bars) is None:
        return ()
    inertia = bars.column("Iz") if structure.plane else np.minimum(bars.column("Iy"), bars.column("Iz"))
    euler = np.pi**2 * bars.column("E") * inertia * bars.share / norm(bars.span(structure.xyz)) ** 2
    known = (bars.connection == PINNED) & (inertia > 0) & ~bars.cables
    if (ratio := (-N[known] / euler[known]).max(initial=0.0)) <= 1:
        return ()
    words = (
        f"Single pinned members buckle first, from a load factor of about {factor / ratio:.4g}. "
        f"{solver}'s result leaves that out."
    )
    return (Finding("pinned-members-buckle", words),)


def vibration(structure: Structure, frequencies: Floats) -> tuple[Finding, ...]:
    if (bars := structure.bars) is None:
        return ()
    inertia = np.where(bars.connection == RIGID, np.minimum(bars.column("Iy"), bars.column("Iz")), bars.column("Iy"))
    mass = bars.column("density") * bars.column("A")
    known = (bars.connection != PINNED) & (inertia * mass > 0)
    speed = np.sqrt((bars.column("E") * inertia)[known] / mass[known])
    own = (np.pi / 2 * speed / norm(bars.span(structure.xyz))[known] ** 2).min(initial=np.inf)
    if frequencies.max(initial=0.0) < 0.4 * own:
        return ()
    words = (
        f"Single members vibrate between their joints from about {own:.3g} Hz, and each is one element in CalculiX. "
        f"Frequencies above {0.4 * own:.3g} Hz may be too high, by 11 % near {own:.3g} Hz and more beyond."
    )
    return (Finding("members-as-one-element", words),)


def prestress(structure: Structure, solver: str) -> tuple[Finding, ...]:
    if structure.cases[0].shell_prestress is None:
        return ()
    words = f"In {solver} the shell has the compression from prestress but not the cables' tension, and buckles early."
    return (Finding("prestress-as-forces", words, doubt=True),)
