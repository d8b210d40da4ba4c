"""Fit a stack of layers to a general section's stiffness, for solvers that take no ABD matrix.

The layers' matrices Q(z) must have the moments A, B and D in 1, z and z², and be positive definite. Three layers do
for most sections. The rest get a matrix Gauss rule: six thin sheets of rank one in a soft filler.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lattice2shell.arrays import NOISE, ROUND_OFF, Floats
from lattice2shell.errors import SolverError
from lattice2shell.exporters.shared.number_tables import RESIDUE
from lattice2shell.findings import Finding
from lattice2shell.structure import Section
from lattice2shell.structure.section import MANDEL

REACH = 50.0  # no sheet lies further out than about this many radii of gyration: a stack must stay a shell
NOTABLE = 0.01  # a lost coupling above this is warned of
_MANDEL = np.outer(MANDEL, MANDEL)
_LEVELS = (0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92)
_INTERFACES = [(-a, a) for a in (0.5, 0.8, 0.2, 0.05, 0.01)] + list(
    combinations(sorted([*_LEVELS, *(-a for a in _LEVELS)]), 2)
)


@dataclass(frozen=True, eq=False)
class Stack:
    """A stack holds layers from bottom to top, centred on the reference surface; or two that overlap."""

    thickness: Floats  # (k,)
    height: Floats  # (k,) of their middles
    Q: Floats  # (k, 3, 3) plane-stress matrices
    alpha: Floats  # (k, 3) with engineering shear
    G: Floats  # (2, 2) transverse shear moduli of every layer, with no shear factor
    density: float
    lost: float = 0.0  # the unsymmetric part of B, which no stack holds, against √(A·D)
    added: float = 0.0  # stiffness added to A, against its greatest, where D/A would need too thick a stack
    error: float = 0.0  # the greatest relative change of the strain energy that was taken to save layers

    def section(self) -> Section:
        """Return the stack integrated through its thickness."""
        H = float(self.thickness.sum())
        weights = moments(self.height, self.thickness)
        A, B, D = np.einsum("pk,kij->pij", weights, self.Q)
        NT, MT = np.einsum("pk,kij,kj->pi", weights[:2], self.Q, self.alpha)
        return Section(A, B, D, self.G * H, NT, MT, self.density * H)


def fit_stacks(sections: Sequence[Section]) -> tuple[Stack, ...]:
    """Return one stack for each positive definite section, all of the same total thickness."""
    ABD = np.array([section.ABD for section in sections])
    thermal = np.array([section.thermal for section in sections])
    A, B, D, lost, added = _attainable(ABD)
    # Where the stiffness had to change, the free thermal strain is what is kept.
    held = np.block([[A, B], [B, D]])
    thermal = thermal + ((held - ABD) @ np.linalg.solve(ABD, thermal[..., None]))[..., 0]

    L = np.linalg.cholesky(A)
    b, d = reduced(L, B), reduced(L, D)
    heights, sheets, width, filler, h = _gauss_rule(b, d)
    faces, density = _three_layers(b, d, h)
    stacks = []
    for i, section in enumerate(sections):
        if np.isnan(faces[i, 1]):
            bounds, q = _overlay(heights[i], sheets[i], width[i], filler[i], h)
        else:
            bounds, q = faces[i], density[i]
        Q = L[i] @ q @ L[i].T
        Q *= 1 + 1e-11 * np.eye(3)  # still positive definite when written with 13 digits
        z, t = between(bounds)
        G, rho = section.S / (2 * h), section.mass_per_area / (2 * h)
        stacks.append(Stack(t, z, Q, expansion(z, t, Q, thermal[i]), G, rho, float(lost[i]), float(added[i])))
        _check(stacks[-1], Section.from_matrix(held[i], section.S, thermal[i], section.mass_per_area))
    return tuple(stacks)


def half_depth(sections: Sequence[Section]) -> float:
    """Return half the stacks' depth. It far exceeds the radius of gyration where a soft strain bends stiffly."""
    A, B, D, _, _ = _attainable(np.array([section.ABD for section in sections]))
    L = np.linalg.cholesky(A)
    return _gauss_rule(reduced(L, B), reduced(L, D))[-1]


