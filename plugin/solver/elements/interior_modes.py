"""Interior modes are what members do between their joints in buckling and vibration.

The joints give a member its static shape. Its interior modes are made orthogonal in energy to that shape and to one
another, so each is one more unknown with a stiffness of its own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from lattice2shell.arrays import Floats, Ints
from lattice2shell.solver.elements.beam_group import BeamGroup, grouped
from lattice2shell.solver.elements.beam_shapes import MEAN_SQUARE, TERMS
from lattice2shell.solver.elements.corotational import Chords, triples
from lattice2shell.solver.elements.frame import FrameElements
from lattice2shell.solver.linear_algebra.sparse import freedoms, gram, rows
from lattice2shell.solver.tangent import Blocks, dofs_of
from lattice2shell.structure import RIGID, LoadCase, Structure

# Column k holds the Legendre coefficients of ∫Pk.
_INTEGRAL = (np.eye(TERMS + 2, k=-1) - np.eye(TERMS + 2, k=1)) * MEAN_SQUARE[: TERMS + 2]


@dataclass(frozen=True)
class _Modes:
    """These are one group's modes: its interior coordinates are `static` @ natural deformations + `basis` @ modes."""

    members: BeamGroup
    static: Floats  # (m, i, natural)
    basis: Floats  # (m, i, i)
    stiffness: Floats  # (m, i)
    dofs: Ints  # (m, 3 t + i) the joints' freedoms, and then the modes

    @classmethod
    def of(cls, members: BeamGroup, first: int) -> "_Modes":
        K, outer = members.matrix(), members.natural
        stiffness = np.einsum("mii->mi", K[:, outer:, outer:]).copy()
        root = np.linalg.inv(np.linalg.cholesky(K[:, outer:, outer:])).swapaxes(1, 2)
        static = -root @ (root.swapaxes(1, 2) @ K[:, outer:, :outer])
        numbers = first + np.arange(stiffness.size).reshape(stiffness.shape)
        dofs = np.hstack([dofs_of(triples(members)), numbers])
        return cls(members, static, root * np.sqrt(stiffness)[:, None], stiffness, dofs)

    def on_modes(self, rows: Floats) -> tuple[Floats, Floats]:
        """Split linear forms (m, j, k) of the coordinates into those of the natural deformations and of the modes."""
        outer = self.members.natural
        return rows[..., :outer] + rows[..., outer:] @ self.static, rows[..., outer:] @ self.basis

    def geometric(self, motion: Floats, loading: Floats) -> Blocks:
        """Return what the stresses of a linear solution add to the stiffness."""
        members, linear, chords = self.members, self.members.shapes.linear, self._chords
        natural = chords.B @ motion.ravel()[self.dofs[:, : chords.B.shape[2]], None]
        loads = (loading[1] @ linear[:, members.natural :])[:, None] @ self.basis / self.stiffness[:, None]
        z = np.hstack([natural, self.static @ natural + self.basis @ loads.swapaxes(1, 2)])[..., 0]
        return self._of_stress(members.stiffness * (z @ linear.T - loading[0]) - loading[1])

    def of_deformations(self, natural: Floats) -> Blocks:
        """Return what the stresses of natural deformations (m, natural) add, without loads along the members."""
        z = np.hstack([natural, (self.static @ natural[..., None])[..., 0]])
        return self._of_stress(self.members.stiffness * (z @ self.members.shapes.linear.T))

    def _of_stress(self, stress: Floats) -> Blocks:
        members, linear, chords = self.members, self.members.shapes.linear, self._chords
        by_joints, by_modes = (half.swapaxes(1, 2) for half in self.on_modes(members.geometric(stress)))
        coupling, inner = self.on_modes(by_modes)
        outer = chords.stiffness(self.on_modes(by_joints)[0], stress @ linear[:, : members.natural])
        return Blocks(outer, coupling @ chords.B, inner)

    @cached_property
    def _chords(self) -> Chords:
        return Chords(self.members)


