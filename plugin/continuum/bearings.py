"""Supports of the mesh that yield or settle, as springs."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix, diags, vstack
from scipy.spatial import KDTree

from lattice2shell.arrays import Bools, Ints
from lattice2shell.continuum.supports import Hold, equations
from lattice2shell.lattice.actions import Actions
from lattice2shell.lattice.layout import Layout
from lattice2shell.structure import Springs
from lattice2shell.surface.mesh import Mesh

RIGID = 1e4  # times the stiffest member: a spring that stands for a fixed joint, since a tie cannot settle


@dataclass(frozen=True)
class Bearings:
    springs: Springs | None
    base: csr_matrix  # the motion under each spring, from the joints' settlements (6 · joints)


def yields(hold: Hold, actions: Actions) -> bool:
    joints = hold.joints
    settles = any(
        action.settlement is not None and action.settlement[joints, hold.dof].any() for action in actions.loads
    )
    return settles or bool(actions.springs[joints, hold.dof].any())


def bearings(
    layout: Layout, actions: Actions, holds: list[Hold], mesh: Mesh, size: float, kept: Ints, own: Bools
) -> Bearings:
    """Those of the yielding `holds`, and of the freedoms `own` (kept joints, 6) of the joints that are kept."""
    nodes, stiffness = len(mesh.xyz) + len(kept), np.zeros((len(mesh.xyz) + len(kept), 6))
    stiffness[len(mesh.xyz) :] = actions.springs[kept] * own
    parts = [Springs.bearings(stiffness)]
    row, dof = np.nonzero(stiffness[len(mesh.xyz) :])
    base = [csr_matrix((np.ones(len(row)), (np.arange(len(row)), 6 * kept[row] + dof)), (len(row), actions.fixed.size))]
    for hold in holds:
        joints, terms = hold.joints, equations(layout, [hold], mesh, size)
        natural = layout.lattice.bars.stiffness(layout.span)
        rigid = RIGID * (natural[:, 0].max() if hold.dof < 3 else natural[:, 1:].max())
        each = np.where(actions.fixed[joints, hold.dof], rigid, actions.springs[joints, hold.dof])
        shares = _shares(terms[:, hold.dof :: 6] @ mesh.xyz, layout.feet[joints]) @ diags(each)
        total = np.asarray(shares.sum(axis=1)).ravel()
        terms.eliminate_zeros()
        terms.resize(len(total), 6 * nodes)
        parts.append(Springs(terms, total, True))
        shares = (diags(1 / total) @ shares).tocoo()
        base.append(
            csr_matrix((shares.data, (shares.row, 6 * joints[shares.col] + hold.dof)), (len(total), actions.fixed.size))
        )
    return Bearings(Springs.joined(*parts), csr_matrix(vstack(base)))


def _shares(places: Ints, joints: Ints) -> csr_matrix:
    """(places, joints) the part of each joint that each place of the mesh stands for, whichever are the denser."""
    to_joint, nearest = KDTree(joints).query(places, k=[1, 2])
    to_place, closest = KDTree(places).query(joints, k=[1, 2])
    parts = []
    for distance, other, transposed in ((to_joint, nearest, False), (to_place, closest, True)):
        distance = np.where(np.isfinite(distance), distance, 1e30)
        weight = distance[:, ::-1] / np.maximum(distance.sum(axis=1, keepdims=True), 1e-300)  # linear between the two
        own, size = np.repeat(np.arange(len(distance)), 2), len(places if transposed else joints)
        matrix = csr_matrix((weight.ravel() + 1e-12, (own, other.ravel() % size)), (len(distance), size))
        parts.append(matrix.T if transposed else matrix)
    both = parts[len(joints) > len(places)] + 1e-6 * (parts[0] + parts[1])
    return csr_matrix(both @ diags(1 / np.asarray(both.sum(axis=0)).ravel()))
