"""Measure how far the shell's own answer is from the lattice's."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.spatial import KDTree

from lattice2shell.arrays import Bools, Floats, Ints, first_greatest, norm
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.lattice.layout import Layout
from lattice2shell.lattice.members import QUIET_GROUP, QUIET_HEAT, group_greatest, stress_per_force, stress_size
from lattice2shell.recovery.dehomogenization.response import LatticeResponse
from lattice2shell.recovery.shell_error.disturbed_regions import alone
from lattice2shell.recovery.shell_error.validity import FEWEST_CELLS
from lattice2shell.structure import Solution, Structure

MOST_STRETCHES = 2000  # they overlap, so more would tell nothing new
MOVES = 0.5  # a mode that moves a joint is scaled to one there, and any other leaves the joints near zero


@dataclass(frozen=True)
class CaseError:
    """These are a case's errors as fractions, and the rows of the joints and member at which each is greatest."""

    case: str
    deflection: float  # of the greatest displacement, signed
    rms: float  # of the difference in displacement, over that of the lattice's
    forces: float  # of any member's stress, end moments included, over the greatest of its group
    reactions: float  # of the force at any supported joint, over the greatest such force
    forces_inside: float  # as `forces`, of the members that are not near an edge, a support or a point load
    reactions_summed: float  # as `reactions`, but with those along a line summed over stretches of it
    joint: int
    member: int
    support: int


@dataclass(frozen=True)
class ModeError:
    """The error of the lowest frequency or buckling factor."""

    quantity: str  # "frequency" or "buckling"
    shell: float | None  # None if the shell does not buckle
    lattice: float
    joint: int | None  # that moves most in the lattice's mode; None if only single members move

    @property
    def error(self) -> float | None:
        return None if self.shell is None else self.shell / self.lattice - 1


@dataclass(frozen=True)
class ShellError:
    cases: tuple[CaseError, ...] = ()
    mode: ModeError | None = None
    limits: tuple[float | None, float | None] | None = None  # limit factors of the shell and of the lattice

    @property
    def limit(self) -> float | None:
        shell, lattice = self.limits or (None, None)
        return shell / lattice - 1 if shell and lattice else None

    def document(self, lattice: Lattice) -> dict[str, Any]:
        """Return the error as summary.json has it."""
        joints, members = lattice.node_ids, lattice.member_ids
        found: dict[str, Any] = {}
        if self.limits is not None:
            found = {"limit": self.limit, "limit_factors": dict(zip(("shell", "lattice"), self.limits, strict=True))}
        if self.cases:
            found["cases"] = {}
            for e in self.cases:
                worst = {"joint": joints[e.joint], "member": members[e.member], "support": joints[e.support]}
                sizes = {key: getattr(e, key) for key in ("deflection", "rms", "forces", "reactions")}
                found["cases"][e.case] = sizes | {"worst": {key: place.item() for key, place in worst.items()}}
        if (mode := self.mode) is None:
            return found
        worst = {} if mode.joint is None else {"joint": joints[mode.joint].item()}
        return found | {mode.quantity: mode.error, "shell": mode.shell, "lattice": mode.lattice, "worst": worst}


def measure(
    layout: Layout, unsure: Bools, structure: Structure, shell: LatticeResponse, reference: LatticeResponse
) -> ShellError:
    """Return the shell's error against the `reference` response of the lattice's `structure`."""
    rows = range(min(len(shell.motion), len(reference.motion)))
    cases = tuple(_of_case(layout, unsure, structure, shell, reference, k) for k in rows)
    return ShellError(cases, of_lowest_mode(shell, reference))


def member_errors(lattice: Lattice, imposed: Floats | float, forces: Floats, reference: Floats) -> Floats:
    """Return the errors of stress (m,), each over the greatest of the member's group.

    The sign of a stress is that of N, and says nothing where bending governs. So the sizes are compared, and the
    axial parts on their own. `imposed` is a force in each member beside which a thousandth is nothing.
    """
    bars = lattice.bars
    ours = stress_size(bars, forces)
    theirs = stress_size(bars, reference)
    per_force = stress_per_force(bars)[:, 0]
    miss = np.maximum(np.abs(ours - theirs), np.abs(forces[:, 0] - reference[:, 0]) * per_force)
    greatest = group_greatest(lattice.group, theirs[None])[0]
    held = np.abs(imposed * per_force).max()
    least = max(QUIET_GROUP * greatest.max(), QUIET_HEAT * held) or miss.max() or 1.0
    return miss / np.maximum(greatest, least)[lattice.group]