def stack_warnings(stacks: Sequence[Stack]) -> tuple[Finding, ...]:
    """Return what the stacks do not hold of their sections, where it may matter."""
    findings = []
    if lost := [stack.lost for stack in stacks if stack.lost > NOTABLE]:
        words = (
            f"A layered shell holds only the symmetric part of the coupling B. In {len(lost)} of {len(stacks)} "
            f"sections the rest is up to {max(lost):.0%} of √(A·D) and is left out. Compare with the built-in solver."
        )
        findings.append(Finding("unsymmetric-coupling", words, doubt=True))
    if added := max((stack.added for stack in stacks), default=0.0):
        words = (
            "The section bends stiffly where it hardly resists stretching, so the layered shell adds up to "
            f"{added:.1e} of the greatest membrane stiffness there. Compare with the built-in solver."
        )
        findings.append(Finding("stiffened-membrane", words, doubt=True))
    if (error := max((stack.error for stack in stacks), default=0.0)) > ROUND_OFF:
        words = f"To save layers, their stiffness differs from the section's by up to {error:.2%} in any strain."
        findings.append(Finding("fewer-layers", words, "note"))
    return tuple(findings)


def between(faces: Floats) -> Floats:
    """Return the heights and the thicknesses of the layers between these faces."""
    return np.array([(faces[1:] + faces[:-1]) / 2, np.diff(faces, axis=0)])


def moments(z: Floats, t: Floats) -> Floats:
    """Return the integrals (3, k) of 1, z and z² over layers at the heights z."""
    return np.array([t, t * z, t * (z**2 + t**2 / 12)])


def reduced(L: Floats, matrix: Floats) -> Floats:
    """Return L⁻¹ · matrix · L⁻ᵀ."""
    return np.linalg.solve(L, np.linalg.solve(L, matrix).swapaxes(1, 2))


def _compose(vectors: Floats, values: Floats) -> Floats:
    return (vectors * values[:, None]) @ vectors.swapaxes(1, 2)


