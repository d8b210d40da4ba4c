"""CalculiX and Abaqus input: trusses, beams, their sections, supports and loads, flat or in parts.

Each keyword and parameter is used, or is known to change nothing, or is noted as unread.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from lattice2shell.arrays import Floats, norm, unit
from lattice2shell.errors import InputError
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.model.limits import MAX_MEMBERS
from lattice2shell.model.schema import LatticeTable
from lattice2shell.readers.abaqus_sections import Block, section
from lattice2shell.readers.finite_elements import Gathered, lines_of, local_z, real
from lattice2shell.structure import Profile

_INCLUDE = re.compile(r"""\*\s*INCLUDE\s*,\s*INPUT\s*=\s*"?([^",]+)""", re.IGNORECASE)
_HARMLESS = re.compile(
    "HEADING|STATIC|FREQUENCY|BUCKLE|(END)?ASSEMBLY|ENDINSTANCE|RESTART|MONITOR|CONTROLS|TIMEPOINTS|AMPLITUDE|SURFACE|"
    "ORIENTATION|CONDUCTIVITY|SPECIFICHEAT|DAMPING|(SHELL|MEMBRANE)SECTION|.*(PRINT|FILE|OUTPUT)"
)
_PARAMETERS = {
    "NODE": "NSET", "ELEMENT": "TYPE ELSET", "NSET": "NSET GENERATE INSTANCE INTERNAL UNSORTED",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED", "MATERIAL": "NAME", "ELASTIC": "TYPE", "DENSITY": "",
    "EXPANSION": "TYPE ZERO", "SYSTEM": "", "SOLIDSECTION": "ELSET MATERIAL ORIENTATION",
    "BEAMSECTION": "ELSET MATERIAL SECTION TEMPERATURE POISSON ORIENTATION",
    "BEAMGENERALSECTION": "ELSET MATERIAL SECTION DENSITY POISSON ZERO", "BOUNDARY": "OP TYPE", "CLOAD": "OP",
    "DLOAD": "OP", "STEP": "NAME NLGEOM INC PERTURBATION UNSYMM", "ENDSTEP": "", "INSTANCE": "NAME PART",
    "SPRING": "ELSET", "INITIALCONDITIONS": "TYPE", "TEMPERATURE": "OP",
}  # fmt: skip
_NAMED = {
    "ENCASTRE": "123456", "PINNED": "123", "XSYMM": "156", "YSYMM": "246", "ZSYMM": "345",
    "XASYMM": "234", "YASYMM": "135", "ZASYMM": "126",
}  # fmt: skip
_LINE = re.compile(r"T([23])D([23])H?|(?:B|PIPE)([23])([123])[RH]?")
STRAIGHT = 1e-3  # of its length: a middle node that is nearer to the chord is no joint


@dataclass(frozen=True)
class _Scope:
    """Where nodes, elements and sets are being defined: at the top, or in an instance."""

    prefix: str = ""
    shift: int = 0  # of its numbers
    origin: Floats = field(default_factory=lambda: np.zeros(3))
    axes: Floats = field(default_factory=lambda: np.eye(3))  # as rows
    label: str = ""  # before the names of its groups


@dataclass(frozen=True)
class _Element:
    nodes: list[int]  # along it
    bends: bool
    group: str
    towards: int | None  # the node that orients it


def read(path: Path, table: LatticeTable) -> Drawing:
    blocks, parts = _blocks(lines_of(path, table.encoding, _INCLUDE))
    reader = _Reader(Gathered(path), parts)
    try:
        for block in blocks:
            reader.take(block)
        return reader.finish()
    except InputError:
        raise
    except (ValueError, KeyError, IndexError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else " ".join(str(error).split())[:200]
        raise InputError(
            f"{path.parent / reader.block.place}: *{reader.block.name} cannot be used ({cause}). Mend it."
        ) from error


def _blocks(lines: list[tuple[str, str]]) -> tuple[list[Block], dict[str, list[Block]]]:
    """Those outside any part, and those of each part."""
    outside: list[Block] = []
    parts: dict[str, list[Block]] = {}
    into, rows = outside, list[list[str]]()
    for whole, place in lines:
        line = re.sub(r'[ \t"]', "", whole)
        if line.startswith("*") and not line.startswith("**"):
            name, *pairs = line[1:].split(",")
            options, rows = dict(pair.partition("=")[::2] for pair in pairs if pair), []
            if name in ("PART", "ENDPART"):
                into = parts.setdefault(options.get("NAME", ""), []) if name == "PART" else outside
            else:
                into.append(Block(name, options, rows, place))
        elif line.strip(",") and not line.startswith("**"):
            rows.append(line.rstrip(",").split(","))
    return outside, parts


class _Reader:
    def __init__(self, model: Gathered, parts: dict[str, list[Block]]) -> None:
        self.model, self.block, self._parts = model, Block("", {}, [], model.path.name), parts
        self._scope, self._instances = _Scope(), dict[str, _Scope]()
        self._local = _Scope()  # the system in which nodes are given
        self._sets: dict[tuple[str, str], list[int]] = defaultdict(list)
        self._elements: dict[int, _Element] = {}
        self._materials: dict[str, Profile] = {}
        self._sections: list[tuple[Block, _Scope]] = []
        self._step, self._alone = 0, False
        # Within a step loads add up, and a later step replaces them. A key is a node and freedom, or a direction.
        self._lasting: dict[str, dict[tuple, float]] = {
            name: {} for name in ("CLOAD", "DLOAD", "BOUNDARY", "TEMPERATURE")
        }
        self._initial: dict[int, float] = {}  # temperatures
        self._grounded: dict[int, int] = {}  # the node of each SPRING1
        self._added: dict[str, dict[tuple, float]] = {}

    def take(self, block: Block) -> None:
        self.block, name = block, block.name
        self._alone |= name in ("BUCKLE", "FREQUENCY")
        if name == "ENDINSTANCE":
            self._scope = _Scope()
        if name not in _PARAMETERS:
            return None if _HARMLESS.fullmatch(name) else self.model.skip(f"*{name}", block.place)
        for option, value in block.options.items():
            if option not in _PARAMETERS[name].split() and not (option.startswith("OFFSET") and not real(value)):
                self.model.skip(f"*{name}.{option}", block.place)
        if name.endswith("SECTION"):
            self._sections.append((block, self._scope))
        elif name == "STEP":
            self._begin(block)
        elif name in ("ELASTIC", "DENSITY", "EXPANSION"):
            self._constants(block)
        else:
            getattr(self, "_set" if name.endswith("SET") else f"_{name.lower()}")(block)

    def _named(self, kind: str, text: str, scope: _Scope | None = None) -> list[int]:
        scope, (instance, _, rest) = scope or self._scope, text.partition(".")
        if rest and instance in self._instances:
            scope, text = self._instances[instance], rest
        if text.isdigit():
            return [int(text) + scope.shift]
        if (kind, scope.prefix + text) not in self._sets:
            raise ValueError(f"there is no set {text}")
        return self._sets[kind, scope.prefix + text]

    def _instance(self, block: Block) -> None:
        """It is moved, and then turned about an axis through two points."""
        highest = max([0, *self.model.nodes, *self._elements])
        origin, axes = np.array([*block.numbers(0), 0.0, 0.0, 0.0][:3]), np.eye(3)
        if turn := block.numbers(1):
            a, b = np.array(turn[:3]), np.array(turn[3:6])
            axes = Rotation.from_rotvec(turn[6] * unit(b - a), degrees=True).as_matrix().T
            origin = a + (origin - a) @ axes
        name, part = block.options["NAME"], block.options["PART"]
        shift, label = 10 ** len(str(highest)) * bool(highest), f"{part}." * (len(self._parts) > 1)
        if len(self._instances) > 1:  # so that the numbers grow evenly
            step = list(self._instances.values())[1].shift
            shift = (highest // step + 1) * step
        self._scope = self._instances[name] = _Scope(f"{name}.", shift, origin, axes, label)
        for each in self._parts[part]:
            self.take(each)

    def _system(self, block: Block) -> None:
        first, second = block.numbers(0), block.numbers(1)
        origin, axes = np.array([*first, 0.0, 0.0, 0.0][:3]), np.eye(3)
        if len(first) > 3:
            x = np.array(first[3:6]) - origin
            z = unit(np.cross(x, np.array(second[:3]) - origin)) if second else np.eye(3)[2]
            x = unit(x - (x @ z) * z)
            axes = np.array([x, np.cross(z, x), z])
        self._local = _Scope(origin=origin, axes=axes)

    def _node(self, block: Block) -> None:
        scope, numbers = self._scope, [int(row[0]) + self._scope.shift for row in block.rows]
        if any(real(value) for row in block.rows for value in row[4:]):
            self.model.skip("*NODE.normals", block.place)
        given = np.array([[real(x) for x in [*row[1:], "", "", ""][:3]] for row in block.rows]).reshape(-1, 3)
        xyz = scope.origin + (self._local.origin + given @ self._local.axes) @ scope.axes
        self.model.nodes |= dict(zip(numbers, map(tuple, xyz.tolist()), strict=True))
        self._sets["NSET", scope.prefix + block.options.get("NSET", "")] += numbers

    def _element(self, block: Block) -> None:
        scope, kind, group = self._scope, block.options["TYPE"], block.options.get("ELSET", "default")
        self._sets["ELSET", scope.prefix + group] += [int(row[0]) + scope.shift for row in block.rows]
        if kind == "SPRING1":
            return self._grounded.update({int(row[0]) + scope.shift: int(row[1]) + scope.shift for row in block.rows})
        if (line := _LINE.fullmatch(kind)) is None:
            return self.model.skip(kind, block.place)
        bends, count = line[3] is not None, 3 if line[2] == "3" or line[4] == "2" else 2
        for row in block.rows:
            number, *nodes = (int(text) + scope.shift for text in row)
            if not count <= len(nodes) <= count + bends or number in self._elements:
                raise ValueError(f"element {row[0]} is defined twice, or has {len(nodes)} nodes")
            towards = nodes[count] if len(nodes) > count else None
            self._elements[number] = _Element(nodes[:count], bends, scope.label + group, towards)
            if "2" in (line[1], line[3]):  # it lies in a plane
                self.model.fixed += [(node, dof) for node in nodes[:count] for dof in (2, 3, 4)]

    def _set(self, block: Block) -> None:
        name, scope = block.name, self._instances.get(block.options.get("INSTANCE", ""), self._scope)
        members = self._sets[name, self._scope.prefix + block.options[name]]
        for row in block.rows:
            if "GENERATE" in block.options:
                numbers = range(int(row[0]) + scope.shift, int(row[1]) + scope.shift + 1, int([*row, "1"][2]))
                if numbers[5 * MAX_MEMBERS :]:
                    raise ValueError("the range is too long")
                members += numbers
            else:
                members += [k for text in row for k in self._named(name, text, scope)]

    def _material(self, block: Block) -> None:
        self._materials.pop(block.options["NAME"], None)
        self._materials[block.options["NAME"]] = Profile("", 0.0, 0.0, 0.0)

    def _constants(self, block: Block) -> None:
        if len(block.rows) > 1 or not block.options.get("TYPE", "ISO").startswith("ISO"):
            return self.model.skip(f"*{block.name}", block.place)  # it is anisotropic, or varies with temperature
        keys = {"ELASTIC": ("E", "nu"), "DENSITY": ("density",), "EXPANSION": ("alpha",)}[block.name]
        values: dict = dict(zip(keys, block.numbers(0), strict=False))
        name = list(self._materials)[-1]
        self._materials[name] = replace(self._materials[name], **values)

    def _boundary(self, block: Block) -> None:
        held = []
        if block.options.get("TYPE", "DISPLACEMENT") != "DISPLACEMENT":
            self.model.skip("*BOUNDARY.TYPE", block.place)
        for row in block.rows:
            named = _NAMED.get(row[1])
            dofs = map(int, named) if named else range(int(row[1]), min(int([*row, ""][2] or row[1]), 6) + 1)
            own = [(node, dof - 1) for dof in dofs for node in self._named("NSET", row[0])]
            held += own
            moved = self._added["BOUNDARY"] if self._added else self._lasting["BOUNDARY"]
            moved |= dict.fromkeys(own, real(row[3]) if len(row) > 3 else 0.0)
        anew = block.options.get("OP") == "NEW"
        if self._step > 1 and (set(held) != set(self.model.fixed) if anew else set(held) - set(self.model.fixed)):
            raise ValueError("the supports change between steps")
        self.model.fixed = held if anew else self.model.fixed + held

    def _spring(self, block: Block) -> None:
        nodes = [self._grounded[k] for k in self._named("ELSET", block.options["ELSET"]) if k in self._grounded]
        if nodes and len(block.rows) > 2:
            self.model.skip("*SPRING", block.place)  # it varies with temperature
        self.model.springs += [(node, int(block.rows[0][0]) - 1, real(block.rows[1][0])) for node in nodes]

    def _initialconditions(self, block: Block) -> None:
        if block.options["TYPE"] != "TEMPERATURE":
            return self.model.skip(f"*INITIALCONDITIONS.{block.options['TYPE']}", block.place)
        self._initial |= {node: real(row[1]) for row in block.rows for node in self._named("NSET", row[0])}

    def _temperature(self, block: Block) -> None:
        if any(real(gradient) for row in block.rows for gradient in row[2:]):
            self.model.skip("*TEMPERATURE.gradient", block.place)
        self._loading(block).update(
            {
                (node,): real(row[1]) - self._initial.get(node, 0.0)
                for row in block.rows
                for node in self._named("NSET", row[0])
            }
        )

    def _begin(self, block: Block) -> None:
        self._step, self._alone = self._step + 1, "PERTURBATION" in block.options
        self._added = {name: defaultdict(float) for name in self._lasting}

    def _cload(self, block: Block) -> None:
        added = self._loading(block)
        for row in block.rows:
            for node in dict.fromkeys(self._named("NSET", row[0])):
                added[node, int(row[1]) - 1] += real(row[2])

    def _dload(self, block: Block) -> None:
        added = self._loading(block)
        for row in block.rows:
            if row[1] == "GRAV" and (not row[0] or set(self._elements) <= set(self._named("ELSET", row[0]))):
                added[tuple(unit(np.array([real(x) for x in [*row[3:], "", ""][:3]])).round(12))] += real(row[2])
            else:
                self.model.skip(f"*DLOAD.{row[1]}", block.place)

    def _loading(self, block: Block) -> dict[tuple, float]:
        if not self._added:
            raise ValueError("it stands outside a step")
        if block.options.get("OP") == "NEW" and not self._alone:
            self._lasting[block.name] = {}
        return self._added[block.name]

    def _endstep(self, block: Block) -> None:
        """The loads of a perturbation step act alone, and do not last."""
        acting = {name: ({} if self._alone else before) | self._added[name] for name, before in self._lasting.items()}
        self._lasting, self._added, case = self._lasting if self._alone else acting, {}, f"step {self._step}"
        if acting["CLOAD"] or acting["DLOAD"]:
            self.model.forces[case] = [(node, dof, value) for (node, dof), value in acting["CLOAD"].items()]
        self.model.settlements[case] = [(node, dof, u) for (node, dof), u in acting["BOUNDARY"].items() if u]
        rises = {acting["TEMPERATURE"].get((node,), 0.0) for each in self._elements.values() for node in each.nodes}
        if len(rises) > 1:
            self.model.skip("*TEMPERATURE", block.place)  # it is not the same for all members
        elif any(rises):
            self.model.heating[case] = rises.pop()
        if acting["DLOAD"]:
            self.model.gravity[case] = np.array(list(acting["DLOAD"].values())) @ np.array(list(acting["DLOAD"]))

    def finish(self) -> Drawing:
        model = self.model
        given: dict[int, tuple[str, Floats, float]] = {}  # each element's group, first axis, and turn
        if self._added:
            raise ValueError("the last step has no *END STEP")
        for block, scope in self._sections:
            self.block = block
            group = scope.label + self.block.options["ELSET"]
            numbers = [k for k in self._named("ELSET", self.block.options["ELSET"], scope) if k in self._elements]
            if numbers:
                profile, first, angle = section(block, self._materials, bool(self._parts))
                given |= dict.fromkeys(numbers, (group, first @ scope.axes, angle))
                model.profiles |= {} if profile is None else {group: profile}
        used = {
            node
            for node, *_ in (*model.fixed, *model.springs, *(entry for case in model.forces.values() for entry in case))
        }
        used |= {node for element in self._elements.values() for node in (element.nodes[0], element.nodes[-1])}
        spare = max([0, *self._elements])
        for number, element in self._elements.items():
            group, first, angle = given.get(number, (element.group, np.array([0.0, 0.0, -1.0]), 0.0))
            nodes, xyz = element.nodes, np.array([model.nodes[node] for node in element.nodes])
            off = norm(np.cross(xyz[1] - xyz[0], xyz[-1] - xyz[0])) > STRAIGHT * norm(xyz[-1] - xyz[0]) ** 2
            if len(nodes) == 3 and not (element.bends and (off or nodes[1] in used)):
                nodes, xyz = nodes[::2], xyz[::2]
            first = first if element.towards is None else model.nodes[element.towards] - xyz[0]
            for k in range(len(nodes) - 1):
                spare += k
                model.members.append((spare if k else number, nodes[k], nodes[k + 1], group))
                if element.bends:
                    model.beams.add(group)
                    model.up[spare if k else number] = local_z(xyz[k + 1] - xyz[k], first, angle)
        return model.drawing()