def _of_case(
    layout: Layout, unsure: Bools, structure: Structure, shell: LatticeResponse, reference: LatticeResponse, k: int
) -> CaseError:
    lattice, bars = layout.lattice, layout.lattice.bars
    case, extent = structure.cases[k], np.ptp(lattice.xyz, axis=0).max()
    imposed = structure.held_forces(case)[: len(bars)]
    free = structure.elongations(case)[: len(bars)] / norm(layout.span)
    # Loads that balance each other have no reactions, and a heated lattice that is held all round does not move.
    load = max(np.abs(case.forces[:, :3]).max(), np.abs(case.forces[:, 3:]).max() / extent)
    least_force = max(QUIET_HEAT * np.abs(imposed).max(), QUIET_GROUP * load)
    least_motion = QUIET_HEAT * np.abs(free).max() * extent

    u, exact = shell.motion[k, :, :3], reference.motion[k, :, :3]
    miss, peak = norm(u - exact), norm(exact).max()
    members = member_errors(lattice, np.abs(imposed) + load, shell.bar_forces[k], reference.bar_forces[k])
    held = np.flatnonzero(shell.reactions[k].any(axis=1) | reference.reactions[k].any(axis=1))
    reactions = reference.reactions[k, held, :3]
    difference = shell.reactions[k, held, :3] - reactions
    sums = _stretches(layout, held)

    def relative(part: Floats, whole: Floats) -> float:
        return _ratio(norm(part).max(initial=0.0), max(norm(whole).max(initial=0.0), least_force))

    return CaseError(
        case.name,
        deflection=_ratio(norm(u).max() - peak, max(peak, least_motion)),
        rms=_ratio(np.linalg.norm(miss), max(np.linalg.norm(exact), least_motion)),
        forces=float(members.max()),
        reactions=relative(difference, reactions),
        forces_inside=float(members[~unsure].max(initial=0.0)),
        reactions_summed=relative(sums @ difference, sums @ reactions),
        joint=first_greatest(miss),
        member=first_greatest(members),
        support=int(held[first_greatest(norm(difference))]) if len(held) else 0,
    )


def _stretches(layout: Layout, held: Ints) -> coo_matrix:
    """Return weights (sums, held joints). A single support is a sum of its own. A line of them is summed over stretches
    as long as a continuum needs, with weights that fall to the ends."""
    feet, reach = layout.projected[held], FEWEST_CELLS * layout.period
    single = alone(layout, feet)
    own, others = np.flatnonzero(single), np.flatnonzero(~single)
    centres = others[:: len(others) // MOST_STRETCHES + 1]
    pairs = KDTree(feet[centres]).sparse_distance_matrix(KDTree(feet[others]), reach, output_type="ndarray")
    weights = np.append(np.ones(len(own)), 1 - pairs["v"] / reach)
    places = np.append(np.arange(len(own)), len(own) + pairs["i"]), np.append(own, others[pairs["j"]])
    return coo_matrix((weights, places), (len(own) + len(centres), len(held)))


def _ratio(part: Any, whole: Any) -> float:
    """Return part over whole. Something where there should be nothing is wholly wrong."""
    return float(part / whole) if whole > 0 else float(part != 0)


def of_lowest_mode(shell: Solution, reference: LatticeResponse) -> ModeError | None:
    modal = reference.frequencies is not None
    ours, theirs = (
        (shell.frequencies, reference.frequencies) if modal else (shell.buckling_factors, reference.buckling_factors)
    )
    if theirs is None or reference.modes is None:
        return None
    moves = norm(reference.modes[0])
    joint = first_greatest(moves) if moves.max() > MOVES else None
    return ModeError(
        "frequency" if modal else "buckling", None if ours is None else float(ours[0]), float(theirs[0]), joint
    )
