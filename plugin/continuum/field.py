"""A section for each element, and the maps from its strains back to the lattice."""

from dataclasses import dataclass

import numpy as np

from lattice2shell.arrays import Floats, Ints, norm, sum_by, unit
from lattice2shell.cell.affine import affine_strains
from lattice2shell.cell.homogenize import homogenize
from lattice2shell.lattice.layout import Layout, Periodic
from lattice2shell.structure import Section, quad
from lattice2shell.surface.mesh import Mesh
from lattice2shell.surface.outline import subdivide

_REVERSED = np.array([1, 1, 1, -1, -1, 1])[:, None]  # the natural forces of a member that runs the other way


@dataclass(frozen=True)
class Field:
    """A `law` is a symmetric matrix over ε (3), κ (3), γ (2) and heating, with the mass per area in its last entry.

    The maps are those of cell.homogenize, in one variant for each way in which the surface stretches the cell.
    """

    laws: Floats  # (e, 9, 9)
    variant: Ints  # (e,)
    forces: Floats  # (variants, kinds, 6, 9)
    fluctuation: Floats  # (variants, kinds, 6, 9)
    member: Ints  # (m,) kind, or −1 for a member that simply follows the continuum
    joint: Ints  # (n,) kind
    mechanisms: tuple[str, ...] = ()
    loose: bool = False  # whether joints can move inside the cell


def law_of(section: Section) -> Floats:
    law = np.zeros((9, 9))
    law[:6, :6], law[6:8, 6:8], law[8, 8] = section.ABD, section.S, section.mass_per_area
    law[:6, 8] = law[8, :6] = -section.thermal
    return law


def section_of(law: Floats) -> Section:
    return Section.from_matrix(law[:6, :6], law[6:8, 6:8], 0.0 - law[:6, 8], law[8, 8])


def middles(layout: Layout, members: Ints | slice) -> Floats:
    """(k, 2) of members, in the plane."""
    cover, ends = layout.cover, layout.lattice.bars.ends[members]
    start, end = (cover.uv.take(joints, axis=0) for joints in ends.T)
    return cover.surface.wrap(start + cover.surface.difference(start, end) / 2)


def following(layout: Layout, members: Ints) -> tuple[Floats, Floats]:
    """Deformations (k, 6, 9) of members whose joints follow the continuum, and their stiffness (k, 6)."""
    cover, bars, span = layout.cover, layout.lattice.bars.take(members), layout.span[members]
    axes = quad.frames(unit(layout.lattice.normal[bars.ends].sum(axis=1)), cover.axis[bars.ends].sum(axis=1))
    height = cover.height[bars.ends].mean(axis=1)
    if bars.arms is not None:
        height += np.einsum("mej,mj->m", bars.arms, axes[:, 2]) / 2
    strains = np.zeros((len(span), 6, 9))
    strains[..., :8] = affine_strains((axes @ span[..., None])[..., 0], height, bars.axes(span) @ axes.swapaxes(1, 2))
    strains[:, 0, 8] = -bars.column("alpha") * norm(span)
    return strains, bars.stiffness(span)


def periodic_field(layout: Layout, periodic: Periodic, mesh: Mesh, plane: bool) -> Field:
    """The cell's own section, stretched as the surface stretches it, and the edge members on top."""
    stretch = layout.cover.surface.stretch(mesh.centres).reshape(-1, 4)
    _, variant = np.unique(np.round(stretch / 0.005) + 0.0, axis=0, return_inverse=True)
    variant = variant.ravel()
    count = np.bincount(variant)
    stretch = np.round(sum_by(variant, stretch, len(count)) / count[:, None], 7)
    cells = [homogenize(periodic.cell.mapped(F.reshape(2, 2)), plane) for F in stretch]
    laws = np.array([law_of(cell.section) for cell in cells])[variant]
    forces, fluctuation = np.array([cell.forces for cell in cells]), np.array([cell.fluctuation for cell in cells])
    laws += _edge_laws(layout, periodic, mesh, forces[0])
    forces = np.concatenate([forces, forces * _REVERSED], axis=1)
    usual = cells[int(count.argmax())]
    return Field(
        laws, variant, forces, fluctuation, periodic.member, periodic.joint, usual.section.mechanisms, usual.loose
    )


def _edge_laws(layout: Layout, periodic: Periodic, mesh: Mesh, forces: Floats) -> Floats:
    """What the edge members have beyond the continuum's half, spread over the elements that they lie on."""
    members = np.flatnonzero(periodic.excess > 0)
    if not len(members):
        return np.zeros((len(mesh.nodes), 9, 9))
    cover, bars = layout.cover, layout.lattice.bars
    strains, stiffness = following(layout, members)
    strains[:, 3:], strains[..., 6:8] = 0.0, 0.0  # a line along the edge stretches, twists and bends; it has no width
    if not periodic.closed:  # an edge as the pattern leaves it may zigzag, and its members relax as the others do
        own = np.flatnonzero(periodic.member[members] >= 0)
        whole = periodic.cell.bars.stiffness(periodic.cell.span)[..., None]
        relaxed = np.divide(forces, whole, out=np.zeros_like(forces), where=whole > 0)
        relaxed[..., 6:8] = 0.0
        strains[own] = relaxed[periodic.member[members[own]] % len(relaxed)]
    part = periodic.excess[members] / bars.share[members]
    energy = strains.swapaxes(1, 2) @ (strains * (stiffness * part[:, None])[..., None])
    energy[:, 8, 8] = bars.take(members).mass(layout.span[members]) * part

    pieces = np.ceil(24 * norm(layout.span[members]) / np.sqrt(np.median(mesh.areas))).astype(int)
    owner, t = subdivide(pieces)
    start, end = cover.uv[bars.ends[members[owner]].T]
    element = mesh.locate(cover.surface.wrap(start + t[:, None] * cover.surface.difference(start, end)))[0]
    return sum_by(element, (energy / pieces[:, None, None])[owner], len(mesh.nodes)) / mesh.areas[:, None, None]


def merge(laws: Floats, areas: Floats, tolerance: float) -> tuple[Floats, Ints]:
    """Fewer laws, and the one that each element takes. No stiffness, however small, changes by more than about
    `tolerance` of itself; each new law is the mean over its elements' area, which keeps the mass."""
    number = np.full(len(laws), -1)
    means: list[Floats] = []
    flat = laws[:, :8, :8].reshape(-1, 64)
    while len(left := np.flatnonzero(number < 0)):
        first = laws[left[0]]
        stiff = law_of(section_of(first).floored(1e-4))[:8, :8]
        white = np.linalg.inv(np.linalg.cholesky(stiff))
        trace = flat[left[0] :] @ (white.T @ white).ravel()
        left = left[
            np.abs(trace[left - left[0]] - trace[0]) <= 3 * tolerance + 1e-9
        ]  # a cheap sieve before the full comparison
        left = left[np.abs(laws[left, 8, 8] - first[8, 8]) <= (tolerance + 1e-9) * abs(first[8, 8])]
        change = laws[left] - first
        gap = np.linalg.norm(white @ change[:, :8, :8] @ white.T, axis=(1, 2))
        heat = norm(change[:, :8, 8] @ white.T) / max(float(norm(white @ first[:8, 8])), 1e-300)
        group = left[np.maximum(gap, heat) <= tolerance + 1e-9]
        number[group] = len(means)
        means.append(first + np.average(laws[group] - first, axis=0, weights=areas[group]))
    return np.array(means), number
