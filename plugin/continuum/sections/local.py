"""Each element of an irregular lattice gets its section from the energy of the members round it."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix, diags
from scipy.spatial import KDTree

from lattice2shell.arrays import NOISE, TINY, Bools, Floats, norm
from lattice2shell.cell.shear import RACKING_CAP
from lattice2shell.continuum.options import ShellOptions
from lattice2shell.continuum.sections.correctors import relax
from lattice2shell.continuum.sections.field import Field, following, law_of, section_of
from lattice2shell.lattice.lattice import BOTTOM, TOP
from lattice2shell.lattice.layout import Layout
from lattice2shell.structure import Section, quad
from lattice2shell.surface.mesh import Mesh

SMOOTHINGS = 2  # relaxed energies mean something only over a few panels
BESIDE = 0.02  # of a member's length: how far off it the panels on its two sides are looked for
ANY_WAY = np.array([0.9, 0.4])  # for a member that is a point in plan; it is along no usual chord


def on_elements(panels: Field, layout: Layout, mesh: Mesh) -> Field:
    """Return the field with the mean of the panels' laws under each element."""
    laws = panels.laws
    points, weights = quad.gauss(1 if mesh.on_panels else 6)
    weights = norm(quad.area_vectors(mesh.corners, points)) * weights / mesh.areas[:, None]
    panel = layout.cover.panel_at((quad.shape(points) @ mesh.plane).reshape(-1, 2))
    element = np.repeat(np.arange(len(weights)), len(points))
    mean = csr_matrix((weights.ravel(), (element, panel)), (len(weights), len(laws)))
    laws = (mean @ laws.reshape(-1, 81)).reshape(-1, 9, 9)
    return replace(panels, laws=laws, variant=np.zeros(len(laws), int))


def mean_section(options: ShellOptions, layout: Layout) -> Section:
    areas = norm(layout.cover.panels.area_vectors(layout.lattice.xyz))
    return section_of(np.average(panel_field(options, layout, False).laws, axis=0, weights=areas))


def panel_field(options: ShellOptions, layout: Layout, on_panels: bool) -> Field:
    """Return the field with a law for each panel.

    A mean of the laws of quads that point different ways would stiffen their shear, so for a mesh `on_panels` each
    keeps its own.
    """
    slab, members = options.slab, layout.on_surface
    faces = [(face, layer) for face, layer in ((slab, TOP), (options.bottom_slab, BOTTOM)) if face is not None]
    energy, forces, fluctuation = _relaxed_members(layout, np.isin(layout.lattice.layer, [layer for _, layer in faces]))
    areas, shares = norm(layout.cover.panels.area_vectors(layout.projected)), panel_shares(layout)
    laws = shares @ energy.reshape(-1, 81) / areas[:, None]
    if slab is None and not on_panels and not layout.repeats:
        laws = _smoothed(layout, laws, areas, shares)
    laws = laws.reshape(-1, 9, 9)

    # Stretching, bending and heating act with no shear force, so the layers slide as they please.
    slide = np.tile(np.eye(9), (len(laws), 1, 1))
    slide[:, 6:8] = -np.linalg.pinv(laws[:, 6:8, 6:8], rcond=NOISE, hermitian=True) @ laws[:, 6:8]
    slide[:, 6:8, 6:8] = np.eye(2)
    mass, laws = laws[:, 8, 8], slide.swapaxes(1, 2) @ laws @ slide
    laws[:, 8, 8] = mass
    table = np.zeros((len(layout.lattice.bars), 6, 9))
    table[members] = forces @ (shares.T @ slide.reshape(-1, 81)).reshape(-1, 9, 9)
    laws = laws + sum(_face_laws(layout, face, layer) for face, layer in faces)
    kinds = np.arange(len(table)), np.arange(len(fluctuation))
    return Field(laws, np.zeros(len(laws), int), table[None], fluctuation[None], *kinds)


