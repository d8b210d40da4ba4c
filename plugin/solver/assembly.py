"""From element matrices to sparse ones."""

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from lattice2shell.arrays import Floats, Ints


def freedoms(nodes: Ints, count: int = 6) -> Ints:
    """The first `count` freedoms of each node of each element."""
    return (6 * nodes[..., None] + np.arange(count)).reshape(len(nodes), -1)


def assemble(blocks: Floats, dofs: Ints, size: int) -> csr_matrix:
    rows, columns = np.broadcast_to(dofs[:, :, None], blocks.shape), np.broadcast_to(dofs[:, None], blocks.shape)
    used = blocks != 0
    return coo_matrix((blocks[used], (rows[used], columns[used])), (size, size)).tocsr()


def per_direction(blocks: Floats, nodes: Ints, size: int) -> csr_matrix:
    """A matrix between nodes that acts on each of the three translations alike."""
    return sum((assemble(blocks, 6 * nodes + k, size) for k in (1, 2)), assemble(blocks, 6 * nodes, size))
