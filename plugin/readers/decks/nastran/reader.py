"""Read Nastran's rods, bars, springs and masses. A card that is on no list here stops the run."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from lattice2shell.arrays import Floats, norm
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.model.lattice import LatticeTable
from lattice2shell.readers.decks.assembly import assembled
from lattice2shell.readers.decks.gathered import Gathered, Mass
from lattice2shell.readers.decks.nastran.control import Control
from lattice2shell.readers.decks.nastran.grids import Grids
from lattice2shell.readers.decks.nastran.loads import Bars, Sets, Subcases, listed_grids
from lattice2shell.readers.decks.nastran.sections import QUARTER, Sections
from lattice2shell.readers.decks.nastran.text import INCLUDE, Bulk, Card
from lattice2shell.readers.decks.shapes import member_axes
from lattice2shell.readers.decks.text import Defined, Unusable, lines_of, real, whole

_READ = (
    "PARAM GRID GRDSET CORD2R CORD2C CORD2S MAT1 PROD PBAR PBEAM PBARL PBEAML CROD CONROD CBAR CBEAM BAROR BEAMOR "
    "CONM2 CELAS1 CELAS2 PELAS RBE2 SPC SPC1 SPCADD SPCD FORCE MOMENT GRAV PLOAD1 LOAD TEMP TEMPD"
)
_HARMLESS = {
    "they steer the solver": "EIGR EIGRL EIGB NLPARM NLPCI NLSTEP MDLPRM DEBUG SEQGP",
    "they serve output": "PLOTEL SET1 SET3 CBARAO USET USET1",
    "they belong to elements that are noted themselves": "PSHELL PCOMP PCOMPG PSOLID PLSOLID PSHEAR PBUSH MAT2 MAT3 "
    "MAT8 MAT9 MAT11",
    "they bear only on heat flow or damping": "MAT4 MAT5 TABDMP1",
}
_SHELLS_AND_SOLIDS = "CQUAD4 CQUAD8 CQUADR CTRIA3 CTRIA6 CTRIAR CSHEAR CHEXA CPENTA CTETRA CPYRAM PLOAD PLOAD2 PLOAD4"
_EQUATIONS = "MPC MPCADD RBAR RBAR1 RBE1 RBE3 RROD RSPLINE RSSCON RTRPLT RJOINT"
_ALL = list(range(6))


def read(path: Path, table: LatticeTable) -> Drawing:
    model, lines = Gathered(path, table.left_out), lines_of(path, table.encoding, INCLUDE)
    start = next((k for k, (line, _) in enumerate(lines) if re.match(r"\s*BEGIN\s+BULK", line)), -1)
    with model.reading():
        control, bulk = Control(model, lines[: max(start, 0)]), Bulk(model, lines[start + 1 :])
        _note_the_unread(bulk)
        for c in bulk.each("PARAM"):
            control.parameter(c[0], c[1])
        grids, sections = Grids(bulk), Sections(bulk, control.mass_factor)
        _rods(bulk, sections)
        bars = _bars(bulk, sections)
        _springs(bulk)
        _masses(bulk, control.mass_factor)
        sets = Sets(bulk, grids, bars, _carriers(bulk))
        used = {group for *_, group in model.members}
        Subcases(control, sets, {value for group, value in sections.references.items() if group in used})
    if bars and (twisting := used & sections.twisting.keys()):
        model.skip("PROD.J", "a rod takes no torsion", sections.twisting[min(twisting)])
    return assembled(model)


def _note_the_unread(bulk: Bulk) -> None:
    known = " ".join([_READ, *_HARMLESS.values()]).split()
    for name, cards in bulk.cards.items():
        bulk.model.at(cards[0].place, name)
        if name in _SHELLS_AND_SOLIDS.split() or name in _EQUATIONS.split():
            bulk.model.omit(name, ties=name in _EQUATIONS.split(), count=len(cards))
        elif name not in known:
            bulk.model.skip(name)


def _rods(bulk: Bulk, sections: Sections) -> None:
    members = bulk.model.members
    for c in bulk.each("CONROD"):
        group = " ".join(["CONROD", c[3], c[4], *filter(real, c[7:8])])
        sections.rod(group, c, 3)
        members.append((c.whole(0), c.whole(1), c.whole(2), group))
    for c in bulk.each("CROD"):
        for k in (0, 4) if any(c[4:]) else (0,):  # the oldest decks have two on a card
            property_id = c.whole(k + 1, c.whole(k))
            members.append((c.whole(k), c.whole(k + 2), c.whole(k + 3), str(property_id)))


def _bars(bulk: Bulk, sections: Sections) -> Bars:
    model, bars = bulk.model, Bars("the bar")
    for name, orientation in (("CBAR", "BAROR"), ("CBEAM", "BEAMOR")):
        defaults = bulk.defaults(orientation)
        for c in bulk.each(name):
            c[1], c[7] = c[1] or defaults[1] or c[0], c[7] or defaults[7]
            c[4:7] = c[4:7] if any(c[4:7]) else defaults[4:7]
            number, group = c.whole(0), str(c.whole(1))
            model.members.append((number, c.whole(2), c.whole(3), group))
            model.beams.add(group)
            along, y = _directions(model, c)
            axes, angle = member_axes(along, y), sections.angles.get(group, 0.0)
            if not axes[2].any():
                raise Unusable("it has no length, or its orientation is missing or lies along it")
            if not angle:
                model.depth_along_y.add(group)
            bars[number] = axes, float(norm(along))
            model.up[number] = np.cos(angle) * axes[2] - np.sin(angle) * axes[1]
            _pins(model, c, angle)
    return bars


def _directions(model: Gathered, c: Card) -> tuple[Floats, Floats]:
    """Return a bar's vector from end to end, offsets included, and a vector in its x-y plane."""
    ends = c.whole(2), c.whole(3)
    start, end = map(model.point, ends)
    axes = np.array([model.axes.get(node, np.eye(3)) for node in ends])
    systems = c[7] if c[7].isalpha() else "GGG"  # of the orientation and the two offsets
    if c[4].isdigit() and not any(c[5:7]):
        y = model.point(c.whole(4)) - start
    else:
        y = c.vector(4) if systems[0] == "B" else c.vector(4) @ axes[0]
    offsets = c.vector(10, 6).reshape(2, 3)
    if c.vector(16, 2).any():
        model.skip("offsets", "the beam has points that warp")
    elif offsets.any() and systems[1:] != "GG":
        model.skip("offsets", "they are in the element's own axes")
    elif offsets.any() and model.wants("offsets"):
        arms = model.arms[c.whole(0)] = np.einsum("ei,eij->ej", offsets, axes)
        start, end = start + arms[0], end + arms[1]
    return end - start, y


