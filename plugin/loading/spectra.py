"""Give the accelerations of a response spectrum: a user's table, or the elastic shape of a code."""

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.model.spectrum import Spectrum

# EN 1998-1:2004, 3.2.2.2 and 3.2.2.3, with the recommended values. By the spectrum's type: S, TB and TC; TD; avg / ag.
_GROUNDS = {
    1: {
        "A": (1, 0.15, 0.4),
        "B": (1.2, 0.15, 0.5),
        "C": (1.15, 0.2, 0.6),
        "D": (1.35, 0.2, 0.8),
        "E": (1.4, 0.15, 0.5),
    },
    2: {
        "A": (1, 0.05, 0.25),
        "B": (1.35, 0.05, 0.25),
        "C": (1.5, 0.1, 0.25),
        "D": (1.8, 0.1, 0.3),
        "E": (1.6, 0.05, 0.25),
    },
}
_TD, _VERTICAL = {1: 2.0, 2: 1.2}, {1: 0.9, 2: 0.45}


def longest_period(spectrum: Spectrum) -> float:
    """Return the period up to which the spectrum is given."""
    if spectrum.periods:
        return spectrum.periods[-1]
    return {"EN 1998": 4.0, "GB 50011": 6.0}.get(str(spectrum.code), 2.0 if spectrum.vertical else np.inf)


def accelerations(spectrum: Spectrum, g: float, periods: Floats) -> Floats:
    """Return the accelerations at some periods, in the units of `g`. Beyond its ends a spectrum stays level."""
    given, T = spectrum.model_dump(), np.minimum(periods, longest_period(spectrum))
    if spectrum.code == "EN 1998":
        return np.asarray(given["ag"] * _en_1998(spectrum, T))
    if spectrum.code == "GB 50011":
        return np.asarray(g * given["alpha_max"] * _gb_50011(given["Tg"], spectrum.damping, T))
    if spectrum.code is None:
        return np.asarray(np.interp(T, given["periods"], given["accelerations"]))
    if spectrum.vertical:  # ASCE 7-16, 11.9
        shape = given["Cv"] * np.interp(T, [0.025, 0.05], [0.3, 0.8]) * _falling(0.15, T) ** 0.75
    else:  # 11.4.6
        ts = given["SD1"] / given["SDS"]
        shape = np.interp(T, [0.0, 0.2 * ts], [0.4, 1.0]) * _falling(ts, T) * _falling(given["TL"], T)
    return np.asarray(g * given["SDS"] * shape)


def _en_1998(spectrum: Spectrum, T: Floats) -> Floats:
    eta = np.sqrt(10 / (5 + 100 * spectrum.damping))
    eta = max(eta, 0.55)  # a floor can only add load
    if spectrum.vertical:
        ground, tb, tc, td, plateau = _VERTICAL[spectrum.type], 0.05, 0.15, 1.0, 3.0
    else:
        ground, tb, tc, td, plateau = *_GROUNDS[spectrum.type][str(spectrum.ground)], _TD[spectrum.type], 2.5
    return np.asarray(ground * np.interp(T, [0.0, tb], [1.0, plateau * eta]) * _falling(tc, T) * _falling(td, T))


def _gb_50011(tg: float, damping: float, T: Floats) -> Floats:
    """Return α / αmax of GB 50011-2010, 5.1.5."""
    gamma = 0.9 + (0.05 - damping) / (0.3 + 6 * damping)
    eta1 = max(0.02 + (0.05 - damping) / (4 + 32 * damping), 0.0)
    eta2 = max(1 + (0.05 - damping) / (0.08 + 1.6 * damping), 0.55)
    curve = np.interp(T, [0.0, 0.1], [0.45, eta2]) * _falling(tg, np.minimum(T, 5 * tg)) ** gamma
    return np.asarray(curve - eta1 * np.maximum(T - 5 * tg, 0.0))


def _falling(corner: float, T: Floats) -> Floats:
    """Return one up to a corner period, and corner / T beyond it."""
    return np.asarray(corner / np.maximum(T, corner))
