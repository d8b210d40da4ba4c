"""The measured error in words, and where it passes a tolerance, its likely cause."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lattice2shell.arrays import Floats, first_greatest, norm
from lattice2shell.findings import Finding
from lattice2shell.lattice.actions import Actions
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.lattice.layout import Layout
from lattice2shell.recovery import zones
from lattice2shell.recovery.error import CaseError, ModeError, ShellError

MODE_NAMES = {"frequency": "lowest frequency", "buckling": "lowest buckling factor"}
AT_EDGES = 2.0  # times the tolerance, for the members that are near an edge, a support or a point load
_LOCAL = ("point-supports", "point-loads")  # doubts that explain an error only near their places
_VAGUE = ("uneven-cells", "curved-layers", "several-mechanisms", "slab-chords", "thick-layers", "layered-mechanism")


@dataclass(frozen=True)
class Allowed:
    deflection: float
    forces: float
    reactions: float
    frequency: float
    buckling: float


def percent(fraction: float, sign: str = "") -> str:
    return f"{100 * fraction + 0.0:{sign},.{1 if abs(fraction) < 1 else 0}f} %"


def place(point: Floats) -> str:
    return "(" + ", ".join(f"{x:.5g}" for x in point.round(6) + 0.0) + ")"


def lines(error: ShellError, lattice: Lattice) -> list[str]:
    """A line for each quantity, with its worst case and place."""
    found = [] if error.mode is None else [_mode_words(error.mode, lattice)]
    return found + [
        _case_words(error, quantity, lattice) for quantity in ("deflection", "forces", "reactions") if error.cases
    ]


def judge(
    error: ShellError, allowed: Allowed, layout: Layout, actions: Actions, doubts: Sequence[Finding], ending: str
) -> list[Finding]:
    """One warning if anything is past its tolerance, with the likely cause of the first. `ending` closes it."""
    lattice, mode = layout.lattice, error.mode
    missed: list[tuple[str, float, int | None]] = []  # words, tolerance, and the joint where it is worst
    members: tuple[int | str, ...] = ()
    if mode is not None and (mode.error is None or abs(mode.error) > getattr(allowed, mode.quantity)):
        missed.append((_mode_words(mode, lattice), getattr(allowed, mode.quantity), mode.joint))
    past = _past(error, allowed)
    for quantity in past if mode is None else ():
        if past[quantity]:
            worst = _worst(error, quantity)
            joints = {
                "deflection": worst.joint,
                "forces": lattice.bars.ends[worst.member, 0],
                "reactions": worst.support,
            }
            missed.append((_case_words(error, quantity, lattice), getattr(allowed, quantity), int(joints[quantity])))
            members += (lattice.member_ids[worst.member].item(),) * (quantity == "forces")
    if not missed:
        return []
    whole = mode is not None or past["deflection"]
    cause = _cause(layout, actions, doubts, missed[0][2], whole)
    cause += "".join(f" {doubt.message}" for doubt in doubts if doubt.code == "coarse" and doubt.message != cause)
    figures = "; ".join(f"{words}, with {100 * tolerance:g} % allowed" for words, tolerance, _ in missed)
    ids = tuple(dict.fromkeys(lattice.node_ids[joint].item() for *_, joint in missed if joint is not None))
    words = f"The shell alone misses the lattice's {figures}. Likely cause: {cause[0].lower()}{cause[1:]} {ending}"
    return [Finding("shell-error", words, joints=ids, members=members)]


def _past(error: ShellError, allowed: Allowed) -> dict[str, bool]:
    """No continuum has the very edge right, so single members there get more room, and reactions are summed."""
    return {
        "deflection": any(abs(e.deflection) > allowed.deflection for e in error.cases),
        "forces": any(max(e.forces_inside, e.forces / AT_EDGES) > allowed.forces for e in error.cases),
        "reactions": any(min(e.reactions_summed, e.reactions) > allowed.reactions for e in error.cases),
    }


def _worst(error: ShellError, quantity: str) -> CaseError:
    return error.cases[first_greatest(np.abs([getattr(case, quantity) for case in error.cases]))]


def _case_words(error: ShellError, quantity: str, lattice: Lattice) -> str:
    worst = _worst(error, quantity)
    case = f"case {worst.case!r}, " if len(error.cases) > 1 else ""
    if quantity == "forces":
        middle = lattice.xyz[lattice.bars.ends[worst.member]].mean(axis=0)
        where = f"{case}member {lattice.member_ids[worst.member]} at {place(middle)}"
        return f"member forces by {percent(worst.forces)} ({where})"
    joint = worst.joint if quantity == "deflection" else worst.support
    figure = percent(getattr(worst, quantity), "+" * (quantity == "deflection"))
    return f"{quantity} by {figure} ({case}joint {lattice.node_ids[joint]} at {place(lattice.xyz[joint])})"


def _mode_words(mode: ModeError, lattice: Lattice) -> str:
    name, unit = MODE_NAMES[mode.quantity], " Hz" * (mode.quantity == "frequency")
    where = "single members alone move"
    if mode.joint is not None:
        where = f"the mode peaks at joint {lattice.node_ids[mode.joint]} at {place(lattice.xyz[mode.joint])}"
    if mode.error is None:
        return f"{name} of {mode.lattice:.4g} altogether (the shell does not buckle; {where})"
    return f"{name} by {percent(mode.error, '+')} ({mode.shell:.4g} for {mode.lattice:.4g}{unit}; {where})"


def _cause(layout: Layout, actions: Actions, doubts: Sequence[Finding], joint: int | None, whole: bool) -> str:
    """Of an error that is worst at a joint. `whole` says that it is one of the whole structure's stiffness."""
    told = {doubt.code: doubt.message for doubt in reversed(doubts)}
    plain = [doubt.message for doubt in doubts if doubt.code not in _LOCAL + _VAGUE]
    if joint is None:
        return "Single members or panels move between the joints, which a shell cannot show."
    if (whole and plain) or "cables-compressed" in told:
        return plain[0]

    def near(places: Floats, cells: float) -> bool:
        return bool((norm(places - layout.feet[joint]) <= cells * layout.period).any())

    held, rim = zones.held_joints(layout, actions), layout.cover.rim >= 0
    if near(layout.feet[zones.loaded_joints(layout, actions)], zones.EDGE_REACH):
        return "A load is concentrated there, and a continuum misses the motion and forces next to it."
    if "point-supports" in told and (whole or near(zones.single(layout, held), zones.SINGLE_REACH)):
        return told["point-supports"]
    if near(layout.feet[rim], zones.EDGE_REACH) and not whole:
        return "The pattern ends at the edge, so the members there carry other forces than a whole cell's."
    if near(layout.feet[rim], zones.EDGE_REACH) and not near(layout.feet[held], 1.0):
        return "At a free edge single members govern, which the shell has only as a part of its section."
    if near(layout.feet[held], zones.SINGLE_REACH) and not whole:
        return "The few members at a support carry its whole load, and a continuum spreads it."
    others = plain + [doubt.message for doubt in doubts if doubt.code in _VAGUE]
    return others[0] if others else "The strains change much from one cell or element to the next there."
