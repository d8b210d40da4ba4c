"""How members deform when their joints follow the continuum exactly."""

import numpy as np

from lattice2shell.arrays import Floats, norm


def affine_strains(span: Floats, height: Floats, axes: Floats) -> Floats:
    """(m, 6, 8) natural deformations under unit ε, κ and γ, in closed form.

    `span` (m, 3) and the members' local `axes` (m, 3, 3) are in the section's axes, and `height` (m,) is that of
    the member's middle above the reference surface. γ slides the layers and leaves the joints unturned about it.
    """
    x, y, _ = span.T
    o = np.zeros_like(x)
    stretch = np.array([[x, o, y / 2], [o, y, x / 2], [o, o, o]])  # direction, component, member
    turn = np.array([[o, -y, -x / 2], [x, o, y / 2], [o, o, o]])
    slide = np.array([[o, o], [o, o], [x, y]])
    apart = np.concatenate([stretch, stretch * height, slide], axis=1).transpose(2, 0, 1)
    along, across, normal = (axes @ apart).transpose(1, 0, 2)
    strains = np.zeros((len(span), 6, 8))
    strains[:, 0] = along
    strains[:, [1, 2, 4], 3:6] = axes @ turn.transpose(2, 0, 1)
    L = norm(span)[:, None]
    strains[:, 3], strains[:, 5] = 2 * normal / L, -2 * across / L
    return strains
