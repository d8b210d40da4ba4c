"""Read Nastran's sets of supports, loads and temperatures, and the subcases that choose among them."""

from dataclasses import dataclass, field

import numpy as np

from lattice2shell.arrays import Floats, cross, norm
from lattice2shell.readers.decks.gathered import ROUNDED_LENGTH, Entry, Gathered, Piece, piece
from lattice2shell.readers.decks.nastran.control import Control, Subcase
from lattice2shell.readers.decks.nastran.grids import Grids
from lattice2shell.readers.decks.nastran.text import Bulk, Card
from lattice2shell.readers.decks.text import Defined, Unusable, real, whole

# Loads that are not read. Their sets exist all the same.
_OTHER_LOADS = (
    "PLOAD PLOAD1 PLOAD2 PLOAD4 FORCE FORCE1 FORCE2 MOMENT MOMENT1 MOMENT2 GRAV RFORCE ACCEL ACCEL1 SLOAD SPCD"
)

Held = dict[tuple[int, int], float]
"""A grid and a freedom, to its motion."""
Bars = Defined[int, tuple[Floats, float]]
"""The axes of each, as rows, and its length."""


@dataclass
class _Case:
    forces: list[Entry] = field(default_factory=list)
    along: list[Piece] = field(default_factory=list)
    gravity: Floats = field(default_factory=lambda: np.zeros(3))
    motions: Held = field(default_factory=dict)
    rises: dict[int, float] = field(default_factory=dict)

    def add(self, other: "_Case", factor: float = 1.0) -> None:
        self.forces += [(node, dof, factor * value) for node, dof, value in other.forces]
        self.along += [each.times(factor) for each in other.along]
        self.gravity = self.gravity + factor * other.gravity
        self.motions |= {key: self.motions.get(key, 0.0) + factor * value for key, value in other.motions.items()}
        self.rises |= {node: self.rises.get(node, 0.0) + factor * rise for node, rise in other.rises.items()}


class Sets:
    """Reads the sets. `carriers` are the joints that take the loads of grids that are rigidly tied to them."""

    def __init__(self, bulk: Bulk, grids: Grids, bars: Bars, carriers: dict[int, int]) -> None:
        self.bulk, self.model = bulk, bulk.model
        self.supports = Defined[int, Held]("the set of supports")
        self.loads = Defined[int, _Case]("the set of loads")
        self.temperatures = Defined[int, dict[int, float]]("the set of temperatures")
        numbers = [whole(c[0], 0) for name in _OTHER_LOADS.split() for c in bulk.cards.get(name, ())]
        self._supports()
        self._forces(grids, carriers)
        for c in bulk.each("PLOAD1"):
            self._along(c, bars)
        for number in numbers:
            self._load(number)
        self._sums()
        self._temperatures()

    def _load(self, number: int) -> _Case:
        return self.loads.setdefault(number, _Case())

    def _supports(self) -> None:
        for c in self.bulk.each("SPC1"):
            held = {(node, dof): 0.0 for node in listed_grids(self.model, c) for dof in c.freedoms(1)}
            self.supports.setdefault(c.whole(0), {}).update(held)
        for c in self.bulk.each("SPC"):
            self.supports.setdefault(c.whole(0), {}).update(_motions(c))
        for c in self.bulk.each("SPCADD"):
            total = self.supports.setdefault(c.whole(0), {})
            for part in filter(None, c[1:]):
                total |= {key: value or total.get(key, 0.0) for key, value in self.supports[whole(part)].items()}

    def _forces(self, grids: Grids, carriers: dict[int, int]) -> None:
        for c in self.bulk.each("FORCE", "MOMENT"):
            node, joint = c.whole(1), carriers.get(c.whole(1), c.whole(1))
            vector = c.real(3) * c.vector(4) @ grids.axes(c.whole(2, 0), node)
            forces = self._load(c.whole(0)).forces
            forces += [(joint, k + 3 * (c.name == "MOMENT"), value) for k, value in enumerate(vector)]
            if joint != node and c.name == "FORCE":
                moment = cross(self.model.point(node) - self.model.point(joint), vector)
                forces += [(joint, 3 + k, value) for k, value in enumerate(moment)]
        for c in self.bulk.each("GRAV"):
            gravity = c.real(2) * c.vector(3) @ grids.axes(c.whole(1, 0), None)
            self._load(c.whole(0)).add(_Case(gravity=gravity))
        for c in self.bulk.each("SPCD"):
            self._load(c.whole(0)).motions |= _motions(c)

    def _along(self, c: Card, bars: Bars) -> None:
        """Read a PLOAD1: a force at a point or between two, along a basic axis or one of the bar's own."""
        number, kind, scale = c.whole(1), c[2], c[3]
        if kind not in ("FX", "FY", "FZ", "FXE", "FYE", "FZE"):
            return self.model.skip("PLOAD1", "a moment along a member is not read")
        if scale not in ("LE", "FR", "LEPR", "FRPR"):
            raise Unusable("its scale is none of LE, FR, LEPR and FRPR")
        axes, length = bars[number]
        direction = (axes if kind.endswith("E") else np.eye(3))["XYZ".index(kind[1])]
        whole_way = length if scale.startswith("LE") else 1.0
        places = np.array([c.real(4), c.real(6, c.real(4))]) / whole_way
        start, end = np.where(np.abs(places - 1) < ROUNDED_LENGTH, 1.0, places).tolist()
        if start == end and 0 <= start <= 1:
            return self._load(c.whole(0)).along.append(
                Piece(number, (start, end), np.outer([c.real(5)] * 2, direction))
            )
        if not c[7]:
            raise Unusable("its second load is blank")
        if scale.endswith("PR") and not kind.endswith("E"):
            length *= float(norm(cross(axes[0], direction)))
        self._load(c.whole(0)).along.append(piece(number, length, (start, end), (c.real(5), c.real(7)), direction))

    def _sums(self) -> None:
        sums = {}
        for c in self.bulk.each("LOAD"):
            total = sums[c.whole(0)] = _Case()
            for factor, part in zip(c[2::2], c[3::2], strict=False):
                if part and self.loads[whole(part)].motions:
                    raise Unusable("a LOAD cannot combine an SPCD")
                if part:
                    total.add(self.loads[whole(part)], c.real(1) * real(factor))
            total.motions = self.loads.get(c.whole(0), total).motions  # an SPCD may share its number
        self.loads.update(sums)

    def _temperatures(self) -> None:
        for c in self.bulk.each("TEMPD"):
            for k in filter(c.__getitem__, range(0, 8, 2)):
                self.temperatures[c.whole(k)] = dict.fromkeys(self.model.nodes, c.real(k + 1))
        for c in self.bulk.each("TEMP"):
            of_grids = {c.whole(k): c.real(k + 1) for k in (1, 3, 5) if c[k]}
            self.temperatures.setdefault(c.whole(0), {}).update(of_grids)


