"""What a code's rules are given: the members, their forces, and a sheet on which to work.

Arrays broadcast to (cases, members). A pair about y and z has those two in front: y is for bending, and buckling,
out of the surface.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from math import nan, pi, sqrt

import numpy as np

from lattice2shell.arrays import ROUND_OFF, TINY, Bools, Floats, Ints
from lattice2shell.design.inside import Inside
from lattice2shell.structure import Profile


@dataclass(frozen=True)
class Members:
    """A figure is NaN where the section does not give it."""

    shape: Ints  # names, as in the model file
    E: Floats
    fy: Floats
    grade: Floats  # fy in MPa
    A: Floats
    I: Floats  # (2, 1, m), as are the next six
    elastic: Floats  # section moduli
    plastic: Floats
    shear_area: Floats  # for the shear that goes with each moment
    length: Floats  # for buckling
    sways: Bools  # whether that is longer than the member
    lateral: Floats  # the part of the bending resistance that lateral-torsional buckling leaves
    twist: Floats  # torque per shear stress
    walls: Floats  # (3, m) d/t of a tube, and c/t of plates that are held on both edges and on one; 0 if it has none

    @classmethod
    def of(cls, profiles: Sequence[Profile], rows: Ints, length: Floats, sways: Bools, mpa: float) -> "Members":
        """`length` and `sways` are (2, m), and `mpa` is the model's unit of stress in MPa."""
        table = np.array([(p.E, p.strength, p.A, p.Iy, p.Iz, p.G * p.J, *_of_shape(p)) for p in profiles]).T[:, rows]
        (E, fy, A), I, GJ, moduli, (twist, warping), walls = np.split(table, [3, 5, 6, 12, 14])
        I, length = np.where(I > 0, I, nan)[:, None], length[:, None]
        elastic, plastic, shear = moduli.reshape(3, 2, 1, -1)
        shape = np.array([p.shape for p in profiles])[rows]
        against_twist = GJ + pi**2 * E * warping / length[::-1] ** 2
        critical = pi / length[::-1] * np.sqrt(E * I[::-1] * against_twist)
        slenderness = np.sqrt(plastic * fy / np.maximum(critical, TINY))
        lateral = np.where((I[::-1] < I) & (slenderness > STOCKY_BEAM), perry(slenderness, CURVE_D), 1.0)
        return cls(shape, E, fy, fy * mpa, A, I, elastic, plastic, shear, length, sways[:, None], lateral, twist, walls)

    @property
    def round(self) -> Bools:
        return np.asarray((self.shape == "tube") | (self.shape == "rod"))

    @property
    def euler(self) -> Floats:
        return pi**2 * self.E * self.I / self.length**2

    def together(self, pair: Floats) -> Floats:
        """Ratios about both axes as one: a round section bends about the resultant's."""
        return np.where(self.round, np.sqrt(pair[0] ** 2 + pair[1] ** 2), pair[0] + pair[1])


STOCKY_BEAM, CURVE_D = 0.4, 0.76  # EN 1993-1-1, 6.3.2.2: no lateral buckling below this, and its lowest curve above


def perry(slenderness: Floats, imperfection: Floats | float) -> Floats:
    """The reduction factor χ of EN 1993-1-1."""
    phi = (1 + imperfection * (slenderness - 0.2) + slenderness**2) / 2
    return np.minimum(1 / (phi + np.sqrt(phi**2 - slenderness**2)), 1.0)


def _of_shape(p: Profile) -> tuple[float, ...]:
    """Elastic moduli, plastic moduli and shear areas about y and z; then twist, the warping constant, and the walls."""
    b, h = 2 * p.fibre[0], 2 * p.fibre[1]
    if p.shape == "general" or not b * h:
        return (*[nan] * 7, 0, 0, 0, 0)
    elastic = 2 * p.Iy / h, 2 * p.Iz / b
    if p.shape in ("tube", "rod"):
        inner = sqrt(max(h**2 - 4 * p.A / pi, 0.0))
        plastic = (h**3 - inner**3) / 6
        return (*elastic, plastic, plastic, p.A / 2, p.A / 2, 2 * p.J / h, 0, 2 * h / (h - inner), 0, 0)
    if p.shape == "rectangle":
        return (*elastic, p.A * h / 4, p.A * b / 4, p.A / 1.5, p.A / 1.5, p.J / min(b, h), 0, 0, 0, 0)
    webs, tf = p.walls
    bi, hi = b - webs, h - 2 * tf
    about_y = (b * h**2 - bi * hi**2) / 4
    if p.shape == "box":
        twist, wall = 2 * (b - webs / 2) * (h - tf) * min(tf, webs / 2), max(bi / tf, 2 * hi / webs)
        return (*elastic, about_y, (h * b**2 - hi * bi**2) / 4, hi * webs, 2 * bi * tf, twist, 0, 0, wall, 0)
    about_z, warping = tf * b**2 / 2 + hi * webs**2 / 4, p.Iz * (h - tf) ** 2 / 4
    shear_areas, twist = (hi * webs, 2 * b * tf / 1.5), p.J / max(tf, webs)
    return (*elastic, about_y, about_z, *shear_areas, twist, warping, 0, hi / webs, b / 2 / tf)


