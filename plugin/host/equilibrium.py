"""What the balance of the shell tells from the change of its forces between neighbouring elements."""

import numpy as np

from lattice2shell.arrays import Floats, dot, sum_by
from lattice2shell.host.states import ShellStates
from lattice2shell.host.walls import WalledMesh, resultants

_TENSOR = [[0, 2], [2, 1]]


def shear_from_moments(strains: Floats, walled: WalledMesh) -> Floats:
    """Return the γ (cases, n, 2) whose shear forces balance the moments of the strains (cases, n, 6)."""
    tangents, shear = walled.axes[:, :2], np.zeros((*strains.shape[:2], 2))
    for each, strain in zip(shear, strains, strict=True):
        moments = resultants(strain, walled.walls)[:, 3:][:, _TENSOR]
        forces = np.einsum("nij,nj->ni", tangents, _divergence(moments @ tangents, walled))
        each[:] = resultants(forces, walled.walls, -1)
    return shear


def pressures(states: ShellStates, walled: WalledMesh) -> Floats:
    """Return the load per area (cases, n) against the normal that the membrane and shear forces balance."""
    found = np.zeros(states.rise.shape)
    for pressure, strains, shear in zip(found, states.strains, states.shear, strict=True):
        forces = np.zeros((len(strains), 2, 3))  # on a cut across x and across y, in the pattern's axes
        forces[..., :2] = resultants(strains, walled.walls)[:, _TENSOR]
        forces[..., 2] = resultants(shear, walled.walls)
        pressure[:] = dot(_divergence(forces @ walled.axes, walled), walled.axes[:, 2])
    return found


def _divergence(on_cuts: Floats, walled: WalledMesh) -> Floats:
    """Return the divergence (n, 3) of the global vectors (n, 2, 3) that act on cuts across the pattern's x and y.

    The gradient is that of the best plane through the neighbours' values.
    """
    (own, other, weights), tangents = walled.gradient, walled.axes[:, :2]
    turned = np.einsum("kbi,ki->kb", tangents[other], np.einsum("ka,kai->ki", weights, tangents[own]))
    change = np.einsum("kb,kbi->ki", turned, on_cuts[other]) - np.einsum("ka,kai->ki", weights, on_cuts[own])
    return sum_by(own, change, len(on_cuts))