def _pins(model: Gathered, c: Card, angle: float) -> None:
    flags = [set(c.freedoms(k)) for k in (8, 9)]
    if (flags[0] | flags[1]) - {3, 4, 5}:
        model.skip("pin flags", "a force is released")
    elif angle not in (0, QUARTER) and any(len(end - {3}) == 1 for end in flags):
        model.skip("pin flags", "they free an axis that is not a principal one")
    else:
        letters = "xzy" if angle == QUARTER else "xyz"
        first, second = ("".join(letters[dof - 3] for dof in end) for end in flags)
        model.release(c.whole(0), first, second, "pin flags")


def _springs(bulk: Bulk) -> None:
    """Read the springs, which act in their grid's axes."""
    stiffness = Defined[int, float]("PELAS")
    for c in bulk.each("PELAS"):
        stiffness.update({c.whole(k): c.real(k + 1) for k in (0, 4) if c[k]})
    for c in bulk.each("CELAS1", "CELAS2"):
        if len(ends := [k for k in (2, 4) if c.whole(k, 0)]) == 1:
            k = c.real(1) if c.name == "CELAS2" else stiffness[c.whole(1, c.whole(0))]
            bulk.model.springs.append((c.whole(ends[0]), c.whole(ends[0] + 1, 0) - 1, k))
        else:
            bulk.model.skip(c.name, "a spring must lead to the ground")


def _masses(bulk: Bulk, factor: float) -> None:
    model = bulk.model
    for c in bulk.each("CONM2"):
        centre = c.vector(4) - (model.point(c.whole(1)) if c.whole(2, 0) == -1 else 0.0)
        if centre.any():
            model.skip("CONM2", "it stands off its grid")
        else:
            inertia = float(np.abs(c.vector(8, 6)).max())
            model.masses.append(Mass(c.whole(1), [factor * c.real(3)] * 3 + [inertia] * 3, c.name, c.place))


def _carriers(bulk: Bulk) -> dict[int, int]:
    """Map the other grids of each RBE2 that only brings loads to one joint to that joint."""
    model, carriers = bulk.model, dict[int, int]()
    if "RBE2" not in bulk.cards:
        return carriers
    cards = list(bulk.each("RBE2"))
    bodies = [{c.whole(1), *map(whole, filter(str.isdigit, c[3:]))} for c in cards]
    joints = {node for _, *ends, _ in model.members for node in ends}
    constrained = _constrained_grids(bulk, bodies)
    for c, body in zip(cards, bodies, strict=True):
        model.at(c.place, c.name)
        if sorted(c.freedoms(2)) == _ALL and len(body & joints) == 1 and constrained.isdisjoint(body - joints):
            carriers |= dict.fromkeys(body - joints, min(body & joints))
        else:
            model.omit("RBE2", ties=True)
    return carriers


def _constrained_grids(bulk: Bulk, bodies: list[set[int]]) -> set[int]:
    model = bulk.model
    conditions: list[tuple] = [*model.fixed, *model.springs, *model.masses]
    counts = Counter(node for body in bodies for node in body)
    shared = {node for node, count in counts.items() if count > 1}
    held = {c.whole(k, 0) for c in bulk.cards.get("SPC", ()) for k in (1, 4)}
    for c in bulk.cards.get("SPC1", ()):
        model.at(c.place, c.name)
        held.update(listed_grids(model, c))
    return {entry[0] for entry in conditions} | held | shared