class InteriorModes:
    """These are the interior modes of a frame. They are numbered after the freedoms of the nodes."""

    def __init__(self, frame: FrameElements, structure: Structure) -> None:
        self._frame, self._structure, self.size = frame, structure, frame.size
        self.groups: list[_Modes] = []
        for members in grouped(frame, structure):
            self.groups.append(_Modes.of(members, self.size))
            self.size += self.groups[-1].stiffness.size
        self.stiffness = np.concatenate([group.stiffness.ravel() for group in self.groups])

    def geometric(self, motion: Floats, case: LoadCase) -> list[Blocks]:
        """Return each group's geometric stiffness under all its forces, from the linear `motion` (n, 6) of a case."""
        return [group.geometric(motion, group.members.loading(self._structure, case)) for group in self.groups]

    def geometric_on_joints(self, forces: Floats) -> list[Floats]:
        """Return each group's geometric stiffness on its joints alone, from the natural forces (m, 6)."""
        stiffness = self._frame.natural
        natural = np.divide(forces, stiffness, out=np.zeros_like(forces), where=stiffness > 0)
        natural[:, 0] /= self._frame.length
        return [each.of_deformations(natural[each.members.rows, : each.members.natural]).outer for each in self.groups]

    def _slopes(self) -> sparse.csr_matrix:
        """Return P1 to P5 of each member's slope off its chord, along its local y and then its z."""
        parts = []
        for group in self.groups:
            about_y, about_z = group.members.shapes.slopes
            natural, modes = group.on_modes(np.vstack([about_z, -about_y])[None])
            values = np.concatenate([natural @ Chords(group.members).B, modes], axis=2)
            parts.append(rows(values, group.dofs[:, None], self.size))
        place = np.argsort(np.concatenate([group.members.rows for group in self.groups]))
        return sparse.vstack(parts, format="csr")[(2 * TERMS * place[:, None] + np.arange(2 * TERMS)).ravel()]

    def _chord(self, weights: tuple[float, float]) -> sparse.csr_matrix:
        """Return a weighted sum of the translations of each member's two ends, along its local x, y and z."""
        bars = self._frame.bars
        axes = bars.axes(self._frame.span)[:, :, None] * np.array(weights)[:, None]
        turn = np.zeros_like(axes) if bars.arms is None else np.cross(bars.arms[:, None], axes)
        values = np.concatenate([axes, turn], axis=-1).reshape(-1, 3, 12)
        return rows(values, freedoms(bars.ends)[:, None], self.size)

    @cached_property
    def inertia(self) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
        """Return the members' motions as Legendre's coefficients, by degree, member and local axis; and their mass."""
        frame, bars = self._frame, self._frame.bars
        mass, m = bars.mass(frame.span), len(frame.length)
        bow = sparse.diags(np.repeat(frame.length / 2, 2 * TERMS)) @ self._slopes()
        across = (3 * np.arange(m)[:, None] + [1, 2]).reshape(-1, 1)
        into_local = rows(np.ones((2 * m, 1)), across, 3 * m).T
        chord = [self._chord((0.5, 0.5)), self._chord((-0.5, 0.5))]
        terms = []
        for degree in range(2 if frame.truss else TERMS + 2):
            term = into_local @ sparse.kron(sparse.identity(2 * m), _INTEGRAL[degree : degree + 1, 1:-1], "csr") @ bow
            terms.append(term + chord[degree] if degree < 2 else term)
        weights = sparse.diags(np.outer(MEAN_SQUARE[: len(terms)], np.repeat(mass, 3)).ravel(), format="csr")
        if self._structure.line_masses is not None:
            members, at, masses = self._structure.line_masses.point_masses(len(terms))
            values = legendre.legvander(2 * at - 1, len(terms) - 1)[:, :, None].repeat(3, axis=2)
            columns = 3 * members[:, None, None, None] + np.arange(3)[:, None] + 3 * m * np.arange(len(terms))
            weights += gram(rows(values, columns, weights.shape[0]), masses.repeat(3))
        return sparse.vstack(terms, format="csr"), weights

    def mass(self) -> sparse.csr_matrix:
        """Return the consistent mass. A pinned member stays straight; a rigid one also has inertia in twist."""
        frame, bars, (motions, weights) = self._frame, self._frame.bars, self.inertia
        mass, M = bars.mass(frame.span), motions.T.tocsr() @ (weights @ motions)
        twists = (bars.connection == RIGID) & (bars.column("J") > 0)
        polar = mass * (bars.column("Iy") + bars.column("Iz")) / bars.column("A") * twists
        x, spins = frame.span / frame.length[:, None] / 2, freedoms(bars.ends, 3) + 3
        for degree, sign in enumerate((1.0, -1.0)):
            M += gram(rows(np.hstack([sign * x, x]), spins, self.size), polar * MEAN_SQUARE[degree])
        return M