def listed_grids(model: Gathered, spc1: Card) -> list[int]:
    if spc1[3] == "THRU":
        return [node for node in model.nodes if spc1.whole(2) <= node <= spc1.whole(4)]
    return [whole(text) for text in spc1[2:] if text]


def _motions(c: Card) -> Held:
    return {(c.whole(k), dof): c.real(k + 2) for k in (1, 4) for dof in c.freedoms(k + 1)}


class Subcases:
    """Puts the supports and the load cases into the model. `references` are the materials' TREF."""

    def __init__(self, control: Control, sets: Sets, references: set[float]) -> None:
        self.control, self.sets, self.model, self._references = control, sets, sets.model, references
        self._names: dict[str, str] = {}  # of the subcases' load cases, by number
        self._stored: dict[str, Held] = {}  # the motions of each load case
        subcases = control.subcases
        self._held = self._supports(subcases[0])
        self.model.fixed += list(self._held)
        if not any(each.sets.keys() & {"LOAD", "TEMP"} for each in subcases):  # every set is a case of its own
            own = [{"LOAD": number} for number in sets.loads] + [{"TEMP": number} for number in sets.temperatures]
            subcases = [Subcase(sets=subcases[0].sets | chosen) for chosen in own] or subcases
        earlier: list[_Case] = []
        for each in subcases:
            self.model.at(each.place, f"subcase {each.number}" if each.number else "the case control")
            if each.combines:
                self._store(f"subcom {each.number}", _combined(each, earlier))
            else:
                earlier.append(self._take(each))
        for each in subcases:
            self._relate(each)

    def _supports(self, subcase: Subcase) -> Held:
        """Return a subcase's supports. Bulk data alone cannot choose, so all its sets hold."""
        if "SPC" in subcase.sets:
            self.model.at(subcase.place, "the case control")
            return self.sets.supports[subcase.sets["SPC"]]
        if not self.control.is_whole and not any("SPC" in each.sets for each in self.control.subcases):
            return {key: value for held in self.sets.supports.values() for key, value in held.items()}
        if self.sets.supports:
            self.model.warn("supports-not-chosen", "no SPC = chooses a set of supports, so none of them holds.")
        return {}

    def _take(self, subcase: Subcase) -> _Case:
        load, heat, case = subcase.sets.get("LOAD"), subcase.sets.get("TEMP"), _Case()
        if (held := self._supports(subcase)).keys() != self._held.keys():
            self.model.skip("subcases with other supports", "the supports must be the same throughout")
            return case
        if load:
            case.add(self.sets.loads[load])
        case.motions = {key: value for key, value in (held | case.motions).items() if value}
        if heat and not self.model.unread.keys() & {"TEMP", "TEMPD", "TEMPRB"}:
            case.rises = self._rises(heat, subcase.sets.get("INIT"))
        name = self._names[subcase.number] = self._name(subcase, case)
        self._store(name, case)
        return case

    def _name(self, subcase: Subcase, case: _Case) -> str:
        """Name a case after its sets, unless a case that differs from it has that name."""
        sets = {"load": subcase.sets.get("LOAD"), "temperature": subcase.sets.get("TEMP")}
        name = " ".join(f"{kind} {number}" for kind, number in sets.items() if number) or "default"
        same_motions = self._stored.get(name, case.motions) == case.motions
        same_rises = self.model.heating.get(name, case.rises) == case.rises
        return name if same_motions and same_rises else f"subcase {subcase.number}"

    def _store(self, name: str, case: _Case) -> None:
        model = self.model
        if name != "default":
            model.forces[name] = case.forces + _weight_on_arms(model, case.gravity)
        model.along[name], model.heating[name], self._stored[name] = case.along, case.rises, case.motions
        model.settlements[name] = [(*key, motion) for key, motion in case.motions.items()]
        if case.gravity.any():
            model.gravity[name] = case.gravity
        if self.control.nonlinear and self.control.large_deflections and model.has_loads(name):
            model.second_order[name] = self.control.large_deflections

    def _relate(self, subcase: Subcase) -> None:
        """Record the preloads. A buckling subcase scales the first static one, unless it names another."""
        model, numbers = self.model, Defined[str, str]("subcase")
        numbers.update(self._names)
        model.at(subcase.place, f"subcase {subcase.number}")
        if self.control.buckles and "METHOD" in subcase.sets and self._names:
            chosen, stays = (subcase.sets.get(key) for key in ("BUCKLING", "PRELOAD"))
            name = numbers[str(chosen)] if chosen else next(iter(numbers.values()))
            if model.has_loads(name):
                model.preloads[name] = {numbers[str(stays)]: 1.0} if stays else {}
        elif subcase.sets.keys() & {"BUCKLING", "PRELOAD"}:
            model.warn_of_stiffness(model.subject)

    def _rises(self, number: int, initial: int | None) -> dict[int, float]:
        """Return the rises over the initial temperatures, or else over the materials' TREF."""
        joints, sets = {node for _, *ends, _ in self.model.members for node in ends}, self.sets.temperatures
        for each in filter(None, (number, initial)):
            if lacking := joints - set(sets[each]):
                raise Unusable(f"grid {min(lacking)} has no temperature in set {each}")
        if not initial and len(self._references) > 1:
            raise Unusable("the materials have different TREF")
        before = sets[initial] if initial else dict.fromkeys(joints, next(iter(self._references), 0.0))
        return {node: sets[number][node] - before[node] for node in joints}


def _weight_on_arms(model: Gathered, gravity: Floats) -> list[Entry]:
    """Return the moments about the grids of offset bars' weight, half of which lies at each of their own ends."""
    moments: list[Entry] = []
    for number, *ends, group in model.members if model.arms and gravity.any() and not model.weight_on_members else ():
        if (arms := model.arms.get(number)) is not None and (profile := model.profiles.get(group)):
            length = norm(model.point(ends[1]) + arms[1] - model.point(ends[0]) - arms[0])
            turning = cross(arms, gravity) * profile.density * profile.A * length / 2
            moments += [(node, 3 + k, turning[end, k]) for end, node in enumerate(ends) for k in range(3)]
    return moments


def _combined(subcase: Subcase, earlier: list[_Case]) -> _Case:
    if len(subcase.factors) != len(earlier):
        raise Unusable(f"it has {len(subcase.factors)} factors for {len(earlier)} subcases")
    total = _Case()
    for other, factor in zip(earlier, subcase.factors, strict=True):
        total.add(other, factor)
    return total
