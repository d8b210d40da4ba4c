"""Find the places where a continuum is least like its lattice: edges, supports, columns and concentrated loads."""

import numpy as np
from scipy.spatial import KDTree

from lattice2shell.arrays import Bools, Floats, workers
from lattice2shell.lattice.lattice import OFF
from lattice2shell.lattice.layout import Layout
from lattice2shell.loading.actions import Actions

LINE_GAP = 2.375  # cells; even the last joint of a line has two others nearer than this
EDGE_REACH, SINGLE_REACH = 2.05, 4.05  # cells within which the disturbance of a line, and of a point, has died out


def held_joints(layout: Layout, actions: Actions) -> Bools:
    """Return the supported joints, and both ends of the members that leave the surface."""
    lattice, held = layout.lattice, actions.held
    if (off := lattice.layer == OFF).any():
        held[lattice.bars.ends[off[lattice.bars.ends].any(axis=1)]] = True
    return held


def loaded_joints(layout: Layout, actions: Actions) -> Bools:
    """Return the joints under a point or line load."""
    loaded = np.zeros(len(actions.fixed), bool)
    for action in actions.loads:
        if action.segments is not None or action.is_concentrated(layout):
            loaded |= action.forces.any(axis=1)
    return loaded


def alone(layout: Layout, places: Floats) -> Bools:
    """Return which of some places form no line with others."""
    return KDTree(places).query(places, k=[3])[0][:, 0] > LINE_GAP * layout.period


def single(layout: Layout, joints: Bools) -> Floats:
    """Return the places of those among the joints that are alone."""
    places = layout.projected[joints]
    return places[alone(layout, places)]


def within(layout: Layout, places: Floats, cells: float) -> Bools:
    """Return the joints that lie so many cells or less from one of the places."""
    feet = layout.projected
    return np.isfinite(KDTree(places).query(feet, distance_upper_bound=cells * layout.period, workers=workers(feet))[0])


def exact_zone(layout: Layout, actions: Actions) -> Bools:
    """Return the joints for which the correction solves the lattice exactly."""
    held = held_joints(layout, actions)
    lines = within(layout, layout.projected[held | (layout.cover.rim >= 0) | layout.cover.border], EDGE_REACH)
    return lines | within(layout, single(layout, held), SINGLE_REACH)


def unsure_members(layout: Layout, actions: Actions) -> Bools:
    """Return the members with a joint less than a cell from an edge, a support, a column, or a point or line load."""
    cover, ends, reach = layout.cover, layout.lattice.bars.ends, 0.95
    sources = (cover.rim >= 0) | held_joints(layout, actions) | loaded_joints(layout, actions)
    near = within(layout, layout.projected[sources], reach)
    # The disturbance from a single support or load reaches further than that from a line of them.
    near |= within(layout, single(layout, sources & (cover.rim < 0) | actions.held), 3 * reach)
    # So does that from a corner wider than a right angle, where a plate's forces are singular.
    if len(corners := cover.surface.edge.wide_corners):
        near |= within(layout, cover.surface.point(corners), 4 * reach)
    return near[ends[:, 0]] | near[ends[:, 1]]
