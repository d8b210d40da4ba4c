"""Recover every joint's motion and every member's forces from the shell's motion."""

from collections.abc import Iterator

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints, norm, unit
from lattice2shell.continuum.boundary.loads import lever_arms
from lattice2shell.continuum.sections.field import following, middles
from lattice2shell.continuum.shell import Continuum
from lattice2shell.lattice.layout import Layout
from lattice2shell.structure import quad
from lattice2shell.structure.bars import end_forces, natural_forces

_POINTS = quad.gauss(2)[0]
_CHUNK = 20_000  # rows at a time, to keep the work in the processor's cache
THIN = 50  # shear stiffness times an element's area, over its bending stiffness: shear then adds about a percent


def element_strains(
    continuum: Continuum, motion: Floats, heating: Floats | float = 0.0, start: Floats | None = None
) -> Floats:
    """Return ε, κ, γ and the rise in temperature (e, 4, 9) at the Gauss points, from one motion of the nodes (n, 6).

    For a large motion, give the nodes' positions at its `start`: strains taken halfway along it are Green's.
    """
    shells, matrices = continuum.shells, continuum.strain_matrices
    if start is not None:
        matrices = quad.strain_matrices((start + motion[:, :3] / 2)[shells.nodes], shells.axis, _POINTS)
    strains = np.zeros((len(shells), 4, 9))
    strains[..., :8] = (matrices @ motion[shells.nodes].reshape(-1, 1, 48, 1))[..., 0]
    strains[..., 8] = np.reshape(heating, (-1, 1))
    # A thin element's own γ is mostly noise, so there the shear force is taken as the gradient of the moments.
    ABD, S = (np.array([getattr(s, name) for s in shells.sections])[shells.section] for name in ("ABD", "S"))
    thin = np.linalg.eigvalsh(S)[:, 0] * continuum.mesh.areas > THIN * (ABD[:, 3, 3] + ABD[:, 4, 4])
    if thin.any():
        at_nodes = quad.bilinear(quad.NODES) @ np.linalg.inv(quad.bilinear(_POINTS))
        M = at_nodes @ strains[thin, :, :6] @ ABD[thin, :, 3:]
        at_centres = quad.local_gradients(continuum.mesh.corners[thin], shells.axis[thin], np.zeros((1, 2)))[1][:, 0]
        (xx, _, xy), (_, yy, yx) = np.moveaxis(at_centres @ M, 0, -1)
        strains[thin, :, 6:8] = np.linalg.solve(S[thin], np.column_stack([xx + yx, xy + yy])[..., None]).swapaxes(1, 2)
    return strains


def _states(continuum: Continuum, strains: Floats, uv: Floats) -> Iterator[tuple[slice, Ints, Floats, Floats]]:
    """Yield, for each chunk of points, their rows, elements, natural coordinates and states (k, 9, cases)."""
    fits = np.einsum("ap,cepi->eaic", np.linalg.inv(quad.bilinear(_POINTS)), strains)
    fits = fits.reshape(len(fits), 4, -1)
    elements, naturals = continuum.mesh.locate(uv)
    for start in range(0, len(uv), _CHUNK):
        rows = slice(start, start + _CHUNK)
        element, natural = elements[rows], naturals[rows]
        fitted = np.einsum("pa,pai->pi", quad.bilinear(natural), fits.take(element, axis=0))
        yield rows, element, natural, fitted.reshape(len(element), 9, -1)


def joint_motions(layout: Layout, continuum: Continuum, motion: Floats, strains: Floats, fixed: Bools) -> Floats:
    """Return the joints' motions (cases, joints, 6) from the nodes' (cases, n, 6) and the strains (cases, e, 4, 9)."""
    lattice, cover, mesh, field = layout.lattice, layout.cover, continuum.mesh, continuum.field
    result = np.zeros((len(motion), len(lattice.xyz), 6))
    arms = lever_arms(layout)
    axes = quad.frames(lattice.normal, cover.axis)
    for rows, element, natural, state in _states(continuum, strains, cover.uv):
        smooth = (quad.shape(natural)[:, None] @ motion[:, mesh.nodes[element]])[:, :, 0]
        smooth[..., :3] += np.cross(smooth[..., 3:], arms[rows])
        local = field.fluctuation[field.variant[element], field.joint[rows]] @ state
        turned = axes[rows, None].swapaxes(2, 3) @ local.reshape(len(element), 2, 3, -1)
        result[:, rows] = smooth + turned.reshape(len(element), 6, -1).transpose(2, 0, 1)
    kept, own = continuum.kept, motion[:, len(mesh.xyz) :]
    result[:, kept.joints, :3] = own[..., :3]
    turning = kept.turning[kept.joints]
    result[:, kept.joints[turning], 3:] = own[:, turning, 3:]
    result[:, fixed] = 0.0
    return result


