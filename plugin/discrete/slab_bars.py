"""Model a slab as pinned bars between the corners of each panel, by equal strain energy: Dong and Yang.

A bar of volume v along the unit vector (c, s) stores E v ε²/2, with ε = (c², s², cs)·(εx, εy, γ). The rules below
give each bar's volume as a fraction of its panel's. They hold for ν = 1/3, and η corrects for another ν.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.sparse import csr_matrix

from lattice2shell.arrays import NOISE, ROUND_OFF, Bools, Floats, Ints, cross2, norm, unit
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding
from lattice2shell.lattice.faces import pair_keys, tangent_axes
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.model.layup import whole_thickness
from lattice2shell.model.schema import Material, SlabTable
from lattice2shell.structure import PINNED, Bars, Profile
from lattice2shell.structure.section import MANDEL

GROUPS = ("slab-side", "slab-diagonal")
FORCE_RATIO = 0.6  # typical of a floor: for concrete it gives η = 0.828, where the paper suggests 0.825
ODD_SHARE = 0.2  # of the slab's area: as much as a trimmed edge may leave in odd panels

ODD_MISFIT = 0.05  # in strain energy: a panel with more is odd; the rules are exact on the regular shapes
SYMMETRIC = 0.1  # of a panel's width: opposite corners may miss each other's mirror image so far, as on a curved roof
_PLATE = 3 / 8 * np.array([[3.0, 1, 0], [1, 3, 0], [0, 0, 2]])  # (12), in Mandel's components


@dataclass(frozen=True)
class SlabBars:
    """Leads from the equivalent bars back to the slab. A panel's x axis is global x, projected onto it."""

    centres: Floats  # (panels, 3)
    eta: float
    recovery: csr_matrix  # (3 · panels, members)

    def forces(self, N: Floats) -> Floats:
        """Return Nx, Ny and Nxy (cases, panels, 3) at the centres, from the axial forces (cases, members).

        On a rectangle this is each form of (16), with the mean of opposite sides.
        """
        return (self.recovery @ N.T).T.reshape(len(N), len(self.centres), 3)

    def cut(self, N: Floats, degrees: float) -> Floats:
        """Return the normal and shear force (cases, panels, 2) by (18) on a cut.

        Its normal is `degrees` anticlockwise from x. The shear has the paper's sign: −Nxy on a cut normal to x.
        """
        c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        return self.forces(N) @ np.array([[c * c, s * s, 2 * c * s], [c * s, -c * s, s * s - c * c]]).T


@dataclass(frozen=True)
class _Panels:
    rows: Ints  # (f,) among all panels
    ends: Ints  # (f, b, 2)
    diagonal: Bools  # (b,)
    area: Floats  # (f,)
    stretch: Floats  # (f, b, 3) c², s², cs
    volume: Floats  # (f, b) as a fraction of the panel's
    negative: Bools  # (f,) the paper's rule gives a negative area

    @property
    def misfit(self) -> Floats:
        """Return each panel's greatest error (f,) in strain energy under any uniform strain."""
        t = self.stretch * MANDEL
        whiten = np.linalg.inv(np.linalg.cholesky(_PLATE))
        stiffness = whiten @ np.einsum("fb,fbi,fbj->fij", self.volume, t, t) @ whiten.T
        return np.abs(np.linalg.eigvalsh(stiffness) - 1).max(axis=1)


def correction(nu: float, force_ratio: float) -> float:
    """Return η of (25), for equal complementary energy where the principal forces are in the `force_ratio`."""
    return (1 + force_ratio**2 - 2 / 3 * force_ratio) / (1 + force_ratio**2 - 2 * nu * force_ratio)


