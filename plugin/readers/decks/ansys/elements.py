"""Read the links, beams and point masses of an MAPDL archive, with their sections."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from lattice2shell.arrays import ROUND_OFF, Floats, cross
from lattice2shell.readers.decks.gathered import Gathered, Mass
from lattice2shell.readers.decks.shapes import NOT_SYMMETRIC, is_bent, of_shape, tube, with_mass
from lattice2shell.readers.decks.text import Defined, Unusable
from lattice2shell.structure import Profile

LINKS, BEAMS, MASS, MESH_ONLY = (8, 180), (188, 189, 288), 21, 200
LINK8, BEAM189 = 8, 189  # the link with real constants for a section, and the beam with a middle node
_SHELLS_AND_SOLIDS = (41, 42, 43, 45, 63, 65, 82, 92, 93, 95, 153, 154, 181, 182, 183, 185, 186, 187, 190, 281, 285)
_EQUATIONS = (170, 173, 174, 175, 177, 184)  # contact and rigid links
# The options that choose only the output, the shape functions, or how a section thins as it stretches.
_IDLE_KEYS = {8: (), 180: (2,), 188: (2, 3, 4, 6, 7, 9, 11, 13, 15), 288: (3, 4, 6, 7, 8, 9, 11, 12, 15)}
_IDLE_KEYS[189] = _IDLE_KEYS[188]
VERTICAL = 1e-4  # the slope from z below which MAPDL takes a beam for vertical


class Element(NamedTuple):
    number: int
    material: int
    type: int
    constants: int
    section: int
    nodes: list[int]
    dead: int = 0


@dataclass
class BeamSection:
    shape: str = ""
    data: list[float] = field(default_factory=list)
    control: list[float] = field(default_factory=lambda: [0.0] * 4)
    of_members: bool = False  # and not of shells


@dataclass
class Database:
    """What the commands define, by number."""

    types: Defined[int, int] = field(default_factory=lambda: Defined("element type"))
    keys: dict[tuple[int, int], tuple[int, str, str]] = field(default_factory=dict)  # value, command and place
    materials: dict[int, dict[str, float]] = field(default_factory=lambda: defaultdict(dict))
    constants: Defined[int, list[float]] = field(default_factory=lambda: Defined("the set of real constants"))
    sections: dict[int, BeamSection] = field(default_factory=dict)
    elements: list[Element] = field(default_factory=list)

    def key(self, kind: int, number: int) -> int:
        return self.keys.get((kind, number), (0,))[0]

    def numbers(self, *types: int) -> set[int]:
        return {element.number for element in self.elements if self.types[element.type] in types}


def add_elements(model: Gathered, data: Database, used: set[int]) -> None:
    """Add the elements to the model. `used` are the nodes that are held, loaded or heated."""
    used = used.union(*(element.nodes[:2] for element in data.elements))
    spare = max([0, *(element.number for element in data.elements)])  # second halves get numbers after it
    for element in data.elements:
        model.at(f"{model.path.name}, element {element.number}", "it")
        kind = data.types[element.type]
        if element.dead:
            model.skip("killed elements")
        elif kind in LINKS + BEAMS:
            spare = _members(model, data, element, used, spare)
        elif kind == MASS and model.wants(f"type {kind}"):
            _mass(model, data, element)
        elif kind in _SHELLS_AND_SOLIDS + _EQUATIONS:
            model.omit(f"type {kind}", ties=kind in _EQUATIONS)
        elif kind != MESH_ONLY:
            model.skip(f"type {kind}")
    _note_options(model, data)


def _note_options(model: Gathered, data: Database) -> None:
    in_use = {element.type for element in data.elements}
    for (number, key), (value, name, place) in data.keys.items():
        if value and number in in_use and key not in _IDLE_KEYS.get(data.types[number], (key,)):
            model.skip(name, f"option {key} of type {data.types[number]} changes the element", place)


def _members(model: Gathered, data: Database, element: Element, used: set[int], spare: int) -> int:
    """Add an element's members, and return the last spare number that is taken."""
    kind = data.types[element.type]
    section = f"constants {element.constants}" if kind == LINK8 else element.section
    group = f"{'beam' if kind in BEAMS else 'link'} {section} material {element.material}"
    joints, towards = _joints(model, element, kind, used)
    for k, ends in enumerate(pairwise(joints)):
        number = spare + 1 if k else element.number
        model.members.append((number, *ends, group))
        if kind in BEAMS:
            model.beams.add(group)
            model.up[number] = _local_z(model, *ends, towards)
            # A linear element takes its weight at its nodes.
            model.weight_on_members |= kind == BEAM189 or data.key(element.type, 3) > 0
    if group not in model.profiles and group not in model.lacking:
        model.add_section(group, profile := _profile(data, element))
        if kind in BEAMS and isinstance(profile, Profile) and min(profile.shear_area) == inf:
            model.sheared.add(group)
    return spare + len(joints) - 2


