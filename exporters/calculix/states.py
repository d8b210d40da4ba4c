"""From CalculiX's nodes back to the structure's: motions, member forces and reactions."""

import numpy as np

from lattice2shell.arrays import Floats, dot, norm
from lattice2shell.errors import SolverError
from lattice2shell.exporters.calculix.deck import Deck
from lattice2shell.exporters.calculix.members import large_motion_forces
from lattice2shell.exporters.calculix.read import Frame, Frd, printed, read_frd
from lattice2shell.exporters.calculix.run import Output
from lattice2shell.exporters.calculix.springs import joint_forces, member_forces
from lattice2shell.structure import RIGID, LoadCase

BALANCE = 1e-3  # of all forces, the part that may be out of balance


class States:
    """The increments, load cases or modes of one run."""

    def __init__(self, deck: Deck, output: Output, expected: int | None = None) -> None:
        self.deck, count = deck, deck.sheet.node_count
        self._frd: Frd = read_frd(output.frd)
        self.frames: list[Frame] = self._frd.frames
        self._printed = printed(output.dat, "displacements", count)
        self._forces = printed(output.dat, "forces", count)
        prints = deck.members is not None or deck.structure.shells is not None
        found = min(len(self.frames), len(self._printed)) if prints else len(self.frames)
        if expected is not None and found < expected:
            raise SolverError(f"CalculiX wrote {found} of {expected} sets of results. See model.ccx.log.")
        self.frames = self.frames[:found]

    def motion(self, k: int) -> Floats:
        """(n, 6) translations and rotations."""
        deck, frd = self.deck, self._frd
        structure, freedoms, u = deck.structure, deck.freedoms, self._displacements(k)
        count = len(structure.xyz)
        motion = np.hstack([u[:count], np.zeros((count, 3))])
        shell, paired = freedoms.normal.any(axis=1), freedoms.companion >= 0
        motion[paired & ~shell, 3:] = u[freedoms.companion[paired & ~shell]]
        if len(deck.layers) and structure.shells is not None:
            # Each layer is a brick of its own, numbered after all other elements.
            layers = frd.bricks[len(frd.bricks) - deck.layers.sum() :]
            last, nodes = np.cumsum(deck.layers) - 1, structure.shells.nodes
            bottom = layers[last + 1 - deck.layers][:, [0, 1, 2, 3, 8, 9, 10, 11]]
            top = layers[last][:, [4, 5, 6, 7, 16, 17, 18, 19]]
            director = frd.xyz[top] - frd.xyz[bottom]
            if (norm(frd.xyz[bottom] + director / 2 - structure.xyz[nodes]) > 1e-3 * norm(director)).any():
                raise SolverError("This CalculiX numbers the layers of a shell in an unknown way. Use version 2.20.")
            motion[nodes, :3] = (u[top] + u[bottom]) / 2
            motion[nodes, 3:] = np.cross(director, u[top] - u[bottom]) / dot(director, director)[..., None]
            both = paired & shell
            motion[both, 3:] += freedoms.normal[both] * u[freedoms.companion[both], :1]
        if deck.members is not None and len(deck.members.chains):
            ends = frd.bricks[np.searchsorted(frd.numbers, deck.members.elements[:, [0, -1]])]
            faces = np.stack([ends[:, 0][:, [0, 3, 7, 4]], ends[:, 1][:, [1, 2, 6, 5]]], axis=1)
            arms = frd.xyz[faces] - frd.xyz[faces].mean(axis=2, keepdims=True)
            inertia = dot(arms, arms).sum(axis=2)[..., None, None] * np.eye(3) - arms.swapaxes(2, 3) @ arms
            turn = np.linalg.solve(inertia, np.cross(arms, u[faces]).sum(axis=2)[..., None])
            motion[deck.members.chains[:, [0, -1]], 3:] = turn[..., 0]
        if structure.plane:
            motion[:, 2:5] = 0.0
        return motion

    def mode(self, k: int) -> Floats:
        """A mode shape whose greatest translation, at a joint or along a member, is one."""
        motion, members = self.motion(k), self.deck.members
        along = np.zeros((0, 3)) if members is None else self._displacements(k)[members.chains.ravel()]
        return motion / (norm(np.vstack([motion[:, :3], along])).max() or 1.0)

    def is_spare(self, k: int) -> bool:
        """Whether a mode moves only the idle masses of a tiny model."""
        return bool(np.abs(self.motion(k)).max() < 1e-7 * np.abs(self.frames[k].values).max())

    def on_path(self, k: int, case: LoadCase, factor: float) -> tuple[Floats, Floats]:
        """Motions and member forces at one increment of a nonlinear run."""
        structure, motion = self.deck.structure, self.motion(k)
        if structure.bars is None or self.deck.members is None:
            return motion, np.zeros((0, 6))
        temperature = factor * structure.temperatures(case)[0]
        return motion, large_motion_forces(structure.xyz, structure.bars, motion, temperature, self._bowing(k))

    def state(self, k: int, case: LoadCase, factor: float = 1.0) -> tuple[Floats, Floats, Floats]:
        """Motions, reactions and member forces, once they are seen to be in equilibrium."""
        deck, motion = self.deck, self.motion(k)
        structure, bars, xyz = deck.structure, deck.structure.bars, deck.structure.xyz
        temperature, loads = factor * structure.temperatures(case)[0], factor * case.forces
        inner, forces, scale = np.zeros_like(motion), np.zeros((0, 6)), np.abs(loads[:, :3]).sum()
        if structure.shells is not None or deck.members is not None:
            if k >= len(self._forces):
                raise SolverError("CalculiX wrote no nodal forces. See model.ccx.log.")
            inner[:, :3] = self._forces[k][: len(xyz)]
        if bars is not None and deck.members is None:
            if structure.shells is not None:
                inner[np.setdiff1d(np.arange(len(xyz)), structure.shells.nodes)] = 0.0
            forces = member_forces(structure, bars, motion, case)
            inner += joint_forces(xyz, bars, forces)
        elif bars is not None and deck.members is not None:
            own, joint = deck.members.copies.T
            np.add.at(inner[:, :3], joint, self._forces[k][own])
            forces = large_motion_forces(xyz, bars, motion, temperature, self._bowing(k))
            inner[:, 3:] = joint_forces(xyz, bars, forces)[:, 3:]
        grounded = np.zeros_like(motion)  # what the nodes put on the bearings, apart from their settlement
        if structure.springs is not None and deck.links is not None:
            if bars is None and structure.shells is not None:
                inner[np.setdiff1d(np.arange(len(xyz)), structure.shells.nodes)] = 0.0
            stretch = self._displacements(k)[deck.links.gauges // 6, deck.links.gauges % 6]
            stretch *= deck.links.factors / structure.springs.stiffness
            inner += structure.springs.forces(stretch)
            grounded = structure.springs.forces(stretch * structure.springs.grounded)
        if bars is not None:
            scale += 1e-3 * factor * np.abs(structure.held_forces(case)).sum()
        if case.settlement is not None:
            scale += np.abs(inner[:, :3]).sum() + 1e-3 * np.abs(structure.spring_forces(case.settlement)).sum()
        if structure.shells is not None and case.shell_temperature.any():
            held = max(np.abs(section.NT).max() for section in structure.shells.sections)
            scale += 1e-3 * held * factor * np.abs(case.shell_temperature).max() * np.ptp(xyz, axis=0).max()
        scale += np.abs(loads[:, 3:]).sum() / np.ptp(xyz, axis=0).max()

        reactions = self._reactions(k, inner - loads)
        moving = slice(2 if structure.plane else 3)
        left = (inner - loads - reactions)[:, moving]
        off = max(np.abs(left).max(), np.abs((reactions + loads - grounded)[:, moving].sum(axis=0)).max())
        if off > BALANCE * scale * (1 if factor == 1 else 10):
            raise SolverError(
                f"CalculiX's answer to load case {case.name!r} is out of balance by {off / (scale or off):.1e} of the "
                "load. Look for a mechanism, a missing support, or stiffnesses that differ by many powers of ten."
            )
        return motion, reactions + structure.bearing_forces(0 * motion, case.scaled(factor)) - grounded, forces

    def _displacements(self, k: int) -> Floats:
        frame, count = self.frames[k], self.deck.sheet.node_count
        u = np.zeros((max(count, len(self._frd.xyz), frame.nodes.max(initial=0) + 1), 3))
        if self._printed:
            u[:count] = self._printed[k]
        u[frame.nodes] = frame.values
        for nodes, joints in self.deck.sheet.followers:
            u[joints] = u[nodes]
        if not np.isfinite(u).all():
            raise SolverError("CalculiX gave results that are not numbers. Look for a mechanism or a missing support.")
        return u

    def _reactions(self, k: int, unbalanced: Floats) -> Floats:
        restraints, freedoms = self.deck.restraints, self.deck.freedoms
        gauges = self._displacements(k)[restraints.gauges // 6, restraints.gauges % 6]
        tied = restraints.sprung.T @ (-restraints.stiffness * gauges)
        tied = tied + restraints.ties.T @ (unbalanced.ravel() - tied)[restraints.dependent]
        return np.where(
            self.deck.structure.fixed & ((freedoms.direct >= 0) | ~freedoms.normal.any(axis=1, keepdims=True)),
            unbalanced,
            tied.reshape(-1, 6),
        )

    def _bowing(self, k: int) -> Floats:
        """(m,) by how much each member's arc is longer than its chord."""
        structure, members = self.deck.structure, self.deck.members
        assert structure.bars is not None and members is not None
        rigid, bowing = structure.bars.connection == RIGID, np.zeros(len(structure.bars))
        along = np.linspace(0, 1, members.chains.shape[1])[:, None]
        points = self._displacements(k)[members.chains] + along * structure.bars.span(structure.xyz)[rigid, None]
        fine, coarse = (norm(np.diff(points[:, ::stride], axis=1)).sum(axis=1) for stride in (1, 2))
        bowing[rigid] = (4 * fine - coarse) / 3 - norm(points[:, -1] - points[:, 0])  # Richardson's extrapolation
        return bowing