def with_slab_bars(lattice: Lattice, faces: Ints, slab: SlabTable, material: Material) -> tuple[Lattice, SlabBars]:
    """Add the slab's bars after the lattice's own members. `faces` holds each panel's joints, padded with −1."""
    if slab.eta is not None and slab.force_ratio is not None:
        raise InputError("slab: eta and force_ratio both set η. Keep one of them.")
    thickness = whole_thickness(slab)
    eta = slab.eta or correction(material.nu, FORCE_RATIO if slab.force_ratio is None else slab.force_ratio)
    xyz, sizes = lattice.xyz, (faces >= 0).sum(axis=1)
    kinds = [_panels(xyz, np.flatnonzero(sizes == k), faces[sizes == k, :k]) for k in np.unique(sizes)]
    notes = _check_panels(kinds, slab)

    ends = np.concatenate([p.ends.reshape(-1, 2) for p in kinds])
    fraction = np.concatenate([p.volume.ravel() for p in kinds])
    stretch = np.concatenate([p.stretch.reshape(-1, 3) for p in kinds])
    panel = np.concatenate([np.repeat(p.rows, len(p.diagonal)) for p in kinds])
    area = np.concatenate([np.repeat(p.area, len(p.diagonal)) for p in kinds])
    diagonal = np.concatenate([np.tile(p.diagonal, len(p.rows)) for p in kinds])
    real = fraction > NOISE
    ends, fraction, stretch, panel, area, diagonal = (a[real] for a in (ends, fraction, stretch, panel, area, diagonal))

    # Neighbours share a side's bar, so one on the edge has half the area of one inside.
    _, first, bar = np.unique(pair_keys(ends, len(xyz)), return_index=True, return_inverse=True)
    ends, volume = ends[first], eta * thickness * np.bincount(bar, fraction * area)
    areas = volume / norm(xyz[ends[:, 1]] - xyz[ends[:, 0]])
    density = material.density * thickness * sum(p.area.sum() for p in kinds) / volume.sum()
    profile = Profile("slab", material.modulus, material.nu, float(areas.max()), density=density, alpha=material.alpha)
    whole = _joined(lattice, ends, profile, np.round(areas / profile.A, 12), diagonal[first])

    weights = (eta * thickness * fraction / areas[bar])[:, None] * stretch
    places = (3 * panel[:, None] + np.arange(3)).ravel(), np.repeat(len(lattice.bars) + bar, 3)
    recovery = csr_matrix((weights.ravel(), places), (3 * len(faces), len(whole.bars)))
    centres = (xyz[faces] * (faces >= 0)[..., None]).sum(axis=1) / sizes[:, None]
    return replace(whole, notes=lattice.notes + notes), SlabBars(centres, eta, recovery)