def _attainable(ABD: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Return the nearest A, B and D that a stack can have, and the relative sizes of what is lost and added."""
    A, B, D = ABD[:, :3, :3], ABD[:, :3, 3:], ABD[:, 3:, 3:]
    size_A, size_D = (np.linalg.eigvalsh(block * _MANDEL)[:, -1] for block in (A, D))
    rest = D - B.swapaxes(1, 2) @ np.linalg.solve(A, B)  # bending stiffness at no membrane force

    L = np.linalg.cholesky(D)
    values, vectors = np.linalg.eigh(reduced(L, A))
    least = 1 / (REACH**2 * (size_D / size_A).max())
    extra = _compose(L @ vectors, np.maximum(least - values, 0.0))
    A = A + extra

    # The symmetric B that is nearest in the measure of A⁻¹ leaves a soft direction of A uncoupled.
    values, vectors = np.linalg.eigh(A * _MANDEL)
    turned = vectors.swapaxes(1, 2) @ (B * _MANDEL) @ vectors
    weighted = turned * values[:, None, :]
    even = (weighted + weighted.swapaxes(1, 2)) / (values[:, :, None] + values[:, None, :])
    lost = np.linalg.norm(even - turned, axis=(1, 2)) / np.sqrt(size_A * size_D)
    B = vectors @ even @ vectors.swapaxes(1, 2) / _MANDEL
    # A lost coupling keeps the bending stiffness at no membrane force, which is what carries a flat roof.
    D = np.where((lost > RESIDUE)[:, None, None], rest + B @ np.linalg.solve(A, B), D)
    return A, B, D, lost, np.linalg.eigvalsh(extra * _MANDEL)[:, -1] / size_A


def _gauss_rule(b: Floats, d: Floats) -> tuple[Floats, Floats, Floats, Floats, float]:
    """Return, for A = I, six sheets' heights (s, 6), matrices and width, the filler's share, and half the total H.

    The heights are the eigenvalues of the block Jacobi matrix of the moments, as in Golub and Welsch's method.
    """

    def rule(b: Floats, d: Floats) -> tuple[Floats, Floats]:
        values, vectors = np.linalg.eigh(d - b @ b)
        c = _compose(vectors, np.sqrt(np.maximum(values, 0.0)))
        return np.linalg.eigh(np.block([[b, c], [c, -b]]))

    h = 1.25 * float(np.abs(rule(b, d)[0]).max())
    spread = np.linalg.eigvalsh(d - b @ b)[:, 0]
    width = np.minimum(np.sqrt(3 * spread), 0.1 * h)
    filler = 0.1 * spread / h**2
    share, eye = (1 - filler)[:, None, None], np.eye(3)
    own = (filler * h**2 / 3 + (1 - filler) * width**2 / 12)[:, None, None] * eye
    heights, vectors = rule(b / share, (d - own) / share)
    first = vectors[:, :3].swapaxes(1, 2)
    return heights, share[..., None] * first[..., :, None] * first[..., None, :], width, filler, h


def _three_layers(b: Floats, d: Floats, h: float) -> tuple[Floats, Floats]:
    """Return the faces (s, 4) and matrices (s, 3, 3, 3) of three positive definite layers; NaN where none is found."""
    wanted = np.stack([np.broadcast_to(np.eye(3), b.shape), b / h, d / h**2], axis=1)
    faces, layers = np.full((len(b), 4), np.nan), np.full((len(b), 3, 3, 3), np.nan)
    left = np.arange(len(b))
    for interfaces in _INTERFACES:
        z = np.array([-1.0, *interfaces, 1.0])
        q = np.einsum("kp,spij->skij", np.linalg.inv(moments(*between(z))), wanted[left])
        safe = q - 1e-7 * np.eye(3)
        good = np.all([np.linalg.det(safe[..., :n, :n]) > 0 for n in (1, 2, 3)], axis=(0, 2))
        faces[left[good]], layers[left[good]] = z * h, q[good] / h
        left = left[~good]
    return faces, layers


def _overlay(heights: Floats, sheets: Floats, width: float, filler: float, h: float) -> tuple[Floats, Floats]:
    """Return the faces and matrices of the layers that the sheets, which may overlap, make with the filler."""
    z = np.sort(np.concatenate([[-h, h], heights - width / 2, heights + width / 2]))
    z = z[np.concatenate([[True], np.diff(z) > NOISE * width])]
    inside = np.abs((z[1:] + z[:-1])[:, None] / 2 - heights) < width / 2
    return z, np.einsum("ks,sij->kij", inside / width, sheets) + filler / (2 * h) * np.eye(3)


def expansion(z: Floats, t: Floats, Q: Floats, thermal: Floats) -> Floats:
    """Return the expansions (k, 3), linear in the layers' heights, that give NT and MT."""
    m = np.einsum("pk,kij->pij", t * z ** np.arange(3)[:, None], Q)
    free = np.linalg.solve(np.vstack([np.hstack(m[:2]), np.hstack(m[1:])]), thermal)
    return free[:3] + z[:, None] * free[3:]


def _check(stack: Stack, wanted: Section) -> None:
    found = stack.section()
    scale = np.sqrt(np.diag(wanted.ABD))
    errors = (
        np.abs((found.ABD - wanted.ABD) / np.outer(scale, scale)).max(),
        np.abs((found.thermal - wanted.thermal) / scale).max() / (np.abs(wanted.thermal / scale).max() or 1.0),
        np.abs(found.S - wanted.S).max() / np.abs(wanted.S).max(),
        abs(found.mass_per_area - wanted.mass_per_area) / (wanted.mass_per_area or 1.0),
    )
    size = np.sqrt(np.einsum("kii->ki", stack.Q))
    values = np.linalg.eigvalsh(stack.Q / size[:, :, None] / size[:, None])
    if not (np.max(errors) < ROUND_OFF and values.min() > 0):
        raise SolverError("No stack of positive definite layers has this section's stiffness. Use the built-in solver.")
