"""Put the measured error into words, with its likely cause where it passes a tolerance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lattice2shell.arrays import Floats, first_greatest, norm
from lattice2shell.findings import Finding
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.lattice.layout import Layout
from lattice2shell.loading.actions import Actions
from lattice2shell.recovery.shell_error import disturbed_regions
from lattice2shell.recovery.shell_error.measure import CaseError, ModeError, ShellError

MODE_NAMES = {"frequency": "lowest frequency", "buckling": "lowest buckling factor"}
AT_EDGES = 2.0  # times the tolerance, for the members that are near an edge, a support or a point load
_LOCAL = ("point-supports", "point-loads")  # caveats that explain an error only near their places
_VAGUE = ("uneven-cells", "curved-layers", "several-mechanisms", "slab-chords", "thick-layers", "layered-mechanism")
Allowed = dict[str, float]  # the model's tolerances, by their keys


def percent(fraction: float, sign: str = "") -> str:
    return f"{100 * fraction + 0.0:{sign},.{1 if abs(fraction) < 1 else 0}f} %"


def place(point: Floats) -> str:
    return "(" + ", ".join(f"{x:.5g}" for x in point.round(6) + 0.0) + ")"


def lines(error: ShellError, lattice: Lattice) -> list[str]:
    """Return a line for each quantity, with its worst case and place."""
    found = [] if error.mode is None else [_mode_words(error.mode, lattice)]
    if error.limit is not None and error.limits is not None:
        words = f"limit factor by {percent(error.limit, '+')} ({error.limits[0]:.4g} for {error.limits[1]:.4g})"
        found.insert(0, words)
    quantities = ("deflection", "forces", "reactions")
    return found + [_case_words(error, quantity, lattice) for quantity in quantities if error.cases]


@dataclass(frozen=True)
class Use:
    """A use is what the shell's answer serves. An error is a warning only in the quantities that bear on that."""

    bears: tuple[str, ...]
    ending: str  # of the warning
    aside: str = ""  # of the note on the other quantities


_ALL = ("mode", "deflection", "forces", "reactions")
CORRECTED = Use(
    (), "", "The results are corrected on the lattice, so this bears only on the shell itself, as in a deck."
)
UNCORRECTED = Use(_ALL, "These results are the shell's own. Leave out --uncorrected to get the lattice's.")
COMPARED = Use(_ALL, "`solve` corrects its results on the lattice.")
IN_A_DECK = Use(
    ("mode", "deflection", "reactions"),
    "The deck's results will be off by as much; lattice2shell solve gives the lattice's.",
    "A deck gives no member forces; those from lattice2shell recover or solve are the lattice's own.",
)


@dataclass(frozen=True)
class _Miss:
    quantity: str
    words: str
    joint: int | None  # where it is worst
    member: int | None = None


def judge(
    error: ShellError, allowed: Allowed, layout: Layout, actions: Actions, caveats: Sequence[Finding], use: Use
) -> list[Finding]:
    """Return what is past its tolerance, and why: a warning of what bears on the `use`, and a note of the rest."""
    lattice, misses, found = layout.lattice, _misses(error, allowed, layout.lattice), []
    for bears, ending in ((True, use.ending), (False, use.aside)):
        if chosen := [miss for miss in misses if (miss.quantity in use.bears) == bears]:
            figures = "; ".join(miss.words for miss in chosen)
            cause = _explanation(chosen[0], layout, actions, caveats)
            words = f"The shell alone misses the lattice's {figures}. Likely cause: {cause} {ending}"
            joints = dict.fromkeys(lattice.node_ids[miss.joint].item() for miss in chosen if miss.joint is not None)
            members = tuple(lattice.member_ids[miss.member].item() for miss in chosen if miss.member is not None)
            found.append(Finding("shell-error", words, "warning" if bears else "note", tuple(joints), members))
    return found