def member_forces(layout: Layout, continuum: Continuum, strains: Floats, in_bars: Floats) -> Floats:
    """Return the end forces (cases, members, 6) from the elements' strains."""
    field, bars = continuum.field, layout.lattice.bars
    result = np.zeros((len(strains), len(bars), 6))
    if field.gain is not None:
        heat = strains[..., 8:] * continuum.free_strains
        gained = heat + (strains[..., :8] - heat) @ field.gain.swapaxes(1, 2)
        strains = np.concatenate([gained, strains[..., 8:]], axis=-1)
    uv, modes = middles(layout, slice(None)), 6 if field.forces[:, :, 1:].any() else 1  # a truss has only N
    table = np.ascontiguousarray(field.forces[:, :, :modes]).reshape(-1, modes, 9)
    at_edge, shear = _edge_shear(layout, continuum, strains, uv)
    for rows, element, _, state in _states(continuum, strains, uv):
        kind, here = field.member[rows], (at_edge >= rows.start) & (at_edge < rows.stop)
        state[at_edge[here] - rows.start, 6:8] = shear[here]
        natural = np.zeros((len(kind), 6, len(strains)))
        maps = table.take(field.variant[element] * field.forces.shape[1] + kind, axis=0)
        natural[:, :modes] = np.einsum("mij,mjc->mic", maps, state) * bars.share[rows, None, None]
        if len(own := np.flatnonzero(kind < 0)):
            deformation, stiffness = following(layout, rows.start + own)
            deformation[:, [3, 5]] = 0.0  # joints turn so as to relieve these; the continuum cannot say how far
            natural[own] = (stiffness[..., None] * deformation) @ state[own]
        result[:, rows] = end_forces(natural.transpose(2, 0, 1))
    kept = continuum.kept
    result[:, kept.columns] = in_bars[:, : len(kept.columns)]
    result[:, kept.beams.members] = end_forces(natural_forces(in_bars[:, len(kept.columns) :]) * kept.beams.scale)
    return result


def _edge_shear(layout: Layout, continuum: Continuum, strains: Floats, uv: Floats) -> tuple[Ints, Floats]:
    """Return the members of a single layer at the edge, and their γ (k, 2, cases) as a mean over a cell round them.

    Along its edge a plate turns the twisting moment into a shear force, in a strip that may be far narrower than a
    cell. The value at a member's middle would give it many times its share.
    """
    cover, bars = layout.cover, layout.lattice.bars
    rim = cover.rim[bars.ends] >= 0
    members = np.flatnonzero(rim.any(axis=1) & (not layout.double) & (not continuum.structure.plane))
    if not len(members):
        return members, np.zeros((0, 2, len(strains)))
    start, end = cover.uv[bars.ends[members].T]
    grid = (np.mgrid[:8, :8].reshape(2, -1).T - 3.5) / 8
    span = cover.surface.difference(start, end)[:, None]
    span = unit(span) * np.maximum(norm(span), np.quantile(norm(span), 0.75))[..., None]  # trimming leaves stubs
    around = uv[members, None] + grid[:, :1] * span + grid[:, 1:] * span[..., ::-1] * [-1, 1]
    points = cover.surface.wrap((around).reshape(-1, 2))
    inside = (cover.surface.edge.nearest(points).distance > 0).reshape(len(members), -1)
    sampled = np.zeros((*inside.shape, 2, len(strains)))
    states = _states(continuum, strains, points[inside.ravel()])
    sampled[inside] = np.concatenate([state[:, 6:8] for *_, state in states])
    weights = inside / np.maximum(inside.sum(axis=1, keepdims=True), 1)
    along = rim[members].all(axis=1)
    # A member along the edge carries its strip, whatever its own section is.
    weights[along] *= (inside.mean(axis=1) / bars.share[members])[along, None]
    return members, np.einsum("kp,kpic->kic", weights, sampled)
