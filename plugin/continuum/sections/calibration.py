"""Fit smooth factors on the sections, so that the shell has its lattice's flexibility under generic loads.

The probe loads are smooth waves over the surface, and owe nothing to the model's loads. The joints' displacements
under each are compared through their parts along many more such waves. By reciprocity, the derivative of such a part
by an element's factor is a product of two strains there. So a Gauss-Newton step costs one factorization of the shell,
and one solution for each wave.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh
from scipy.spatial.distance import cdist

from lattice2shell.arrays import Floats, dot, norm, unit
from lattice2shell.continuum.boundary.loads import at_joints, joint_forces
from lattice2shell.continuum.budget import Budget, work_of
from lattice2shell.continuum.sections.field import section_of
from lattice2shell.findings import Finding
from lattice2shell.lattice.layout import Layout
from lattice2shell.solver import factorized
from lattice2shell.solver.mechanism import FactorizedStiffness
from lattice2shell.structure import LoadCase, Springs, Structure, quad
from lattice2shell.structure.section import MANDEL
from lattice2shell.surface.mesh import Mesh

WAVES = 16  # probes along the normal, beside uniform loads along x, y and z, and uniform heating
UNIFORM_WEIGHTS, WAVE_WEIGHT, HEAT_WEIGHT = (0.5, 0.5, 3.0), 0.7, 3.0  # most real loads are even: weight or heat
PLAIN_WAVES = 6  # the longest, along which the displacement within the surface is compared too
SHAPES = 100  # waves in each field of factors, and along which the displacement is compared
PULL = 0.01  # the misfit that is worth as much as a factor of e everywhere
PERIODIC_PULL = 0.05  # likewise: a cell's section is right, and factors that chase the edge would spoil the forces
SOFT = 0.05  # of a law's greatest stiffness: a mode with less gets a factor of its own
STEPS, RETRIES = 5, 3
STEP_WORK = 1.8  # times a factorization's: the derivatives, and the shell with the new factors
LONGEST_STEP = 1.2  # in the logarithm of a factor; beyond it the derivatives no longer hold
SETTLED, CLOSE = 0.85, 0.025  # it ends when a step leaves this much of the misfit, or the misfit is this small
FAR = 2.0  # a factor beyond this, or its inverse, means that the sections miss something
MOST_CENTRES = 1000  # of the waves' kernels; their eigenproblem is dense
EQUAL_PAIR = 1.0001  # eigenvalues this close belong to waves that differ by a symmetry
DEPENDENT = 1e-4  # the eigenvalue below which a gauge is nearly a sum of the others
HELD = 0.05  # of its free expansion: a heated lattice that moves less is held too tightly to tell anything


@dataclass(frozen=True)
class Calibration:
    laws: Floats  # (e, 9, 9)
    gain: Floats  # (e, 8, 8) the strains at which the old laws carry what the new ones carry at unit strains
    springs: Springs | None
    finding: Finding


@dataclass(frozen=True)
class Target:
    """The target is the lattice that a shell is fitted to."""

    layout: Layout
    lattice: FactorizedStiffness
    heating: tuple[LoadCase, ...]  # a uniform rise of one degree, if the model has any heating


def calibrate(
    target: Target, shell: Structure, mesh: Mesh, laws: Floats, free_stretch: Floats, budget: Budget
) -> Calibration:
    """Fit factors on the `laws` of the shell's elements, which have their floor, and on its links.

    The shell's load cases are the target's heating, without the forces that stand for the links' `free_stretch`.
    """
    fit = _Fit(target, shell, mesh, laws, free_stretch)
    work = STEP_WORK * work_of(shell)
    budget.spend(work)
    state = first = fit.at(np.zeros(fit.count))
    for _ in range(STEPS):
        if state.size < CLOSE:
            break
        budget.spend(work)
        last, state = state, _step(fit, state)
        if state.size > SETTLED * last.size:
            break
    new = _scaled(laws, fit.modes, state.factors)
    gain = np.linalg.solve(laws[:, :8, :8], new[:, :8, :8])
    return Calibration(new, gain, fit.springs(state.x), _calibration_note(state.factors, first.size, state.size))


@dataclass(frozen=True)
class _State:
    x: Floats  # the amplitudes of the fields of log factors, then the log factors on the links
    factors: Floats  # (e, 8) on the modes of each law
    misfit: Floats
    motion: Floats  # (probes, n, 6)
    stable: FactorizedStiffness

    @property
    def size(self) -> float:
        return float(norm(self.misfit))


class _Fit:
    """Gives the shell's misfit as a function of the factors."""

    def __init__(self, target: Target, shell: Structure, mesh: Mesh, laws: Floats, free_stretch: Floats) -> None:
        layout = target.layout
        self.pull = PULL if layout.periodic is None else PERIODIC_PULL
        self._shell, self._mesh, self._laws, self._free_stretch = shell, mesh, laws, free_stretch
        self.shapes, waves = _smooth_fields(layout, mesh)
        self.modes, self._fields = _modes(laws)
        self._on_fields = self._fields.shape[2] * self.shapes.shape[1]
        self.count = self._on_fields + (0 if shell.springs is None else len(shell.springs.stiffness))
        probes, weight = _probes(layout, waves, shell.plane)
        gauges = _gauges(layout, waves, shell.plane)
        exact = motions(target.lattice, probes, target.heating)[:, : len(layout.lattice.xyz)]
        weight = np.append(weight, [HEAT_WEIGHT] * len(target.heating))
        size = np.sqrt(dot(exact[..., :3], exact[..., :3]) @ _area_shares(layout))
        # A probe that the supports take whole moves nothing, and says nothing.
        extent = np.ptp(layout.projected, axis=0).max()
        expansion = abs(laws[:, :8, 8]).max() / laws[:, :8, :8].max() * extent
        least = np.append(np.zeros(len(probes)), [HELD * expansion] * len(target.heating))
        self._weight = np.divide(weight / norm(weight), size, out=np.zeros(len(size)), where=size > least)
        self._target = np.tensordot(gauges, exact, ((1, 2), (1, 2)))
        self._gauges = at_joints(layout, mesh, gauges)
        self._forces = joint_forces(layout, mesh, probes)
        assert shell.shells is not None
        points = quad.gauss(2)[0]
        root = np.sqrt(norm(quad.area_vectors(mesh.corners, points)))[..., None, None]
        self._to_modes = root * self.modes[:, None] @ quad.strain_matrices(mesh.corners, shell.shells.axis, points)
        self._free = root * (self.modes @ np.linalg.solve(laws[:, :8, :8], -laws[:, :8, 8:]))[:, None]

    def logs(self, x: Floats) -> Floats:
        """Return the logarithms (e, fields) of the factors."""
        return self.shapes @ x[: self._on_fields].reshape(-1, self.shapes.shape[1]).T

    def springs(self, x: Floats) -> Springs | None:
        springs = self._shell.springs
        if springs is None:
            return None
        on_links = x[self._on_fields :] * np.logical_not(springs.grounded)  # a bearing is the user's own
        return replace(springs, stiffness=springs.stiffness * np.exp(on_links))

    def length(self, step: Floats) -> float:
        return float(max(np.abs(self.logs(step)).max(), np.abs(step[self._on_fields :]).max(initial=0.0)))

    def at(self, x: Floats) -> _State:
        factors = np.exp(np.einsum("emf,ef->em", self._fields, self.logs(x)))
        sections = tuple(map(section_of, _scaled(self._laws, self.modes, factors)))
        assert self._shell.shells is not None
        shells = replace(self._shell.shells, sections=sections, section=np.arange(len(sections)))
        springs, cases = self.springs(x), self._shell.cases
        if springs is not None:
            cases = tuple(replace(case, forces=springs.forces(self._free_stretch)) for case in cases)
        stable = factorized(replace(self._shell, shells=shells, springs=springs))
        motion = motions(stable, self._forces, cases)
        parts = np.tensordot(self._gauges, motion[:, : len(self._mesh.xyz)], ((1, 2), (1, 2)))
        return _State(x, factors, ((parts - self._target) * self._weight).ravel(), motion, stable)

    def slopes(self, state: _State) -> Floats:
        """Return the misfit's derivatives (count, misfit), without the stabilization, which holds little energy."""
        motion = np.concatenate([motions(state.stable, self._gauges), state.motion])
        at_nodes = motion[:, self._mesh.nodes].reshape(len(motion), -1, 48).transpose(1, 2, 0)
        strains, gauges = self._to_modes @ at_nodes[:, None], len(self._gauges)
        if self._shell.cases:
            strains[..., -1:] -= self._free
        strains[..., gauges:] *= self._weight
        slopes = []
        for share in (self._fields * state.factors[..., None]).transpose(2, 0, 1):
            part = (strains * np.sqrt(share)[:, None, :, None]).reshape(len(strains), -1, len(motion))
            energies = part[..., :gauges].swapaxes(1, 2) @ part[..., gauges:]
            slopes.append(-self.shapes.T @ energies.reshape(len(part), -1))
        if (springs := self.springs(state.x)) is not None:
            stretch = springs.rows @ motion.reshape(len(motion), -1).T
            stretch[:, gauges + len(self._forces) :] -= self._free_stretch[:, None]
            stretch *= np.sqrt(springs.stiffness * np.logical_not(springs.grounded))[:, None]
            stretch[:, gauges:] *= self._weight
            slopes.append(-(stretch[:, :gauges, None] * stretch[:, None, gauges:]).reshape(len(stretch), -1))
        return np.vstack(slopes)


