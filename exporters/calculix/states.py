"""Map results from CalculiX's nodes back to the structure's: motions, member forces and reactions."""

import numpy as np
from scipy.sparse import csr_matrix

from lattice2shell.arrays import Floats, dot, norm, sum_by
from lattice2shell.errors import SolverError
from lattice2shell.exporters.calculix.deck import Deck
from lattice2shell.exporters.calculix.loads import beam_loads
from lattice2shell.exporters.calculix.members import large_motion_forces
from lattice2shell.exporters.calculix.read import Frd, Increment, printed, read_frd
from lattice2shell.exporters.calculix.run import Output
from lattice2shell.solver.elements.frame import FrameElements
from lattice2shell.structure import RIGID, LoadCase, Structure
from lattice2shell.structure.bars import natural_forces

BALANCE = 1e-3  # of all forces, the part that may be out of balance
HELD = 1e-3  # the part of a held element's force that counts among them
_FACES = np.array([[0, 3, 7, 4], [1, 2, 6, 5]])  # the corners of a beam's brick at its two ends
AT_REST = 1e-7  # of a mode's greatest motion: a structure that moves less has only the eigensolver's error
MISPLACED = 1e-3  # of the thickness: layers whose middle is further from a node belong to another one


class States:
    """States are the increments, load cases or modes of one run."""

    def __init__(self, deck: Deck, output: Output, expected: int | None = None) -> None:
        self.deck, count = deck, deck.text.node_count
        self._frd: Frd = read_frd(output.frd)
        self.frames: list[Increment] = self._frd.frames
        self._printed = printed(output.dat, "displacements", count)
        self._forces = printed(output.dat, "forces", count)
        prints = deck.members is not None or deck.structure.shells is not None
        found = min(len(self.frames), len(self._printed)) if prints else len(self.frames)
        if expected is not None and found < expected:
            raise SolverError(f"CalculiX wrote {found} of {expected} sets of results. See model.ccx.log.")
        self.frames = self.frames[:found]

    def motion(self, k: int) -> Floats:
        """Return the translations and rotations (n, 6) of state `k`."""
        deck, frd = self.deck, self._frd
        structure, freedoms, u = deck.structure, deck.freedoms, self._displacements(k)
        count = len(structure.xyz)
        motion = np.hstack([u[:count], np.zeros((count, 3))])
        shell, paired = freedoms.normal.any(axis=1), freedoms.companion >= 0
        motion[paired & ~shell, 3:] = u[freedoms.companion[paired & ~shell]]
        if len(deck.layers) and structure.shells is not None:
            # Each layer is a brick of its own, numbered after all other elements unless it is the only one.
            single = np.isin(frd.numbers, deck.text.numbers["SHELL"])
            layers = frd.bricks[single] if deck.layers.max() == 1 else frd.bricks[-deck.layers.sum() :]
            last, nodes = np.cumsum(deck.layers) - 1, structure.shells.nodes
            bottom = layers[last + 1 - deck.layers][:, [0, 1, 2, 3, 8, 9, 10, 11]]
            top = layers[last][:, [4, 5, 6, 7, 16, 17, 18, 19]]
            director = frd.xyz[top] - frd.xyz[bottom]
            if (norm(frd.xyz[bottom] + director / 2 - structure.xyz[nodes]) > MISPLACED * norm(director)).any():
                raise SolverError("This CalculiX numbers the layers of a shell in an unknown way. Use version 2.20.")
            motion[nodes, :3] = (u[top] + u[bottom]) / 2
            motion[nodes, 3:] = np.cross(director, u[top] - u[bottom]) / dot(director, director)[..., None]
            both = paired & shell
            motion[both, 3:] += freedoms.normal[both] * u[freedoms.companion[both], :1]
        if deck.members is not None and len(deck.members.chains):
            joints, elements, end = deck.members.knots.T
            faces = np.take_along_axis(frd.bricks[np.searchsorted(frd.numbers, elements)], _FACES[end], axis=1)
            arms = frd.xyz[faces] - frd.xyz[faces].mean(axis=1, keepdims=True)
            inertia = dot(arms, arms).sum(axis=1)[:, None, None] * np.eye(3) - arms.swapaxes(1, 2) @ arms
            motion[joints, 3:] = np.linalg.solve(inertia, np.cross(arms, u[faces]).sum(axis=1)[..., None])[..., 0]
        if structure.plane:
            motion[:, 2:5] = 0.0
        return motion

    def mode(self, k: int) -> Floats:
        """Return a mode shape whose greatest translation, at a joint or along a member, is one."""
        motion, members = self.motion(k), self.deck.members
        along = np.zeros((0, 3)) if members is None else self._displacements(k)[members.chains.ravel()]
        return motion / (norm(np.vstack([motion[:, :3], along])).max() or 1.0)

    def is_spare(self, k: int) -> bool:
        """Tell whether a mode moves only the idle masses of a tiny model."""
        return bool(np.abs(self.motion(k)).max() < AT_REST * np.abs(self.frames[k].values).max())

    def on_path(self, k: int, case: LoadCase) -> tuple[Floats, Floats]:
        """Return the motions and member forces at one increment of a nonlinear run, under the loads that then act."""
        motion = self.motion(k)
        return motion, self._from_motion(k, motion, case) + self.deck.structure.fixed_end_forces(case)

    def state(self, k: int, case: LoadCase, balance: float = BALANCE) -> tuple[Floats, Floats, Floats]:
        """Return the motions, reactions and member forces, once they are seen to be in equilibrium."""
        structure, motion = self.deck.structure, self.motion(k)
        forces = self._from_motion(k, motion, case)
        inner = self._on_elements(k, forces, case)
        on_springs, grounded = self._on_springs(k)
        unbalanced = inner + on_springs - case.forces
        reactions = self._reactions(k, unbalanced)
        moving = slice(2 if structure.plane else 3)
        total = (reactions + case.forces - grounded)[:, moving].sum(axis=0)
        off = max(np.abs((unbalanced - reactions)[:, moving]).max(), np.abs(total).max())
        if off > balance * (scale := _size(structure, case, inner + on_springs)):
            raise SolverError(
                f"CalculiX's answer to load case {case.name!r} is out of balance by {off / (scale or off):.1e} of the "
                "load. Look for a mechanism, a missing support, or stiffnesses that differ by many powers of ten."
            )
        reactions += structure.bearing_forces(0 * motion, case) - grounded
        return motion, reactions, forces + structure.fixed_end_forces(case)

    def _from_motion(self, k: int, motion: Floats, case: LoadCase) -> Floats:
        """Return the members' end forces (m, 6), but for those of the loads along them."""
        structure = self.deck.structure
        if structure.bars is None:
            return np.zeros((0, 6))
        if self.deck.members is None:
            return FrameElements(structure.bars, structure).forces(motion, structure.elongations(case))
        return large_motion_forces(structure.xyz, structure.bars, motion, self._bowing(k) - structure.elongations(case))

    def _on_elements(self, k: int, forces: Floats, case: LoadCase) -> Floats:
        """Return what (n, 6) the nodes put on the shells and members, were all loads at the nodes."""
        deck, structure = self.deck, self.deck.structure
        inner = np.zeros(structure.fixed.shape)
        if (bars := structure.bars) is not None:
            on_ends = np.einsum("mij,mi->mj", bars.kinematics(bars.span(structure.xyz)), natural_forces(forces))
            inner += sum_by(bars.ends.ravel(), on_ends.reshape(-1, 6), len(inner))
        if structure.shells is None and deck.members is None:
            return inner
        if k >= len(self._forces):
            raise SolverError("CalculiX wrote no nodal forces. See model.ccx.log.")
        printed, count = self._forces[k], len(inner)
        if deck.members is not None and structure.bars is not None:
            at_joints, on_beams = beam_loads(deck, deck.members, case)
            joints = structure.bars.ends[structure.bars.connection == RIGID].ravel()
            ends = np.column_stack([deck.members.chains[:, [0, -1]].ravel(), joints])
            own, joint = np.vstack([deck.members.copies, ends[ends[:, 0] != joints]]).T
            printed = printed - on_beams
            inner[:, :3] = printed[:count] + sum_by(joint, printed[own], count) + at_joints[:, :3]
        elif structure.shells is not None:
            nodes = np.unique(structure.shells.nodes)
            inner[nodes, :3] += printed[nodes]
        return inner

    def _on_springs(self, k: int) -> tuple[Floats, Floats]:
        """Return what (n, 6) the nodes put on all springs, and on the bearings alone, apart from their settlement."""
        springs, links = self.deck.structure.springs, self.deck.links
        if springs is None or links is None:
            nothing = np.zeros(self.deck.structure.fixed.shape)
            return nothing, nothing
        stretch = self._spring_forces(k, links) / springs.stiffness
        return springs.forces(stretch), springs.forces(stretch * springs.grounded)

    def _spring_forces(self, k: int, gauges: csr_matrix) -> Floats:
        return gauges @ np.pad(self._displacements(k), ((0, 0), (0, 3))).ravel()[: gauges.shape[1]]

    def _displacements(self, k: int) -> Floats:
        frame, count = self.frames[k], self.deck.text.node_count
        u = np.zeros((max(count, len(self._frd.xyz), frame.nodes.max(initial=0) + 1), 3))
        if self._printed:
            u[:count] = self._printed[k]
        u[frame.nodes] = frame.values
        for nodes, joints in self.deck.text.followers:
            u[joints] = u[nodes]
        if not np.isfinite(u).all():
            raise SolverError("CalculiX gave results that are not numbers. Look for a mechanism or a missing support.")
        return u

    def _reactions(self, k: int, unbalanced: Floats) -> Floats:
        restraints, freedoms = self.deck.restraints, self.deck.freedoms
        tied = restraints.sprung.T @ -self._spring_forces(k, restraints.gauges)
        tied = tied + restraints.ties.T @ (unbalanced.ravel() - tied)[restraints.dependent]
        direct = self.deck.structure.fixed & ((freedoms.direct >= 0) | ~freedoms.normal.any(axis=1, keepdims=True))
        return np.where(direct, unbalanced, tied.reshape(-1, 6))

    def _bowing(self, k: int) -> Floats:
        """Return by how much (m,) each member's arc is longer than its chord."""
        structure, members = self.deck.structure, self.deck.members
        assert structure.bars is not None and members is not None
        rigid, bowing = structure.bars.connection == RIGID, np.zeros(len(structure.bars))
        along = np.linspace(0, 1, members.chains.shape[1])[:, None]
        points = self._displacements(k)[members.chains] + along * structure.bars.span(structure.xyz)[rigid, None]
        fine, coarse = (norm(np.diff(points[:, ::stride], axis=1)).sum(axis=1) for stride in (1, 2))
        bowing[rigid] = (4 * fine - coarse) / 3 - norm(points[:, -1] - points[:, 0])  # Richardson's extrapolation
        return bowing


def _size(structure: Structure, case: LoadCase, inner: Floats) -> float:
    """Return the loads' size. Those that are no forces count with a small part of the force that would hold them."""
    span = np.ptp(structure.xyz, axis=0).max()
    size = np.abs(case.forces[:, :3]).sum() + np.abs(case.forces[:, 3:]).sum() / span
    held = np.abs(structure.held_forces(case)).sum()
    if case.settlement is not None:
        size += np.abs(inner[:, :3]).sum()
        held += np.abs(structure.spring_forces(case.settlement)).sum()
    if structure.shells is not None and case.shell_temperature.any():
        per_degree = max(np.abs(section.NT).max() for section in structure.shells.sections)
        held += per_degree * np.abs(case.shell_temperature).max() * span
    return float(size + HELD * held)
