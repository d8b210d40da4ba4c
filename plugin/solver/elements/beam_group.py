"""Members of one kind share their coordinates, in which this module gives their stiffness and loads."""

import numpy as np
from numpy.polynomial import legendre

from lattice2shell.arrays import NOISE, Floats, Ints, sum_by
from lattice2shell.solver.elements.beam_shapes import MEAN_SQUARE, TWIST_TERMS, Kind, shapes
from lattice2shell.solver.elements.fibres import SHAPES
from lattice2shell.solver.elements.frame import FrameElements
from lattice2shell.structure import HINGED, PINNED, LoadCase, Profile, Structure
from lattice2shell.structure.member_loads import MemberLoads
from lattice2shell.structure.span_forces import passed_loads

CHUNK = 2500  # members at a time, to keep the work in the processor's cache
SLENDER = 1.01  # the greater second moment over the least of Iy, Iz and J: above one by more than rounding


def grouped(frame: FrameElements, structure: Structure, plastic: bool = False) -> list["BeamGroup"]:
    """Group all members of a frame by kind."""
    bars = frame.bars
    beam, hinged = bars.connection != PINNED, bars.connection == HINGED
    bends = (bars.bending_stiffness() > 0) & beam[:, None] & frame.may_bend
    shears = np.isfinite(bars.column("shear_area"))[:, ::-1] & bends
    loose = np.repeat((bars.sprung | np.outer(hinged, [False, True]))[..., None], 2, axis=2)
    if bars.released is not None:
        loose |= bars.released.swapaxes(1, 2)
    loose &= bends[..., None]
    slender, solid = np.array([(_is_slender(p), p.shape in SHAPES) for p in bars.profiles])[bars.profile].T
    yields = plastic & np.isfinite(bars.column("strength")) & (solid | ~beam)
    loaded = np.zeros(len(bars), bool)
    for case in structure.cases:
        loaded[[] if case.along is None else case.along.member] = True
    both_ways = slender & bends.all(axis=1)
    flags = np.column_stack([beam, bends, shears, loose.reshape(-1, 4), both_ways, hinged, yields, loaded & beam])
    _, first, kind_of = np.unique(flags @ 2 ** np.arange(flags.shape[1]), return_index=True, return_inverse=True)
    groups = []
    for number, f in enumerate(flags[first].tolist()):
        kind = Kind(f[0], (f[1], f[2]), (f[3], f[4]), (f[5], f[6], f[7], f[8]), *f[9:])
        rows = np.flatnonzero(kind_of == number)
        groups += [BeamGroup(frame, part, kind) for part in np.array_split(rows, -(-len(rows) // CHUNK))]
    return groups


def _is_slender(p: Profile) -> bool:
    """Tell whether a section can buckle by twisting. A tube or a square cannot, short of bending by a radian."""
    return p.J > 0 and max(p.Iy, p.Iz) > SLENDER * min(p.Iy, p.Iz, p.J)


def _warping(p: Profile) -> float:
    """Return E Iw, from the flanges of an I. Other sections have next to none."""
    return p.E * p.Iz * (2 * p.fibre[1] - p.walls[1]) ** 2 / 4 if p.shape == "I" else 0.0


class BeamGroup:
    """A group is some `rows` of a frame. Its stresses are the energy's derivatives by the strains of `shapes`."""

    def __init__(self, frame: FrameElements, rows: Ints, kind: Kind) -> None:
        self.frame, self.rows, self.kind, self.shapes = frame, rows, kind, shapes(kind)
        self.bars = frame.bars.take(rows)
        self.span = frame.span[rows]
        self.length = frame.length[rows]
        self.axes = self.bars.axes(self.span)
        self.natural = kind.outer
        self.inner = self.shapes.linear.shape[1] - self.natural
        self.stiffness = self._stiffness()  # (m, strains)

    def _stiffness(self) -> Floats:
        bars, kind, L, weights = self.bars, self.kind, self.length[:, None], self.shapes.weights
        EAL = self.frame.natural[self.rows, :1] * L**2
        if not kind.beam:
            return EAL
        share, G = bars.share[:, None], bars.column("G")[:, None]
        section = np.hstack([EAL, bars.bending_stiffness() * kind.bends / L])
        springs = np.repeat(np.where(bars.sprung, bars.column("joint"), 0.0) * share, 2, axis=1)
        if bars.released is not None:
            springs *= ~bars.released.swapaxes(1, 2).reshape(-1, 4)
        pins = np.zeros((len(self.frame.length), 2))
        pins[self.frame.pin_member, self.frame.pin_end] = self.frame.pin_stiffness
        GAL = (bars.column("shear_area")[:, ::-1] * G * share * L)[:, np.array(kind.shears)]
        EIw = np.array([_warping(p) for p in bars.profiles])[bars.profile, None] * share
        parts = {
            "sections": weights[:, None] * section[:, None],
            "twist": weights * self.frame.natural[self.rows, 1:2],
            "loose": springs[:, np.array(kind.loose)],
            "shear": GAL[..., None] * MEAN_SQUARE[: kind.terms + 1],
            "pins": pins[self.rows],
            "warping": EIw / L**3 * MEAN_SQUARE[: TWIST_TERMS - 1],
            "slopes": np.zeros((len(L), 3 * kind.terms)),
        }
        return np.hstack([parts[name].reshape(len(L), -1) for name in self.shapes.rows])

    @property
    def stretches(self) -> slice:
        """Return the strains along the axis, one at each section."""
        return slice(0, self.shapes.rows["sections"].stop, 3)

    def matrix(self) -> Floats:
        """Return the linear stiffness, as (m, k, k)."""
        linear = self.shapes.linear
        return np.tensordot(self.stiffness, linear[:, :, None] * linear[:, None], 1)

    def geometric(self, stress: Floats) -> Floats:
        """Return the geometric stiffness (m, k, k) under these stresses."""
        return np.tensordot(stress, self.shapes.quadratic, (1, 1))

    def loading(self, structure: Structure, case: LoadCase) -> Floats:
        """Return the free strains, and the stresses that loads along the members supply, as (2, m, strains)."""
        loading = np.zeros((2, *self.stiffness.shape))
        loading[0, :, self.stretches] = (structure.elongations(case)[self.rows] / self.length)[:, None]
        if self.kind.loaded and case.along is not None:
            member, place, force = case.along.take(np.isin(case.along.member, self.rows)).points(5)
            bows = legendre.legval(2 * place - 1, legendre.legint(np.eye(self.kind.terms + 1)[:, 1:], lbnd=-1)).T / 2
            work = sum_by(np.searchsorted(self.rows, member), force[..., None] * bows[:, None], len(self.rows))
            x, y, z = self.axes.swapaxes(0, 1)
            on_slopes = np.stack([x, -z, y], axis=1) @ work  # a slope about y leads along −z
            loading[1, :, self.shapes.rows["slopes"]] = on_slopes.reshape(len(work), -1) * self.length[:, None]
            if self.kind.yields:
                stress = self._uneven_axial(case.along) * self.shapes.weights * self.length[:, None]
                loading[1, :, self.stretches] = stress
                # The sections miss the mean of a force that jumps. That must not lengthen the member.
                missed = stress.sum(axis=1) / self.stiffness[:, self.stretches].sum(axis=1)
                loading[0, :, self.stretches] -= missed[:, None]
        return loading

    def _uneven_axial(self, along: MemberLoads) -> Floats:
        """Return by how much the loads along the members raise N above its mean, at each section (m, sections)."""
        loads = along.take(np.isin(along.member, self.rows))
        row = np.searchsorted(self.rows, loads.member)
        local = MemberLoads(row, loads.at, loads.force @ self.axes.swapaxes(1, 2)[row])
        inside = np.tile(self.shapes.places.clip(NOISE, 1 - NOISE), (len(self.rows), 1))  # of a load on the very end
        return local.on_ends(len(self.rows))[:, 0, :1] - passed_loads(local, inside)[0]

    def natural_forces(self, forces: Floats) -> Floats:
        """Return the natural forces (m, 6) from the derivatives (m, k) of the energy by the coordinates."""
        natural = np.zeros((len(forces), 6))
        natural[:, : self.natural] = forces[:, : min(self.natural, 6)]
        natural[:, 0] /= self.length
        return natural
