"""Factorize a stiffness matrix. The order of elimination decides the time, and it is chosen joint by joint."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix, triu
from scipy.sparse.linalg import splu

from lattice2shell.arrays import Floats, Ints, sum_by

LEAF = 8


def dissection(xyz: Floats, a: Ints, b: Ints) -> Ints:
    """A rank for each node: halve every part across its longest side, and put the nodes on the cut last."""
    rank, part = np.zeros(len(xyz), np.int64), np.zeros(len(xyz), np.int64)
    live, side = np.arange(len(xyz)), np.zeros(len(xyz), np.int8)
    for _ in range(min(int(np.log2(len(xyz) / LEAF + 1)) + 1, 38)):
        _, own, count = np.unique(part[live], return_inverse=True, return_counts=True)
        offset = xyz[live] - (sum_by(own, xyz[live], len(count)) / count[:, None])[own]
        axis = sum_by(own, offset**2, len(count)).argmax(axis=1)[own]
        side[:] = 0
        side[live] = offset[np.arange(len(live)), axis] > 0
        cut = side[a] != side[b]
        side[np.where(side[a[cut]] == 0, a[cut], b[cut])] = 2
        rank, part = 3 * rank + side, 2 * part + side
        live, keep = live[side[live] < 2], (side[a] < 2) & (side[b] < 2)
        a, b = a[keep], b[keep]
    return rank


def factorize(matrix: csr_matrix, node: Ints, xyz: Floats) -> Callable[[Floats], Floats]:
    """A function that solves with a symmetric positive definite matrix. `node` is that of each row."""
    spread = csr_matrix((np.ones(len(node)), (node, np.arange(len(node)))), (len(xyz), len(node)))
    links = coo_matrix(triu(spread @ abs(matrix) @ spread.T, 1))
    order = np.argsort(dissection(xyz, links.row, links.col)[node], kind="stable")
    back = np.argsort(order)
    lu = splu(matrix[order][:, order].tocsc(), "NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return lambda load: lu.solve(load[order])[back]