def _misses(error: ShellError, allowed: Allowed, lattice: Lattice) -> list[_Miss]:
    def beside(words: str, key: str) -> str:
        return f"{words}, with {100 * allowed[key]:g} % allowed"

    if (mode := error.mode) is not None:
        key = "stability" if mode.quantity == "buckling" else "frequency"
        within = mode.error is not None and abs(mode.error) <= allowed[key]
        return [] if within else [_Miss("mode", beside(_mode_words(mode, lattice), key), mode.joint)]
    found = []
    for quantity in (quantity for quantity, past in _past(error, allowed).items() if past):
        worst = _worst(error, quantity)
        words = beside(_case_words(error, quantity, lattice), quantity)
        if quantity == "forces":
            found.append(_Miss(quantity, words, int(lattice.bars.ends[worst.member, 0]), worst.member))
        else:
            found.append(_Miss(quantity, words, worst.joint if quantity == "deflection" else worst.support))
    return found


def _past(error: ShellError, allowed: Allowed) -> dict[str, bool]:
    """Tell which errors are too great. No continuum has the edge right: members there get room, and reactions sum."""
    return {
        "deflection": any(abs(e.deflection) > allowed["deflection"] for e in error.cases),
        "forces": any(max(e.forces_inside, e.forces / AT_EDGES) > allowed["forces"] for e in error.cases),
        "reactions": any(min(e.reactions_summed, e.reactions) > allowed["reactions"] for e in error.cases),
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


def _explanation(miss: _Miss, layout: Layout, actions: Actions, caveats: Sequence[Finding]) -> str:
    """Return the likely cause, to follow a colon. A coarse lattice is always mentioned."""
    cause = _cause(miss, layout, actions, caveats)
    coarse = [caveat.message for caveat in caveats if caveat.code == "coarse" and caveat.message != cause]
    return " ".join([cause[0].lower() + cause[1:], *coarse])


def _cause(miss: _Miss, layout: Layout, actions: Actions, caveats: Sequence[Finding]) -> str:
    if miss.joint is None:
        return "Single members or panels move between the joints, which a shell cannot show."
    whole = miss.quantity in ("mode", "deflection")  # an error of the whole structure's stiffness
    by_code = {caveat.code: caveat.message for caveat in reversed(caveats)}
    plain = [caveat.message for caveat in caveats if caveat.code not in _LOCAL + _VAGUE]
    if (whole and plain) or "cables-compressed" in by_code:
        return plain[0]
    if local := _local_cause(layout, actions, miss.joint, whole, by_code.get("point-supports")):
        return local
    vague = [caveat.message for caveat in caveats if caveat.code in _VAGUE]
    return [*plain, *vague, "The strains change much from one cell or element to the next there."][0]


def _local_cause(layout: Layout, actions: Actions, joint: int, whole: bool, on_points: str | None) -> str | None:
    """Name a load, support or edge near the `joint`. `on_points` is the caveat about point supports, if any."""

    def near(places: Floats, cells: float) -> bool:
        return bool((norm(places - layout.projected[joint]) <= cells * layout.period).any())

    if near(layout.projected[disturbed_regions.loaded_joints(layout, actions)], disturbed_regions.EDGE_REACH):
        return "A load is concentrated there, and a continuum misses the motion and forces next to it."
    held = disturbed_regions.held_joints(layout, actions)
    if on_points and (whole or near(disturbed_regions.single(layout, held), disturbed_regions.SINGLE_REACH)):
        return on_points
    at_edge = near(layout.projected[layout.cover.rim >= 0], disturbed_regions.EDGE_REACH)
    if whole:
        if at_edge and not near(layout.projected[held], 1.0):
            return "At a free edge single members govern, which the shell has only as a part of its section."
    elif at_edge:
        return "The pattern ends at the edge, so the members there carry other forces than a whole cell's."
    elif near(layout.projected[held], disturbed_regions.SINGLE_REACH):
        return "The few members at a support carry its whole load, and a continuum spreads it."
    return None