def _face_laws(layout: Layout, face: Section, layer: int) -> Floats:
    """Return the laws (panels, 9, 9) of a slab whose section is about the joints of its layer."""
    joints = np.flatnonzero(layout.lattice.layer == layer)
    nearest = KDTree(layout.projected[joints]).query(layout.cover.panels.mean(layout.projected))[1]
    lever = np.tile(np.eye(9), (len(nearest), 1, 1))
    lever[:, :3, 3:6] = layout.cover.height[joints[nearest], None, None] * np.eye(3)
    return lever.swapaxes(1, 2) @ law_of(face) @ lever


def _relaxed_members(layout: Layout, in_slab: Bools) -> tuple[Floats, Floats, Floats]:
    """Return each member's part of a law (m, 9, 9), its forces (m, 6, 9), and the joints' fluctuation (n, 6, 9)."""
    members = layout.on_surface
    imposed, stiffness = following(layout, members)
    strains, fluctuation = relax(_without_zones(layout) if layout.repeats else layout, members, imposed, in_slab)
    if not layout.double:  # a grid of beams has no shear flexibility; see cell.shear
        strains[..., 6:8] = 0.0
        strains[:, 3, 6:8] = imposed[:, 3, 6:8]
    forces = stiffness[..., None] * strains
    energy = strains.swapaxes(1, 2) @ forces
    if not layout.double:
        shear = RACKING_CAP * energy[:, 6:8, 6:8]
        energy[:, 6:8] = energy[:, :, 6:8] = 0.0
        energy[:, 6:8, 6:8] = shear
        forces[..., 6:8] *= RACKING_CAP
    energy[:, 8, 8] = layout.lattice.bars.take(members).mass(layout.span[members])
    return energy, forces, fluctuation


def _smoothed(layout: Layout, laws: Floats, areas: Floats, shares: csr_matrix) -> Floats:
    """Return the laws (panels, 81) as means over the panels at each corner."""
    panels = layout.cover.panels
    entries = (1 / panels.sizes[panels.face], (panels.face, panels.tail))
    to_panels = csr_matrix(entries, (len(areas), len(layout.projected)))
    to_joints = diags(1 / np.maximum(to_panels.T @ areas, TINY)) @ to_panels.T @ diags(areas)
    level = panel_stiffness(layout, shares)[:, None]  # so that a step in section stays sharp
    for _ in range(SMOOTHINGS):
        laws = level * (to_panels @ (to_joints @ (laws / level)))
    return laws


def _without_zones(layout: Layout) -> Layout:
    """Return the layout with the commonest section of each layer, and of the webs, for all their members.

    Zones would relax against each other, though it is for the shell to find how they share the load.
    """
    bars = layout.lattice.bars
    kind = np.unique(np.sort(layout.lattice.layer[bars.ends]), axis=0, return_inverse=True)[1].ravel()
    counts = np.zeros((kind.max() + 1, len(bars.profiles)))
    np.add.at(counts, (kind, bars.profile), 1)
    return replace(layout, lattice=replace(layout.lattice, bars=replace(bars, profile=counts.argmax(axis=1)[kind])))


def panel_shares(layout: Layout) -> csr_matrix:
    """Return each member's part in the panels that it crosses or lies between, as (panels, m)."""
    cover, members = layout.cover, layout.on_surface
    start, end = cover.uv[layout.lattice.bars.ends[members].T]
    span = cover.surface.difference(start, end)
    typical = np.median(norm(span))
    along = np.where(norm(span)[:, None] > BESIDE * typical, span, typical * ANY_WAY)
    across = along[:, ::-1] * [-1, 1]
    offsets = [t * span + BESIDE * (side * across + (t - 0.5) * along) for t in (0.25, 0.75) for side in (-1, 1)]
    panel = cover.panel_at(np.concatenate(start + np.array(offsets)))
    shape = len(cover.panels.sizes), len(members)
    return csr_matrix((np.full(len(panel), 0.25), (panel, np.tile(np.arange(len(members)), 4))), shape)


def panel_stiffness(layout: Layout, shares: csr_matrix) -> Floats:
    """Return the mean EA (panels,) of the members that each panel stands for."""
    bars = layout.lattice.bars
    EA = (bars.column("E") * bars.column("A"))[layout.on_surface]
    mean = shares @ EA / np.maximum(shares @ np.ones(len(EA)), TINY)
    return np.where(shares.getnnz(axis=1) > 0, mean, EA.mean())
