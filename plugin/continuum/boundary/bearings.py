"""Supports of the mesh that yield or settle become springs."""

import numpy as np
from scipy.sparse import csr_matrix, diags, vstack
from scipy.spatial import KDTree

from lattice2shell.arrays import HUGE, ROUND_OFF, TINY, Bools, Floats, Ints
from lattice2shell.continuum.boundary.supports import Hold, equations
from lattice2shell.lattice.layout import Layout
from lattice2shell.loading.actions import Actions
from lattice2shell.solver.linear_algebra.sparse import rows
from lattice2shell.structure import Springs
from lattice2shell.surface.mesh import Mesh

RIGID = 1e4  # times the stiffest member: a spring that stands for a fixed joint, since a tie cannot settle


def yields(hold: Hold, actions: Actions) -> bool:
    """Tell whether a support settles or stands on springs."""
    joints = hold.joints
    settles = any(
        action.settlement is not None and action.settlement[joints, hold.dof].any() for action in actions.loads
    )
    return settles or bool(actions.springs[joints, hold.dof].any())


def bearings(
    layout: Layout, actions: Actions, holds: list[Hold], mesh: Mesh, size: float, kept: Ints, direct: Bools
) -> tuple[Springs | None, csr_matrix]:
    """Return the springs of the yielding `holds`, and of the freedoms `direct` (kept joints, 6) of kept joints.

    The matrix gives the motion under each spring, from the joints' settlements (6 · joints).
    """
    nodes = len(mesh.xyz) + len(kept)
    at_kept = actions.springs[kept] * direct
    parts = [Springs.bearings(np.concatenate([np.zeros((len(mesh.xyz), 6)), at_kept]))]
    row, dof = np.nonzero(at_kept)
    base = [rows(np.ones((len(row), 1)), (6 * kept[row] + dof)[:, None], actions.fixed.size)]
    for hold in holds:
        joints, terms = hold.joints, equations(layout, [hold], mesh, size)
        natural = layout.lattice.bars.stiffness(layout.span)
        axial = natural[:, 0].max()
        rigid = RIGID * (axial if hold.dof < 3 else natural[:, 1:].max() or axial * layout.pitch**2)  # pins do not bend
        of_joints = np.where(actions.fixed[joints, hold.dof], rigid, actions.springs[joints, hold.dof])
        places = terms[:, hold.dof :: 6] @ mesh.xyz
        shares = _shares(places, layout.projected[joints]) @ diags(of_joints)
        of_places = np.asarray(shares.sum(axis=1)).ravel()
        bears = of_places > 0  # a row of single supports has nothing between them
        terms, shares, of_places = terms[bears], shares[bears], of_places[bears]
        terms.eliminate_zeros()
        terms.resize(len(of_places), 6 * nodes)
        parts.append(Springs(terms, of_places, True))
        mean = (diags(1 / of_places) @ shares).tocoo()  # of the joints' settlements, by their stiffness
        columns = 6 * joints[mean.col] + hold.dof
        base.append(csr_matrix((mean.data, (mean.row, columns)), (len(of_places), actions.fixed.size)))
    return Springs.joined(*parts), csr_matrix(vstack(base))


def _shares(places: Floats, joints: Floats) -> csr_matrix:
    """Return the part (places, joints) of each joint that each place stands for, whichever are the denser."""
    of_places, of_joints = _between_nearest(places, joints), _between_nearest(joints, places).T
    denser = of_joints if len(joints) > len(places) else of_places
    both = denser + ROUND_OFF * (of_places + of_joints)  # so that no joint and no place is left without a share
    return csr_matrix(both @ diags(1 / np.asarray(both.sum(axis=0)).ravel()))


def _between_nearest(points: Floats, others: Floats) -> csr_matrix:
    """Return the (points, others) weights that are linear between each point's two nearest."""
    distance, other = KDTree(others).query(points, k=[1, 2])
    distance = np.minimum(distance, HUGE)  # there may be only one
    weight = distance[:, ::-1] / np.maximum(distance.sum(axis=1, keepdims=True), TINY)
    point = np.repeat(np.arange(len(points)), 2)
    return csr_matrix((weight.ravel() + 1e-12, (point, other.ravel() % len(others))), (len(points), len(others)))
