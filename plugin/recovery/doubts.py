"""When a continuum should not be trusted, told without solving the lattice."""

import numpy as np
from scipy.spatial import KDTree

from lattice2shell.arrays import Bools, Floats, norm, workers
from lattice2shell.continuum.field import law_of
from lattice2shell.continuum.shell import Continuum
from lattice2shell.errors import MechanismError
from lattice2shell.findings import Finding
from lattice2shell.lattice.actions import Action, Actions
from lattice2shell.lattice.lattice import OFF, TOP
from lattice2shell.lattice.layout import Layout
from lattice2shell.lattice.members import euler_ratio
from lattice2shell.recovery.uncorrected import element_strains
from lattice2shell.structure import PINNED, Solution
from lattice2shell.structure.section import FLOOR

FEWEST_CELLS = 10
VERIFY = "Check it with `lattice2shell verify`, or use --discrete."


def before_solving(layout: Layout, actions: Actions, continuum: Continuum) -> list[Finding]:
    scales, pitch, found = continuum.scales, layout.pitch, []
    period = pitch if layout.periodic is None else max(pitch, np.sqrt(layout.periodic.cell.area))
    if (cells := scales.width / period) < FEWEST_CELLS - 0.5:
        found.append(
            Finding(
                "coarse",
                f"The lattice is too coarse for a good continuum: it has few cells across, about {cells:.0f}, "
                f"where {FEWEST_CELLS} or more are wanted. {VERIFY}",
                doubt=True,
            )
        )
    if pitch > 0.15 * scales.radius:
        found.append(
            Finding(
                "curved",
                f"The pitch is {pitch / scales.radius:.2f} of the radius of curvature, above 0.15. {VERIFY}",
                doubt=True,
            )
        )
    elif pitch > scales.decay:
        found.append(
            Finding(
                "slender",
                f"Bending at the edge dies out over {scales.decay:.3g}, less than the pitch of {pitch:.3g}: the "
                "members are too long and slender for this radius of curvature to act as a shell near supports. "
                f"{VERIFY}",
                doubt=True,
            )
        )
    depth = float(np.ptp(layout.cover.height[layout.lattice.layer != OFF]))
    if depth > 0.1 * scales.radius:
        found.append(
            Finding(
                "deep",
                f"The depth is {depth / scales.radius:.2f} of the radius of curvature, above 0.1. {VERIFY}",
                doubt=True,
            )
        )
    if layout.periodic is None or (layout.double and np.isfinite(scales.radius)):
        where = "In a lattice whose cells differ" if layout.periodic is None else "On a curved double layer"
        found.append(
            Finding(
                "uneven-forces",
                f"{where}, single members' forces can be off by a third of the greatest. {VERIFY}",
                doubt=True,
            )
        )
    elif layout.double and len(continuum.field.mechanisms) > 1:
        found.append(
            Finding(
                "web-forces",
                f"The cell has several mechanisms, so web forces can be off by half of the greatest. {VERIFY}",
                doubt=True,
            )
        )
    if layout.double and layout.periodic is not None and layout.periodic.cell.slab is not None:
        found.append(
            Finding(
                "slab-chords",
                f"The chords under a slab carry little, and their own forces can be off by half. {VERIFY}",
                doubt=True,
            )
        )
    if layout.double and continuum.on_points:
        found.append(
            Finding(
                "point-supports",
                "A double layer on point supports: the few members at each support carry its whole load, which a shell "
                f"cannot show. Deflections can be off by up to 20 %, either way. {VERIFY}",
                doubt=True,
            )
        )
    if any(_is_concentrated(layout, action) for action in actions.loads):
        found.append(
            Finding(
                "point-loads",
                "Point loads are concentrated: a continuum misses the motion and the member forces next to them.",
                doubt=True,
            )
        )
    if any("inside the cell" in words for words in continuum.field.mechanisms):
        found.append(
            Finding(
                "loose-cell",
                f"Joints can move inside the cell, which the shell cannot show. The lattice may be loose. {VERIFY}",
                doubt=True,
            )
        )
    if len(left := np.setdiff1d(np.flatnonzero(layout.lattice.layer == OFF), continuum.beyond)):
        found.append(
            Finding(
                "hanging-joints",
                f"{len(left)} joints hang off the surface and reach no support (the first is "
                f"{layout.lattice.node_ids[left[0]]}). The shell takes their loads and mass; their members get no "
                "force.",
                doubt=True,
            )
        )
    if len(continuum.columns):
        found.append(
            Finding(
                "columns", f"{len(continuum.columns)} members are not part of the surface (columns), and stay discrete."
            )
        )
    return found


def _is_concentrated(layout: Layout, action: Action) -> bool:
    return action.at_joints and bool(action.forces.any(axis=1).sum() < 0.3 * (layout.lattice.layer == TOP).sum())


def unsure_members(layout: Layout, actions: Actions) -> Bools:
    """Members with a joint less than a cell from an edge, a support, a column, or a point or line load."""
    lattice, ends = layout.lattice, layout.lattice.bars.ends
    sources = (layout.cover.rim >= 0) | actions.fixed.any(axis=1)
    sources[ends[(lattice.layer[ends] == OFF).any(axis=1)]] = True
    for action in actions.loads:
        if action.segments is not None or _is_concentrated(layout, action):
            sources |= action.forces.any(axis=1)
    feet = lattice.xyz - layout.cover.height[:, None] * lattice.normal
    reach = 0.95 * max(layout.pitch, 0 if layout.periodic is None else np.sqrt(layout.periodic.cell.area))

    def within(points: Floats, distance: float) -> Bools:
        return np.isfinite(KDTree(points).query(feet, distance_upper_bound=distance, workers=workers(feet))[0])

    near = within(feet[sources], reach)
    # The disturbance from a single support or load reaches further than that from a line of them.
    gaps = KDTree(feet[sources & (layout.cover.rim < 0) | actions.fixed.any(axis=1)])
    if gaps.n:
        alone = gaps.data[gaps.query(gaps.data, k=[3])[0][:, 0] > 2.5 * reach]
        near |= within(alone, 3 * reach)
    # So does that from a corner wider than a right angle, where a plate's forces are singular.
    surface = layout.cover.surface
    if len(corners := surface.edge.wide_corners):
        near |= within(surface.point(corners), 4 * reach)
    return near[ends[:, 0]] | near[ends[:, 1]]