def _step(fit: _Fit, state: _State) -> _State:
    """Take a Levenberg step, damped until it is short enough and lowers the misfit; or else stay."""
    J = fit.slopes(state)
    values, vectors = np.linalg.eigh(J @ J.T)
    downhill = -vectors.T @ (J @ state.misfit + fit.pull**2 * state.x)
    damping = fit.pull**2
    for longest in LONGEST_STEP / 3.0 ** np.arange(RETRIES):
        while fit.length(step := vectors @ (downhill / (values.clip(0) + damping))) > longest:
            damping *= 1.5
        if (found := fit.at(state.x + step)).size < state.size:
            return found
    return state


def _smooth_fields(layout: Layout, mesh: Mesh) -> tuple[Floats, Floats]:
    """Return the leading shapes of a smooth random field: on the elements, scaled to add up to a variance of one,
    and on the joints. They have the surface's symmetries."""
    places = quad.shape(np.zeros(2)) @ mesh.corners
    centres = places[:: len(places) // MOST_CENTRES + 1]
    count = min(SHAPES, len(centres), max(len(layout.cover.panels.sizes) // 2, PLAIN_WAVES))
    length = np.sqrt(mesh.areas.sum() / count)

    def kernel(points: Floats) -> Floats:
        return np.exp(-cdist(points, centres, "sqeuclidean") / (2 * length**2))

    values, vectors = eigh(kernel(centres), subset_by_index=(len(centres) - count, len(centres) - 1))
    whole = values > EQUAL_PAIR * values[0]  # an equal pair is not split
    extend = (vectors / np.sqrt(values))[:, whole][:, ::-1]
    return kernel(places) @ extend, kernel(layout.projected) @ extend


def _probes(layout: Layout, waves: Floats, plane: bool) -> tuple[Floats, Floats]:
    """Return the probe loads (k, joints, 6), and how much each counts."""
    areas, count = layout.top_areas[:, 3], min(WAVES, waves.shape[1])
    uniform = np.eye(3)[: 2 if plane else 3, None] * np.ones((len(areas), 1))
    if layout.closed:  # its even load is a pressure
        uniform[2] = layout.lattice.normal
    directions = np.eye(3)[:2, None] if plane else layout.lattice.normal[None]
    wavy = (waves.T[:count, None, :, None] * directions).reshape(-1, len(areas), 3)
    length = np.repeat(norm(waves.T[:count]) / norm(waves[:, 0]), len(directions))  # equal for an equal pair
    weight = np.concatenate([UNIFORM_WEIGHTS[: len(uniform)], WAVE_WEIGHT * length])
    return np.pad(np.concatenate([uniform, wavy]) * areas[:, None], ((0, 0), (0, 0), (0, 3))), weight


def _area_shares(layout: Layout) -> Floats:
    return layout.top_areas[:, 3] / layout.top_areas[:, 3].sum()


def _gauges(layout: Layout, waves: Floats, plane: bool) -> Floats:
    """Return the (k, joints, 6) weights whose sums with a displacement are its parts along orthonormal waves."""
    count, root = len(waves), np.sqrt(_area_shares(layout))[:, None]
    plain = np.column_stack([np.ones(count), waves if plane else waves[:, :PLAIN_WAVES]]).T
    fields = (plain[:, None, :, None] * np.eye(3)[: 2 if plane else 3, None]).reshape(-1, count, 3)
    if not plane:
        fields = np.concatenate([fields, waves.T[:, :, None] * layout.lattice.normal])
    fields = unit((fields * root).reshape(len(fields), -1))
    values, vectors = np.linalg.eigh(fields @ fields.T)
    independent = values > DEPENDENT
    fields = ((vectors[:, independent] / np.sqrt(values[independent])).T @ fields).reshape(-1, count, 3) * root
    return np.pad(fields, ((0, 0), (0, 0), (0, 3)))


def motions(stable: FactorizedStiffness, forces: Floats, cases: tuple[LoadCase, ...] = ()) -> Floats:
    """Return the motions (k, n, 6) under forces on the structure's first nodes, and then under the load cases."""
    basis = stable.system.basis
    loads = basis[: forces[0].size].T @ forces.reshape(len(forces), -1).T
    loads = np.column_stack([loads, *(basis.T @ stable.system.load(case) for case in cases)])
    return (basis @ stable.solve(loads)).T.reshape(loads.shape[1], -1, 6)


def _modes(laws: Floats) -> tuple[Floats, Floats]:
    """Return rows (e, 8, 8) whose squares add up to each law, and each one's part (e, 8, 5) in the fields of factors:
    stiff and soft stretching, stiff and soft bending, and transverse shear."""
    A, B, D = laws[:, :3, :3], laws[:, :3, 3:6], laws[:, 3:6, 3:6]
    lever = np.linalg.solve(A, B)
    modes, fields = np.zeros((len(laws), 8, 8)), np.zeros((len(laws), 8, 5))
    for k, block in enumerate((A, D - B.swapaxes(1, 2) @ lever)):
        values, vectors = np.linalg.eigh(block * np.outer(MANDEL, MANDEL))
        rows = slice(3 * k, 3 * k + 3)
        modes[:, rows, rows] = (vectors * np.sqrt(values.clip(0))[:, None]).swapaxes(1, 2) / MANDEL
        fields[:, rows, 2 * k] = (values / (values + SOFT * values[:, -1:])).clip(0, 1)
        fields[:, rows, 2 * k + 1] = 1 - fields[:, rows, 2 * k]
    modes[:, :3, 3:6] = modes[:, :3, :3] @ lever
    modes[:, 6:, 6:], fields[:, 6:, 4] = np.linalg.cholesky(laws[:, 6:8, 6:8]).swapaxes(1, 2), 1.0
    return modes, fields


def _scaled(laws: Floats, modes: Floats, factors: Floats) -> Floats:
    """Return the laws with a factor on each mode. They keep their free expansion."""
    new = laws.copy()
    new[:, :8, :8] = modes.swapaxes(1, 2) @ (factors[..., None] * modes)
    new[:, :8, 8] = new[:, 8, :8] = (new[:, :8, :8] @ np.linalg.solve(laws[:, :8, :8], laws[:, :8, 8:]))[..., 0]
    return new


def _calibration_note(factors: Floats, before: float, after: float) -> Finding:
    if after == before:
        words = f"Under generic loads the shell misses its lattice by {before:.1%}, and calibration leaves it as it is."
        return Finding("calibrated", words, "note")
    low, high = np.quantile(factors, [0.05, 0.95])
    words = (
        f"The shell is calibrated against its lattice under generic loads: its misfit fell from {before:.1%} to "
        f"{after:.1%}, and nine in ten of the factors on its sections lie between {low:.2f} and {high:.2f}."
    )
    if max(high, 1 / low) > FAR:
        words += " Such factors mean that the lattice is far from a continuum in places."
    return Finding("calibrated", words, "note")
