"""The temperature-dependent pseudo-membrane of Zhang, Li and Shi, equations (12) to (21)."""

import numpy as np

from lattice2shell.errors import InputError
from lattice2shell.structure import Profile, Section


def heated_section(
    pitch: tuple[float, float], x: Profile, y: Profile, diagonal: Profile, rise: float, exact: bool
) -> Section:
    """The x-braced cell in the shape that it takes when heated freely, with secant expansion coefficients.

    The profiles are the lattice's whole inner bars; the paper's cell owns half of each edge bar. `exact` takes the
    root of (A3) in place of its linear form (12).
    """
    rise = rise or 1e-4  # near enough the limit at no heating, which (16) gives as 0/0
    l = np.array([*pitch, np.hypot(*pitch)])
    k = np.array([x.E * x.A / 2, y.E * y.A / 2, diagonal.E * diagonal.A])
    growth = np.array([x.alpha, y.alpha, diagonal.alpha]) * rise
    if np.abs(growth).max() > 0.1:
        raise InputError('membrane.constants: the bars grow by over 10 %, beyond the theory. Check alpha, or use "cell".')
    free = l * (1 + growth)
    a, c = free[2] / free[:2]  # (13)
    b, d = a + k[2] / k[0], c + k[2] / k[1]
    e3 = (a**2 * c**2 - a**2 - c**2) / (2 * (a * b + c * d - a**2 * c * d - a * b * c**2))  # (12)
    for _ in range(30 * exact):
        p, q = a + b * e3, c + d * e3
        e3 += (p**-2 + q**-2 - 1) / (2 * b / p**3 + 2 * d / q**3)
    hot = free * (1 + e3) / np.array([1 + b / a * e3, 1 + d / c * e3, 1.0])  # (14)
    cos, sin = hot[:2] / hot[2]
    C1 = 1 + k[0] / k[1] * (sin / cos) ** 3 + k[0] / k[2] / cos**3  # (21)
    C2 = 1 + k[1] / k[0] * (cos / sin) ** 3 + k[1] / k[2] / sin**3
    Ex, Ey = 2 * k[0] / (hot[1] * (1 - 1 / C1)), 2 * k[1] / (hot[0] * (1 - 1 / C2))  # (18), (19), times t
    nu_xy = k[0] / k[1] / (C1 - 1) * sin / cos
    G = k[2] * 2 * sin * cos / hot[2]  # (20)
    A = np.linalg.inv([[1 / Ex, -nu_xy / Ex, 0], [-nu_xy / Ex, 1 / Ey, 0], [0, 0, 1 / G]])
    alpha = np.append((hot[:2] / l[:2] - 1) / rise, 0.0)  # (16), which avoids the misprint in (17)
    mass = np.array([x.density * x.A, y.density * y.A, 2 * diagonal.density * diagonal.A]) @ l / (l[0] * l[1])
    return Section(A, np.zeros((3, 3)), np.zeros((3, 3)), np.zeros((2, 2)), A @ alpha, np.zeros(3), float(mass))