def _joints(model: Gathered, element: Element, kind: int, used: set[int]) -> tuple[list[int], int]:
    """Return an element's ends, with a middle node that is used or off their line, and its orienting node or 0."""
    first, second, third, fourth = [*element.nodes, 0, 0, 0, 0][:4]
    if kind != BEAM189:
        return [first, second], third
    if third in used or is_bent(*map(model.point, (first, third, second))):
        return [first, third, second], fourth
    return [first, second], fourth


def _local_z(model: Gathered, first: int, second: int, towards: int) -> Floats:
    """Return a beam's local z. By default y is level, or global y for a vertical beam."""
    if towards:
        return model.point(towards) - model.point(first)
    along = model.point(second) - model.point(first)
    level = cross(np.eye(3)[2], along)
    upright = np.abs(level).max() <= VERTICAL * np.abs(along).max()
    return cross(along, np.eye(3)[1] if upright else level)


def _mass(model: Gathered, data: Database, element: Element) -> None:
    values, form = [*data.constants[element.constants], *[0.0] * 6], data.key(element.type, 3)
    if form not in (0, 2) or data.key(element.type, 1):
        return model.skip(f"type {MASS}", "it is plane, or is given as a volume")
    amounts = values[:6] if form == 0 else values[:1] * 3 + [0.0] * 3
    model.masses.append(Mass(element.nodes[0], amounts, f"type {MASS}", model.place))


def _profile(data: Database, element: Element) -> Profile | str:
    m, section = data.materials[element.material], data.sections.get(element.section, BeamSection())
    plain = Profile("", m.get("EX", 0.0), m.get("PRXY", m.get("NUXY", 0.3)), 0.0)
    plain = replace(plain, density=m.get("DENS", 0.0), alpha=m.get("ALPX", 0.0), own_G=m.get("GXY", 0.0))
    kind, values = data.types[element.type], [*section.data, *[0.0] * 12]
    if kind in LINKS and (kind == LINK8 or section.shape != "LINK") and element.constants in data.constants:
        area, *more = data.constants[element.constants] or [0.0]  # as before links had sections
        return "it has real constants beside its area" if any(more) else replace(plain, A=area)
    if section.shape == "LINK":
        added_mass, one_way = section.control[:2]
        if one_way not in (0, 1):
            raise Unusable(f"section {element.section} takes only compression")
        return with_mass(replace(plain, A=values[0], tension_only=one_way == 1), added_mass)
    found = _shaped(plain, section.shape, values)
    return found if isinstance(found, str) else _with_controls(found, section)


def _with_controls(beam: Profile, section: BeamSection) -> Profile | str:
    """Apply SECCONTROL, which adds mass and gives a beam its stiffness in shear."""
    if section.shape == "PIPE":
        return with_mass(beam, section.control[0])
    along_z, _, along_y, added_mass = section.control
    if beam.G:
        beam = replace(beam, shear_area=(along_y / beam.G or inf, along_z / beam.G or inf))
    return with_mass(beam, added_mass)


def _shaped(material: Profile, shape: str, d: list[float]) -> Profile | str:
    if shape in ("CTUB", "CSOL"):
        return tube(material, d[1], d[0]) if shape == "CTUB" else tube(material, d[0], 0.0)
    if shape == "PIPE":
        return "it has a fluid or insulation" if any(d[5:8]) else tube(material, d[0] / 2, d[0] / 2 - d[1])
    if shape == "RECT":
        return of_shape(material, "rectangle", b=d[0], h=d[1])
    if shape == "HREC":
        return of_shape(material, "box", b=d[0], h=d[1], t=d[2]) if len(set(d[2:6])) == 1 else "its walls differ"
    if shape == "I":
        b, upper_b, h, tf, upper_tf, tw = d[:6]
        return of_shape(material, "I", b=b, h=h, tf=tf, tw=tw) if (b, tf) == (upper_b, upper_tf) else NOT_SYMMETRIC
    if shape == "ASEC":
        (A, Iy, Iyz, Iz, _, J), centroid, shear_centre = d[:6], d[6:8], d[8:10]
        return NOT_SYMMETRIC if Iyz or centroid != shear_centre else replace(material, A=A, Iy=Iy, Iz=Iz, J=J)
    return f"the shape {shape} is not read" if shape else "none is given"


def is_off_centre(section: BeamSection, location: str, offset: list[float]) -> bool:
    """Return whether SECOFFSET leaves the centroid. A box's origin is at a corner, and an I's under its web."""
    data = [*section.data, *[0.0] * 8]
    centre = {"HREC": [data[0] / 2, data[1] / 2], "I": [0.0, data[2] / 2], "ASEC": data[6:8]}.get(section.shape, [0, 0])
    node = offset if location.startswith("USER") else [0.0, 0.0] if location.startswith("ORIG") else centre
    return not np.allclose(node, centre, rtol=ROUND_OFF, atol=0)
