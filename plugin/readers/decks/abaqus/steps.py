"""Read the steps of a CalculiX or Abaqus deck: what holds and loads the structure in each.

Within a step loads add up. A later step replaces those that it names again, and all if its first block of their kind
has OP=NEW. A perturbation step's loads act alone, and do not last.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from lattice2shell.arrays import unit
from lattice2shell.readers.decks.abaqus.keywords import PROCEDURES
from lattice2shell.readers.decks.abaqus.mesh import AbaqusMesh
from lattice2shell.readers.decks.abaqus.text import Block, vector
from lattice2shell.readers.decks.text import Unusable, real, whole

_NAMED = {
    "ENCASTRE": "123456", "PINNED": "123", "XSYMM": "156", "YSYMM": "246", "ZSYMM": "345",
    "XASYMM": "234", "YASYMM": "135", "ZASYMM": "126",
}  # fmt: skip
_LOADS = ("CLOAD", "DLOAD", "TEMPERATURE")
DIGITS = 12  # to which two directions of gravity are the same

Values = dict[tuple, float]
"""By node and freedom, by element and kind of load, or by "GRAV" and a direction."""


@dataclass
class _Step:
    head: Block
    blocks: list[Block] = field(default_factory=list)

    @property
    def procedure(self) -> str:
        return next((block.name for block in self.blocks if block.name in PROCEDURES), "STATIC")

    @property
    def perturbs(self) -> bool:
        return "PERTURBATION" in self.head.options or self.procedure != "STATIC"


class Steps:
    """Puts each step into the model as a load case. Its loads along members wait in `spread`."""

    def __init__(self, mesh: AbaqusMesh) -> None:
        self.mesh, self.model = mesh, mesh.model
        self.spread: dict[str, Values] = {}
        self._initial = self._initial_temperatures()
        self._base, self._large = "", False  # the last general step, and whether it had large deflections
        before, steps = self._split(mesh.top.blocks)
        self._lasting: dict[str, Values] = {name: {} for name in _LOADS} | {"BOUNDARY": self._boundary(before)}
        self._held: set[tuple] | None = None
        for number, step in enumerate(steps, start=1):
            self._take(f"step {number}", step)
        self.model.fixed += list(self._lasting["BOUNDARY"] if self._held is None else self._held)

    def _split(self, blocks: list[Block]) -> tuple[list[Block], list[_Step]]:
        """Return the supports that stand before the steps, and the steps."""
        before, steps, inside = [], list[_Step](), False
        for block in blocks:
            self.model.at(block.place, f"*{block.name}")
            if block.name in ("STEP", "ENDSTEP"):
                if inside == (block.name == "STEP"):
                    raise Unusable("*STEP and *END STEP do not alternate")
                inside = not inside
                steps += [_Step(block)] * inside
            elif inside:
                steps[-1].blocks.append(block)
            elif block.name in _LOADS or (steps and block.name == "BOUNDARY"):
                raise Unusable("it stands outside a step")
            elif block.name == "BOUNDARY":
                before.append(block)
        if inside:
            self.model.at(steps[-1].head.place, "*STEP")
            raise Unusable("it has no *END STEP")
        return before, steps

    def _take(self, case: str, step: _Step) -> None:
        acting = {name: self._acting(step, name) for name in self._lasting}
        for_modes = [block for block in step.blocks if block.options.get("LOADCASE") == "2"]
        of_modes = self._boundary(for_modes).keys() | ({} if _is_new(for_modes) else acting["BOUNDARY"]).keys()
        self.model.at(step.head.place, "*STEP")
        self._held = set(acting["BOUNDARY"]) if self._held is None else self._held
        if not step.perturbs:
            self._lasting, self._base = acting, case
            self._large = step.head.options.get("NLGEOM", "YES" if self._large else "NO") != "NO"
        if of_modes != self._held or set(acting["BOUNDARY"]) != self._held:
            return self.model.skip("steps with other supports", "the supports must be the same throughout")
        if step.procedure != "FREQUENCY":
            self._store(case, acting)
        self._relate(case, step)

    def _relate(self, case: str, step: _Step) -> None:
        """Record what a step takes over from the general step before it."""
        model, asked = self.model, "PERTURBATION" in step.head.options
        preloaded = step.perturbs and model.has_loads(self._base)
        if not step.perturbs and self._large and model.has_loads(case):
            model.second_order[case] = step.head.place
        elif step.procedure == "BUCKLE" and model.has_loads(case):
            model.preloads[case] = self._preload(asked) if preloaded else {}
        elif preloaded and (self._large or (asked and self.mesh.is_calculix)):
            model.warn_of_stiffness(case)

    def _preload(self, asked: bool) -> dict[str, float]:
        """Return the preload: the general step before in Abaqus, but in CalculiX only if `asked` by PERTURBATION."""
        if not asked and self.mesh.is_calculix:
            return {}
        if not asked and not self.mesh.is_abaqus:
            words = f"{self._base} is a preload, as in Abaqus. CalculiX needs PERTURBATION for that."
            self.model.warn("preload", words)
        return {self._base: 1.0}

    def _acting(self, step: _Step, name: str) -> Values:
        blocks = [block for block in step.blocks if block.name == name and block.options.get("LOADCASE") != "2"]
        given = getattr(self, f"_{name.lower()}")(blocks)
        before = {} if _is_new(blocks) else self._lasting[name]
        if step.perturbs:
            before = dict.fromkeys(before, 0.0) if name == "BOUNDARY" else {}
            if name == "TEMPERATURE" and given and any(self._initial.values()):
                self.model.skip("*TEMPERATURE.perturbation", "the programs differ on whether it is a rise")
        if name == "DLOAD" and any(key[0] == "GRAV" for key in given):
            before = self._beside_new_gravity(before, given)
        return before | given

    def _beside_new_gravity(self, before: Values, given: Values) -> Values:
        """Return the earlier loads that stay. Gravity in a new direction replaces the old in Abaqus, not CalculiX."""
        others = {key: value for key, value in before.items() if key[0] != "GRAV" or key in given}
        if len(others) < len(before) and not (self.mesh.is_abaqus or self.mesh.is_calculix):
            self.model.warn(
                "gravity-adds", "this gravity adds to the earlier, as in CalculiX. Abaqus would replace it."
            )
        return others if self.mesh.is_abaqus else before

    def _store(self, case: str, acting: dict[str, Values]) -> None:
        model = self.model
        gravity = [size * np.array(key[1]) for key, size in acting["DLOAD"].items() if key[0] == "GRAV"]
        self.spread[case] = {key: size for key, size in acting["DLOAD"].items() if key[0] != "GRAV"}
        if acting["CLOAD"] or acting["DLOAD"]:
            model.forces[case] = model.in_global_axes([(*key, value) for key, value in acting["CLOAD"].items()])
        if gravity:
            model.gravity[case] = np.sum(gravity, axis=0)
        model.settlements[case] = [(*key, motion) for key, motion in acting["BOUNDARY"].items() if motion]
        model.heating[case] = {node: rise for (node,), rise in acting["TEMPERATURE"].items()}

    def _rows(self, blocks: list[Block]) -> Iterator[list[str]]:
        for block in blocks:
            self.model.at(block.place, f"*{block.name}")
            if block.name == "BOUNDARY" and block.options.get("TYPE", "DISPLACEMENT") != "DISPLACEMENT":
                self.model.skip("*BOUNDARY.TYPE", "it gives a velocity or an acceleration")
            yield from ([*row, "", "", ""] for row in block.rows)

    def _boundary(self, blocks: list[Block]) -> Values:
        """Return the held freedoms' motions. Freedoms above the sixth are warping and temperature."""
        held: Values = {}
        for target, first, last, value, *_ in self._rows(blocks):
            named = _NAMED.get(first)
            dofs = map(int, named) if named else range(max(whole(first), 0), min(whole(last or first), 6) + 1)
            nodes = self.mesh.named("NSET", target)
            held |= {(node, dof - 1): real(value) for dof in dofs for node in nodes}
        return held

    def _cload(self, blocks: list[Block]) -> Values:
        forces: Values = defaultdict(float)
        for target, dof, value, *_ in self._rows(blocks):
            for node in self.mesh.named("NSET", target):
                forces[node, whole(dof) - 1] += real(value)
        return forces

    def _dload(self, blocks: list[Block]) -> Values:
        loads: Values = defaultdict(float)
        mesh = self.mesh
        heavy = mesh.elements.keys() | {k for k, element in mesh.grounded.items() if element.kind == "MASS"}
        for target, kind, value, *rest in self._rows(blocks):
            name = f"*DLOAD.{kind}"
            loaded = heavy & set(mesh.named("ELSET", target)) if target else heavy
            if not loaded:
                self.model.omit(name)  # it acts on elements that are noted themselves
            elif not self.model.wants(name):
                continue
            elif why := self._fault(kind, loaded, heavy):
                self.model.skip(name, why)
            elif kind == "GRAV":
                towards = unit(vector([real(x) for x in rest])).round(DIGITS)
                loads[kind, tuple(towards)] += real(value)
            else:
                for number in sorted(loaded):
                    loads[number, kind] += real(value)
        return loads

    def _fault(self, kind: str, loaded: set[int], heavy: set[int]) -> str:
        if kind == "GRAV":
            return "" if loaded == heavy else "it acts on only some of the members and masses"
        if kind not in ("PX", "PY", "PZ", "P1", "P2"):
            return "only gravity and even forces per length are read"
        if not all(k in self.mesh.elements and self.mesh.elements[k].bends for k in loaded):
            return "only a beam takes a force per length"
        if kind in ("P1", "P2") and not self.mesh.is_abaqus:
            return "it is a force per length in Abaqus, and a pressure in CalculiX"
        return ""

    def _temperature(self, blocks: list[Block]) -> Values:
        rises: Values = {}
        at_points = any(block.options.get("TEMPERATURE") == "VALUES" for block, _ in self.mesh.each("BEAMSECTION"))
        for target, value, *more in self._rows(blocks):
            if any(real(text) != real(value) * at_points for text in more if text):
                self.model.skip("*TEMPERATURE.gradient", "a member is equally warm across its section")
            rises |= {(node,): real(value) - self._initial.get(node, 0.0) for node in self.mesh.named("NSET", target)}
        return rises

    def _initial_temperatures(self) -> dict[int, float]:
        initial: dict[int, float] = {}
        for block, scope in self.mesh.each("INITIALCONDITIONS"):
            if (kind := block.options["TYPE"]) != "TEMPERATURE":
                self.model.skip(f"*INITIALCONDITIONS.{kind}")
                continue
            for target, value, *_ in self._rows([block]):
                initial |= dict.fromkeys(self.mesh.named("NSET", target, scope), real(value))
        return initial


def _is_new(blocks: list[Block]) -> bool:
    return bool(blocks) and blocks[0].options.get("OP") == "NEW"
