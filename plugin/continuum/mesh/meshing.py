"""Choose the mesh that suits a lattice."""

from dataclasses import replace

import numpy as np

from lattice2shell.arrays import Floats, Ints, norm
from lattice2shell.continuum.mesh.sizing import LEAST_SIZE, thinned
from lattice2shell.continuum.sections.local import panel_shares, panel_stiffness
from lattice2shell.lattice.faces import Faces, mean_at_joints, pair_keys
from lattice2shell.lattice.layout import Layout
from lattice2shell.surface.mapped import on_panels, with_quads_at_the_edge
from lattice2shell.surface.mesh import Grading, Mesh, mesh_surface, on_surface
from lattice2shell.survey.layers import averaging

MOST_PANELS = 2500  # that get an element each
MOSTLY_QUADS = 0.7  # of the panels; trimming leaves triangles along the edge
UNBRACED = 0.9  # of the members are sides of panels; crossed diagonals are not
UNEVEN = 1.6  # between the tenth of longest and of shortest chords, from which the mesh is graded as they are
STEP = 1.3  # a ratio of neighbouring panels' stiffness that is a step in section
MOST_STEPS = 30  # each way; more are a gradual change
TENTHS = (0.1, 0.9)
FINEST, COARSEST = 1 / 4, 3.0  # factors on the element size where it is graded
COARSER = 1.5  # times the least size: a user who asks for more does not get an element for each panel
PARALLEL = 0.01  # pitches by which a side may leave a line of the grid


def mesh_lattice(layout: Layout, size: float, at_edge: float, joints: Ints, sizes: Floats, chosen: bool) -> Mesh:
    """Mesh the surface with a node at each of `joints` and those `sizes` round it, unless the panels serve.

    `chosen` says that the size is the user's.
    """
    cover, regular = layout.cover, layout.periodic is not None
    follows = not regular and not cover.surface.period and is_framed(layout)
    if follows and (mesh := _panel_mesh(layout, size, chosen)) is not None:
        return mesh
    apart = thinned(cover.surface.point(cover.uv[joints]), 0.5 * sizes.min()) if len(joints) else joints
    keys = cover.uv[joints[apart]], sizes[apart]
    if regular:
        return mesh_surface(cover.surface, size, at_edge, *keys)
    return mesh_surface(cover.surface, size, at_edge, *keys, _grading(layout), _steps(layout))


def is_framed(layout: Layout) -> bool:
    """Tell whether the lattice is one layer of mostly unbraced quads."""
    panels = layout.cover.panels
    if layout.double or (panels.sizes == 4).mean() < MOSTLY_QUADS:
        return False
    sides = np.unique(pair_keys(np.column_stack([panels.tail, panels.head]), len(layout.lattice.xyz)))
    return len(sides) >= UNBRACED * len(layout.on_surface)


def _panel_mesh(layout: Layout, size: float, chosen: bool) -> Mesh | None:
    """Mesh on the panels, if that suits: a mesh that crosses the members of unbraced quads is too stiff in shear."""
    cover, panels = layout.cover, layout.cover.panels
    coarse = size > COARSER * LEAST_SIZE * layout.pitch
    if coarse and (chosen or _is_one_grid(panels)):
        return None
    uv, corners = cover.uv, panels.padded()
    if coarse:
        uv, corners = with_quads_at_the_edge(uv, corners, cover.rim_sides)
    all_quads = ((corners >= 0).sum(axis=1) == 4).all()
    if len(corners) * (1 if all_quads else 4) > MOST_PANELS:
        return None
    halvings = round(np.log2(LEAST_SIZE * layout.pitch / size))
    found = on_panels(uv, corners, max(halvings, 0 if all_quads else 1))
    return None if found is None else replace(on_surface(cover.surface, *found), on_panels=True)


def _is_one_grid(panels: Faces) -> bool:
    """Tell whether the panels are rows and columns between four corners, which a coarser grid follows too."""
    joints = np.bincount(np.bincount(panels.tail), minlength=5)  # by their number of panels
    return bool((panels.sizes == 4).all() and joints[1] == 4 and joints[3] == 0 and len(joints) == 5)


def _grading(layout: Layout) -> Grading | None:
    cover, panels = layout.cover, layout.cover.panels
    joints, sides = np.unique(np.column_stack([panels.tail, panels.head]), return_inverse=True)
    sides = sides.reshape(-1, 2)
    length = norm(layout.projected[panels.head] - layout.projected[panels.tail])
    length = averaging(sides, len(joints)) @ mean_at_joints(sides, length, len(joints))
    short, long = np.quantile(length, TENTHS)
    if long < UNEVEN * short:
        return None
    return Grading(cover.uv[joints], np.clip(length / layout.pitch, FINEST, COARSEST))


def _steps(layout: Layout) -> tuple[Floats, Floats] | None:
    """Return the values of u, and of v, along which the sections step for two panels or more."""
    cover, panels = layout.cover, layout.cover.panels
    if len(np.unique(layout.lattice.bars.profile)) == 1 or len(cover.surface.outline.loops[0]) != 4:
        return None
    keys = pair_keys(np.column_stack([panels.tail, panels.head]), len(cover.uv))
    order = np.argsort(keys, kind="stable")
    twin = np.flatnonzero(np.diff(keys[order]) == 0)
    stiffness = np.log(panel_stiffness(layout, panel_shares(layout)))[panels.face]
    one, other = order[twin], order[twin + 1]  # the two copies of each inner side
    sides = one[np.abs(stiffness[one] - stiffness[other]) > np.log(STEP)]
    start, end = cover.uv[panels.tail[sides]], cover.uv[panels.head[sides]]
    found = []
    for k in (0, 1):
        along = np.abs(start[:, k] - end[:, k]) < PARALLEL * layout.pitch
        _, first, count = np.unique(np.round(start[along, k] / layout.pitch, 1), return_index=True, return_counts=True)
        found.append(start[along, k][first[count >= 2]][:MOST_STEPS])
    return found[0], found[1]
