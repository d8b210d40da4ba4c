"""Find what can move without straining, and say it in words.

Pivots are no safe sign of a mechanism, since round-off can make them large. Inverse iteration from a random start
finds the softest motion whatever the loads are, and its energy tells.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lattice2shell.arrays import ROUND_OFF, Floats, Ints, dot, norm, unit
from lattice2shell.errors import MechanismError
from lattice2shell.loading.end_supports import body_motions
from lattice2shell.solver.linear_algebra.sparse import Solve, assemble, factorize, rows
from lattice2shell.solver.system import System
from lattice2shell.structure import RIGID

SINGULAR = 4e-15  # a motion with less energy than this, against that of its nodes moved one by one, is round-off
ALIGNED = 1e-10  # the square of the angle within which members count as in one line or plane
NO_STIFFNESS = 1e-13  # of the greatest: round-off
MOVES = 1e-3  # of a mechanism's greatest motion: a joint with more is named
MAYBE_ALIGNED = 10 * ALIGNED  # a sieve on a block's determinant, since no eigenvalue is above one


class Stiffness:
    """A system's matrix, with `holds`: springs on the rotations that nothing resists."""

    def __init__(self, system: System) -> None:
        self.system, self.holds = system, _idle_rotations(system)
        self.K = system.K + self.holds if self.holds.nnz else system.K


class FactorizedStiffness(Stiffness):
    """The factorized stiffness of a structure that is no mechanism."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.solve, motion, self.softness = _softest(self.K, system.scale, system.nodes, system.xyz)
        if self.softness < SINGULAR and (spins := _spins(system, self.K)).nnz:
            self.holds, self.K = self.holds + spins, self.K + spins
            self.solve, motion, self.softness = _softest(self.K, system.scale, system.nodes, system.xyz)
        if self.softness < SINGULAR:
            raise MechanismError(_rigid_body(system) or describe(system, motion))
        refuse_flat_joints(system)
        self.softest = (system.basis @ motion).reshape(-1, 6)


def _softest(K: sparse.csr_matrix, scale: Floats, nodes: Ints, xyz: Floats) -> tuple[Solve, Floats, float]:
    """Return a solver for K, its softest motion, and that motion's relative energy."""
    if not len(scale):
        return np.copy, scale, 1.0
    for shift in (0.0, 1e-15, 1e-13, 1e-11):
        try:
            solve = factorize(K + sparse.diags(shift * scale) if shift else K, nodes, xyz)
        except np.linalg.LinAlgError:
            continue
        x = np.random.default_rng(0).standard_normal(len(scale)) / np.sqrt(scale)
        with np.errstate(all="ignore"):
            for _ in range(4 if shift else 2):
                x = solve(scale * x)
                x /= np.sqrt(x @ (scale * x))
        # Past a pivot that is all round-off the factors may be of no use; a shift mends that.
        if np.isfinite(x).all():
            energy = 0.0 if shift else abs(float(x @ (K @ x)))
            if shift or energy >= SINGULAR:
                return solve, x, energy
    raise MechanismError("The stiffness cannot be factorized. Check that every section and material is positive.")


def _node_blocks(system: System, first: int) -> tuple[Ints, Floats, Floats]:
    """Return the unknowns (k, 3) of nodes' translations or rotations, -1 if held, and their relative spectra."""
    unknown = np.full(6 * len(system.xyz), -1)
    unknown[system.dofs] = np.arange(len(system.dofs))
    index = unknown.reshape(-1, 6)[:, first : first + 3]
    index = index[(index >= 0).any(axis=1)]
    if not len(index):
        return index, np.zeros((0, 3)), np.zeros((0, 3, 3))
    i, j = np.repeat(index, 3, axis=1).ravel(), np.tile(index, 3).ravel()
    blocks = np.asarray(system.K[i, j]).reshape(-1, 3, 3) / system.scale[index.max(axis=1), None, None]
    blocks = np.where(((i >= 0) & (j >= 0)).reshape(-1, 3, 3), blocks, np.eye(3))
    soft = np.linalg.det(blocks) < MAYBE_ALIGNED
    values, vectors = np.linalg.eigh(blocks[soft])
    return index[soft], values, vectors * (index[soft] >= 0)[:, :, None]


def _idle_rotations(system: System) -> sparse.csr_matrix:
    """Return springs on single nodes' rotations that nothing resists. They carry no force unless those are loaded."""
    index, values, vectors = _node_blocks(system, 3)
    idle = vectors * (values < NO_STIFFNESS)[:, None]
    springs = idle @ idle.swapaxes(1, 2) * system.scale[index.max(axis=1), None, None]
    return assemble(springs, np.maximum(index, 0), len(system.dofs))


def _spins(system: System, K: sparse.csr_matrix) -> sparse.csr_matrix:
    """Return one spring for each motion that turns several nodes and moves none, such as a member's spin.

    With only one each, no spring is strained.
    """
    turns = np.flatnonzero(system.turns)
    block, scale, nodes = K[turns][:, turns], system.scale[turns], system.nodes[turns]
    springs = sparse.csr_matrix(block.shape)
    for _ in range(50):
        _, x, energy = _softest(block + springs, scale, nodes, system.xyz)
        if energy >= SINGULAR:
            break
        size = np.abs(x) * np.sqrt(scale)
        moving = np.flatnonzero(size > MOVES * size.max())
        moving = moving[np.argsort(-size[moving])]
        _, group = connected_components(block[moving][:, moving], directed=False)
        chosen = moving[np.unique(group, return_index=True)[1]]
        springs += sparse.csr_matrix((scale[chosen], (chosen, chosen)), block.shape)
    spread = rows(np.ones((len(turns), 1)), turns[:, None], K.shape[0])
    return (spread.T @ springs @ spread).tocsr()


