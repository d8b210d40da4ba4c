"""Stresses, Euler ratios and proportions of members."""

import numpy as np

from lattice2shell.arrays import Floats, norm
from lattice2shell.findings import Finding
from lattice2shell.lattice.lattice import Lattice


def stress(lattice: Lattice, forces: Floats) -> Floats:
    """The greatest normal stress at either end, with the sign of N; NaN where a bent section's shape is unknown."""
    bars = lattice.bars
    N, parts = forces[..., 0], []
    if not forces[..., 2:].any():
        return N / (bars.column("A") * bars.share)
    for moments, name, fibre in zip(
        (forces[..., 2:4], forces[..., 4:6]), ("Iy", "Iz"), bars.column("fibre").T[::-1], strict=True
    ):
        per_moment = np.divide(fibre, bars.column(name), out=np.full(len(bars), np.nan), where=fibre > 0)
        parts.append(np.where(moments == 0, 0.0, np.abs(moments) * per_moment[:, None]))
    is_round = np.array([profile.shape in ("tube", "rod") for profile in bars.profiles])[bars.profile, None]
    bending = np.where(is_round, np.hypot(*parts), parts[0] + parts[1]).max(axis=-1)
    return np.copysign(np.abs(N) / bars.column("A") + bending, N) / bars.share


def euler_ratio(lattice: Lattice, axial: Floats) -> Floats:
    """Compression over the Euler load with pinned ends; NaN where the section lacks Iy or Iz."""
    bars = lattice.bars
    least = np.array([p.E * min(p.Iy, p.Iz) for p in bars.profiles])[bars.profile] * bars.share
    load = np.pi**2 * least / norm(bars.span(lattice.xyz)) ** 2
    return np.maximum(-axial, 0.0) / np.where(load > 0, load, np.nan)


def too_stout(lattice: Lattice, length: float) -> list[Finding]:
    """Warnings of sections that are wider than a typical member is long, as when millimetres were meant."""
    bars = lattice.bars
    used = (bars.profiles[k] for k in np.flatnonzero(np.bincount(bars.profile)))
    typical = f"a typical member {length:.3g} long. Check the units."
    return [
        Finding("stout-section", f"sections.{p.name} is {2 * max(p.fibre):.3g} across, and {typical}")
        for p in used
        if 2 * max(p.fibre) > length
    ]
