"""GB 50017-2017: 7.1, 7.2 with appendix D, 8.1 and 8.2."""

import numpy as np

from lattice2shell.arrays import Bools, Floats
from lattice2shell.design.member import Demand, Members, Sheet, over

TITLE = "GB 50017-2017"
CURVES = {  # α1; α2 and α3; and those two above λ = 1.05
    "a": (0.41, 0.986, 0.152, 0.986, 0.152),
    "b": (0.65, 0.965, 0.300, 0.965, 0.300),
    "c": (0.73, 0.906, 0.595, 1.216, 0.302),
    "d": (1.35, 0.868, 0.915, 1.375, 0.432),
}
_GRADES = np.array([[235, 215], [345, 305], [355, 305], [390, 345], [420, 375], [460, 410]])  # fy and f up to 16 mm
LEAST_LEFT = 0.01  # keeps the amplifier finite in a member that has failed anyway


def partial_factor(s: Members) -> Floats:
    return np.interp(s.grade, _GRADES[:, 0], _GRADES[:, 0] / _GRADES[:, 1])


def walls(s: Members) -> tuple[Floats, Floats]:
    """Class S3 (table 3.5.1), and the limits of a stocky strut (7.3.1)."""
    e = np.sqrt(235 / s.grade)
    return np.stack([90 * e**2, 40 * e, 13 * e]), np.stack([100 * e**2, 40 * e, 13 * e])


def check(sheet: Sheet, s: Members, f: Demand, strength: Floats, compact: Bools, curve: str | None) -> None:
    """`strength` is the design strength f."""
    squash = sheet.step("A f", s.A * strength, "force")
    slenderness = sheet.step("λn = √(A fy / Ncr)", np.sqrt(s.A * s.fy / s.euler))
    welded, other = (_stability_factor(slenderness, curve or default) for default in "bc")
    phi = sheet.step(f"φ of class {curve or 'b for a tube, or else c'}", np.where(s.shape == "tube", welded, other))
    n = over(f.compression, sheet.step("φ A f", phi * squash, "force"))
    sheet.rule("7.1.1 tension", "N / A f", f.tension / squash)
    sheet.rule("7.2.1 stability", "N / φ A f", n.max(axis=0))
    if not f.bent.any():
        return
    solid = (s.shape == "rod") | (s.shape == "rectangle")
    weak_axis = (s.shape == "I") & (s.I[::-1] > s.I)
    gamma = np.where(solid | weak_axis, 1.2, np.where(s.shape == "tube", 1.15, 1.05))
    gamma = sheet.step("γm, for plasticity", np.where(compact, gamma, 1.0))
    m = over(f.moment, sheet.step("W f", s.elastic * strength, "moment"))
    sheet.rule("8.1.1 section", "N / A f + M / γm W f", f.axial / squash + s.together(m / gamma), f.bent)
    of_euler, uniform, m = over(f.compression, s.euler), f.loaded | s.sways, m / s.lateral
    left = sheet.step("1 − 0.8 N / N'E", np.maximum(1 - 0.8 * 1.1 * of_euler, LEAST_LEFT))
    of_tube = 1 - 0.35 * np.sqrt(of_euler.max(axis=0)) * (1 - f.ratio)
    beta = sheet.step("βm", np.where(uniform, 1.0, np.where(s.round, of_tube, 0.6 + 0.4 * f.ratio)))
    tube = n.max(axis=0) + s.together(beta * m / gamma) / left.min(axis=0)
    sheet.rule("8.2.4 stability", "N / φ A f + βm M / γm W f (1 − 0.8 N / N'E)", tube, f.bent & s.round)
    across = np.where(s.shape == "box", 0.7, 1.0) * np.where(uniform, 1.0, 0.65 + 0.35 * f.ratio) * m
    other = (n + beta * m / (gamma * left) + across[::-1]).max(axis=0)
    formula = "N / φ A f + βm M / γm W f (1 − 0.8 N / N'E) + η βt M' / W' f"
    sheet.rule("8.2.5 stability", formula, other, f.bent & ~s.round)


def _stability_factor(slenderness: Floats, curve: str) -> Floats:
    a1, a2, a3, b2, b3 = CURVES[curve]
    total = np.where(slenderness > 1.05, b2 + b3 * slenderness, a2 + a3 * slenderness) + slenderness**2
    beyond = 2 / (total + np.sqrt(np.abs(total**2 - 4 * slenderness**2)))
    return np.where(slenderness <= 0.215, 1 - a1 * slenderness**2, beyond)
