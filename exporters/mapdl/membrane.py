"""A membrane section as the constants of a plane-stress material."""

import numpy as np

from lattice2shell.structure import Section


def orthotropic(section: Section, thickness: float) -> tuple[float, float, float, float] | None:
    """Ex, Ey, νxy and Gxy, or None if shear is coupled to stretching or to heating."""
    c, alpha = np.linalg.inv(section.A), np.linalg.solve(section.A, section.NT)
    coupling = np.abs(c[:2, 2]) / np.sqrt(np.diag(c)[:2] * c[2, 2])
    if coupling.max() > 1e-9 or abs(alpha[2]) > 1e-9 * np.abs(alpha).max():
        return None
    return 1 / (c[0, 0] * thickness), 1 / (c[1, 1] * thickness), -c[0, 1] / c[0, 0], 1 / (c[2, 2] * thickness)