def floor_share(continuum: Continuum, motion: Floats, heating: Floats | float = 0.0) -> float:
    """The part of the strain energy that the floor holds: the relative change of the answer per change of floor."""
    shells = continuum.structure.shells
    assert shells is not None
    floored = np.array([law_of(section) for section in shells.sections])[:, :8, :8]
    if not (floored != continuum.laws[:, :8, :8]).any():
        return 0.0
    free = np.array([np.append(section.free_strain, [0.0, 0.0]) for section in shells.sections])
    state = element_strains(continuum, motion, heating)
    heat = state[..., 8:] * free[shells.section, None]
    strains = state[..., :8] - heat

    def energy(laws: Floats, strain: Floats) -> float:
        return float(((strain @ laws[shells.section]) * strain).sum(axis=(1, 2)) @ continuum.mesh.areas)

    total = energy(floored, strains) + 1e-6 * energy(floored, heat)  # free expansion stores none
    return energy(floored - continuum.laws[:, :8, :8], strains) / total if total > 0 else 0.0


def after_solving(continuum: Continuum, solution: Solution, heating: list[Floats]) -> list[Finding]:
    found = []
    lacks = "; ".join(continuum.field.mechanisms) or "a mechanism of the lattice"
    for case, motion, heat in zip(continuum.structure.cases, solution.motion, heating, strict=False):
        share = floor_share(continuum, motion, heat)
        if share > 0.9:
            raise MechanismError(
                f"Load case {case.name!r} moves a mechanism ({lacks}). Brace the cell, make its connections rigid, "
                "or add supports."
            )
        if share > 0.01:
            found.append(
                Finding(
                    "floor",
                    f"Load case {case.name!r} depends on the stiffness floor of {FLOOR:g} that stands in for a "
                    f"mechanism ({lacks}): the floor holds {share:.0%} of the energy. {VERIFY}",
                    doubt=True,
                )
            )
    if solution.modes is not None:
        soft = [str(k) for k, mode in enumerate(solution.modes, start=1) if floor_share(continuum, mode) > 0.02]
        if soft:
            found.append(
                Finding(
                    "floor-modes",
                    f"Modes {', '.join(soft)} depend on the stiffness floor of {FLOOR:g} that stands in for a "
                    f"mechanism ({lacks}), and are not the lattice's. {VERIFY}",
                    doubt=True,
                )
            )
    return found


def stability(layout: Layout, factor: float, axial: Floats, mode: Floats | None) -> list[Finding]:
    """`axial` holds the member forces when the shell fails at `factor`, and `mode` the joints' buckled shape."""
    lattice, found = layout.lattice, []
    bars, known = lattice.bars, euler_ratio(lattice, axial)
    ratio = np.nan_to_num(known)
    if ratio.max() > 1:
        k = int((ratio > (1 - 1e-6) * ratio.max()).argmax())  # of equals, the first
        restraint = "" if bars.connection[k] == PINNED else ", if its joints give it no restraint"
        found.append(
            Finding(
                "members-buckle-first",
                f"Single members buckle before the shell does: {np.count_nonzero(ratio > 1)} pass their Euler load, "
                f"member {lattice.member_ids[k]} at a load factor of {factor / ratio[k]:.4g}{restraint}. {VERIFY}",
                doubt=True,
            )
        )
    if (np.isnan(known) & (axial < 0)).any():
        found.append(
            Finding(
                "no-second-moment", "Some compressed members have no Iy or Iz, so their own buckling is not checked."
            )
        )
    if mode is not None:
        w = (mode * lattice.normal).sum(axis=1)
        ends = bars.ends[lattice.layer[bars.ends[:, 0]] == lattice.layer[bars.ends[:, 1]]]
        a, b = w[ends.T]
        # Over members that run in all directions, a wave of half-length l cells gives <(a − b)²> ≈ (π/l)² <w²> / 2.
        cells = np.pi * np.sqrt((a @ a + b @ b) / max(4 * (a - b) @ (a - b), 1e-300))
        if cells < 2.5:
            found.append(
                Finding(
                    "short-buckle",
                    f"The buckle is only {cells:.1f} cells long, too short for a continuum to show well. {VERIFY}",
                    doubt=True,
                )
            )
    return found


def member_vibration(layout: Layout, frequency: float) -> list[Finding]:
    """A shell has no modes in which beams swing between their joints."""
    bars = layout.lattice.bars
    mass = bars.column("density") * bars.column("A")
    beams = (bars.connection != PINNED) & (mass > 0) & (bars.column("Iy") > 0)
    if not beams.any():
        return []
    own = (
        np.pi / 2 * np.sqrt((bars.column("E") * bars.column("Iy"))[beams] / mass[beams]) / norm(layout.span[beams]) ** 2
    )
    if frequency < 0.5 * own.min():
        return []
    words = f"Single members vibrate from about {own.min():.3g} Hz, which the shell cannot show. {VERIFY}"
    return [Finding("members-vibrate", words, doubt=True)]