def _panels(xyz: Floats, rows: Ints, joints: Ints) -> _Panels:
    k = joints.shape[1]
    corners = xyz[joints] - xyz[joints].mean(axis=1, keepdims=True)
    vector = np.cross(corners, np.roll(corners, -1, axis=1)).sum(axis=1) / 2
    flat = corners @ tangent_axes(unit(vector)).swapaxes(1, 2)
    pairs = np.array(list(combinations(range(k), 2)))
    apart = np.minimum(pairs[:, 1] - pairs[:, 0], k - pairs[:, 1] + pairs[:, 0])
    c, s = np.moveaxis(unit(flat[:, pairs[:, 1]] - flat[:, pairs[:, 0]]), -1, 0)
    stretch, area = np.stack([c * c, s * s, c * s], axis=-1), norm(vector)

    volume, negative = _triangulated(flat, pairs), np.zeros(len(rows), bool)
    symmetric = norm(flat + np.roll(flat, k // 2, axis=1)).max(axis=1) < SYMMETRIC * np.sqrt(area)
    if k == 4:
        fitted = _four_families(stretch)
        negative = symmetric & (fitted.min(axis=1) < -ROUND_OFF)
        volume = np.where((symmetric & ~negative)[:, None], fitted, volume)
    elif k == 6:
        # Sides and long diagonals alone leave a mechanism, in which alternate corners move in and out. With two
        # thirds of the slab in the short diagonals that motion is as stiff as in six triangles round a centre joint.
        volume[symmetric] = np.array([1 / 18, 1 / 3, 2 / 9])[apart - 1]
    return _Panels(rows, joints[:, pairs], apart > 1, area, stretch, volume, negative)


def _four_families(stretch: Floats) -> Floats:
    """Solve (5) for two pairs of sides and two diagonals. This is (8) on a rectangle, and exact on a rhombus too."""
    family = np.eye(4)[[0, 2, 1, 1, 3, 0]]
    t = stretch * MANDEL
    energy = np.einsum("fbi,fbj,bg->fijg", t, t, family).reshape(-1, 9, 4)
    return np.linalg.pinv(energy) @ _PLATE.ravel() @ family.T


def _triangulated(flat: Floats, pairs: Ints) -> Floats:
    """Return the bars' mean volumes over the fans from each corner, where each side has its triangle's volume.

    That is Hu's (18a) inverted. It is exact if the triangle is equilateral, and otherwise for stress along a side.
    """
    count, k = flat.shape[:2]
    number = np.zeros((k, k), int)
    number[pairs[:, 0], pairs[:, 1]] = number[pairs[:, 1], pairs[:, 0]] = np.arange(len(pairs))
    volume, fans = np.zeros((count, len(pairs))), np.zeros(count)
    for apex in range(k):
        left = (apex + np.arange(1, k - 1)) % k
        right = (left + 1) % k
        parts = cross2(flat[:, left] - flat[:, [apex]], flat[:, right] - flat[:, [apex]])
        parts /= parts.sum(axis=1, keepdims=True)
        inside = parts.min(axis=1) > -NOISE
        for sides in (number[apex, left], number[left, right], number[apex, right]):
            volume[:, sides] += parts * inside[:, None]
        fans += inside
    if not fans.all():
        raise InputError('slab.model: a panel is too far from convex for equivalent bars. Use model = "shell".')
    return volume / fans[:, None]


def _check_panels(kinds: list[_Panels], slab: SlabTable) -> tuple[Finding, ...]:
    """Refuse proportions that need a negative area, and say where the bars are only roughly the slab."""
    share = np.concatenate([p.area for p in kinds])
    share /= share.sum()
    if share @ np.concatenate([p.negative for p in kinds]) > ODD_SHARE:
        raise InputError(
            "slab.model: these panels would need equivalent bars of negative area. The sides of a rectangle, or the "
            'diagonals of a diamond, must be within a ratio of √3. Change the pitch, or use model = "shell".'
        )
    notes = []
    misfit = np.concatenate([p.misfit for p in kinds])
    if (rough := share @ (misfit > ODD_MISFIT)) > ODD_SHARE:
        words = (
            f"On {rough:.0%} of the slab the panels are not rectangles, diamonds, or regular triangles or hexagons, "
            f'and the equivalent bars miss its stiffness by up to {misfit.max():.0%}. Use slab.model = "shell".'
        )
        notes.append(Finding("odd-slab-panels", words))
    if slab.offset:
        words = 'Equivalent bars lie at the top joints, so slab.offset is left out. slab.model = "shell" has it.'
        notes.append(Finding("slab-offset", words))
    return tuple(notes)


def _joined(lattice: Lattice, ends: Ints, profile: Profile, share: Floats, diagonal: Bools) -> Lattice:
    old, ids, count = lattice.bars, lattice.member_ids, len(ends)
    pinned, up = np.full(count, PINNED, old.connection.dtype), unit(lattice.normal[ends].sum(axis=1))
    bars = old.joined(Bars(ends, (profile,), np.zeros(count, int), pinned, up, share))
    numbers = np.arange(1, count + 1)
    new = ids.max() + numbers if ids.dtype.kind in "iu" else np.char.add("slab-", numbers.astype(str))
    member_ids = np.concatenate([ids, new])
    group = np.concatenate([lattice.group, len(lattice.groups) + diagonal])
    return replace(lattice, bars=bars, member_ids=member_ids, groups=lattice.groups + GROUPS, group=group)