def refuse_flat_joints(system: System) -> None:
    """Raise if a pinned joint's members lie in one plane: a mechanism, though rounded coordinates stiffen it."""
    if system.frame is None:
        return
    index, values, vectors = _node_blocks(system, 0)
    pinned = np.ones(len(system.xyz), dtype=bool)
    pinned[system.frame.bars.ends[system.frame.natural[:, 2:].any(axis=1)]] = False
    if system.structure.shells is not None:
        pinned[system.structure.shells.nodes] = False
    if system.structure.springs is not None:
        pinned[system.structure.springs.nodes()] = False
    flat = (values[:, 0] < ALIGNED) & pinned[system.nodes[index.max(axis=1)]]
    if flat.any():
        motion = np.zeros(len(system.dofs) + 1)
        motion[index[flat]] = vectors[flat, :, 0]
        raise MechanismError(describe(system, motion[:-1]))


def direction(vector: Floats) -> str:
    """Name an axis by its letter, or else by its components."""
    v = unit(vector)
    main = int(np.argmax(np.abs(v)))
    if abs(v[main]) > 1 - ROUND_OFF:
        return "xyz"[main]
    return "(" + ", ".join(f"{x:g}" for x in np.round(v * np.sign(v[main]), 3) + 0.0) + ")"


def describe(system: System, unknowns: Floats) -> str:
    """Name the joints that move most in a mechanism."""
    motion = (system.basis @ unknowns).reshape(-1, 6)[:, :3]
    size = norm(motion)
    moving = np.argsort(-size, kind="stable")[: max(np.count_nonzero(size > MOVES * size.max()), 1)]
    named = "; ".join(f"{system.name(node)} can move along {direction(motion[node])}" for node in moving[:3])
    more = f"; and {len(moving) - 3} more joints can move" if len(moving) > 3 else ""
    bars = system.structure.bars
    loose = bars is not None and (bars.connection[np.isin(bars.ends, moving).any(axis=1)] != RIGID).any()
    mend = "Add members or supports there" + (", or make the connections rigid" if loose else "")
    return f"The structure is a mechanism, or too near one to solve: {named}{more}. {mend}."


def _rigid_body(system: System) -> str | None:
    """Describe what the supports leave free of the rigid motions of the whole, or of a loose piece."""
    n, (row, column), (tied, unknown) = len(system.xyz), system.full.nonzero(), system.basis.nonzero()
    a, b = np.append(row, tied) // 6, np.append(column // 6, system.nodes[unknown])
    _, piece = connected_components(sparse.csr_matrix((np.ones(len(a)), (a, b)), (n, n)), directed=False)
    pieces = np.unique(piece[system.used])
    held = np.bincount(piece, system.supported.reshape(n, 6).sum(axis=1))
    for chosen in pieces[np.argsort(held[pieces], kind="stable")][:20]:
        inside = (piece == chosen) & system.used
        if motions := _free_motions(system, inside):
            what = "The structure" if len(pieces) == 1 else f"The loose piece with {system.name(int(inside.argmax()))}"
            listed = ", ".join(motions[:-1]) + " and " * (len(motions) > 1) + motions[-1]
            return f"{what} is free to move as a rigid body: it can {listed}. Add supports that prevent this."
    return None


def _free_motions(system: System, inside: Ints) -> list[str]:
    arm = (system.xyz - system.xyz[inside].mean(axis=0)) / system.extent
    modes = body_motions(arm)
    modes[:, 3:] /= system.extent
    kinds = [0, 1, 5] if system.structure.plane else list(range(6))
    modes = (modes * inside[:, None, None]).reshape(-1, 6)[:, kinds]
    # What the supports take away from a rigid motion; holding a rotation that no element feels takes nothing.
    stiff = system.full.diagonal() > 0
    turns = np.arange(len(modes)) % 6 >= 3
    weight = np.where(turns, stiff * system.extent, 1.0)[:, None]
    blocked = (modes - system.basis @ modes[system.dofs]) * weight * system.supported[:, None]
    if (springs := system.structure.springs) is not None and np.any(springs.grounded):
        bearings = np.flatnonzero(np.broadcast_to(springs.grounded, len(springs.stiffness)))
        blocked = np.vstack([blocked, springs.rows[bearings] @ (modes * weight)])
    G = blocked.T @ blocked
    slides = len(kinds) - (1 if system.structure.plane else 3)
    words = []
    # A turn is free if some slide makes up for what it does at the supports.
    coupling = np.linalg.pinv(G[:slides, :slides], rcond=1e-12, hermitian=True) @ G[:slides, slides:]
    turning = G[slides:, slides:] - G[slides:, :slides] @ coupling
    for verb, matrix, axes in [
        ("slide along", G[:slides, :slides], np.eye(3)[:slides]),
        ("turn about", turning, np.eye(3)[slides - len(kinds) :]),
    ]:
        values, vectors = np.linalg.eigh(matrix)
        free = vectors[:, values < NO_STIFFNESS * max(np.trace(G), 1.0)].T @ axes
        projector = free.T @ free
        for _ in free:  # prefer the global axes
            vector = unit(projector[np.argmax(np.round(np.diag(projector), 6))])
            projector = projector - np.outer(vector, vector)
            offset = np.cross(vector, arm[inside])
            if verb == "slide along" or dot(offset, offset).max() > ALIGNED:
                words.append(f"{verb} {direction(vector)}")
    return words