@dataclass(frozen=True)
class Demand:
    """The greatest forces anywhere in each member, as if they met in one section. Round-off is taken out."""

    case: Ints  # the row of the result that each comes from
    compression: Floats
    tension: Floats
    torque: Floats
    moment: Floats  # a pair, as are the next five
    shear: Floats
    end: Floats  # the greater end moment, with its sign
    ratio: Floats  # ψ, the other end's over that: 1 for uniform bending
    span: Floats  # where the moment peaks between the ends, or else at the middle
    loaded: Bools  # between its ends
    strut: Bools  # (1, m) compressed in some case, or in tension in none

    @classmethod
    def of(cls, forces: Floats, inside: Inside, cases: Sequence[int], share: Floats, length: Floats) -> "Demand":
        """Of the first members, as many as have a `share`. A half member counts as a whole one with twice the force."""
        at = list(cases), slice(len(share))
        least, greatest, case = inside.least_N[at], inside.greatest_N[at], np.array(cases)[:, None]
        if straight := not (inside.peak[at].any() or forces[..., 1][at].any()):  # then two cases say all
            case = case[np.stack([least.argmin(axis=0), greatest.argmax(axis=0)]), 0]
            least = greatest = np.stack([least.min(axis=0), greatest.max(axis=0)])
            at = list(cases[:1]) * 2, at[1]

        def pair(values: Floats) -> Floats:
            return np.ascontiguousarray(np.moveaxis(values[at], -1, 0)) / share

        moment, first, second = pair(inside.peak), pair(forces[..., 2::2]), pair(forces[..., 3::2])
        noise = ROUND_OFF * max(np.abs(least).max(), np.abs(greatest).max(), (moment / length).max())
        compression, tension = (np.where(noise < N, N / share, 0.0) for N in (-least, greatest))
        end = np.where(np.abs(first) > np.abs(second), first, second)
        ratio = np.divide(first + second - end, end, out=np.ones_like(end), where=np.abs(end) > noise * length)
        shear = np.maximum(*np.abs(pair(inside.shear)).reshape(2, 2, *end.shape[1:]).swapaxes(0, 1))[::-1]
        torque = np.abs(forces[..., 1][at]) / share * (not straight)
        return cls(
            np.broadcast_to(case, least.shape),
            compression,
            tension,
            torque * (torque > noise * length),
            moment * (moment > noise * length),
            shear * (shear > noise),
            end,
            ratio,
            pair(inside.span),
            pair(inside.loaded) > 0,
            np.atleast_2d(compression.any(axis=0) | ~tension.any(axis=0)),
        )

    def take(self, members: Ints) -> "Demand":
        return Demand(*(getattr(self, each.name).take(members, axis=-1) for each in fields(self)))

    @property
    def axial(self) -> Floats:
        return np.maximum(self.compression, self.tension)

    @property
    def bent(self) -> Bools:
        return np.asarray((self.moment[0] > 0) | (self.moment[1] > 0))


def over(demand: Floats, resistance: Floats) -> Floats:
    """Their ratio. Where nothing is asked, the resistance need not be known."""
    return np.where(demand > 0, demand / resistance, 0.0)


@dataclass
class Sheet:
    """The steps of a check in their order, each with its words, its values and the kind of its unit; and its rules."""

    steps: list[tuple[str, Floats, str]] = field(default_factory=list)
    rules: dict[str, tuple[str, Floats]] = field(default_factory=dict)  # name to formula and utilization

    def step(self, words: str, values: Floats, kind: str = "") -> Floats:
        self.steps.append((words, values, kind))
        return values

    def rule(self, name: str, formula: str, values: Floats, applies: Bools | bool = True) -> None:
        self.rules[name] = formula, np.where(applies, values, 0.0)
