"""Read the materials and sections of an .inp deck. Their first axis is our y, and their second our z."""

from dataclasses import dataclass, field, replace

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.readers.decks.abaqus.keywords import BEHAVIOURS
from lattice2shell.readers.decks.abaqus.mesh import AbaqusMesh
from lattice2shell.readers.decks.abaqus.text import Block, vector
from lattice2shell.readers.decks.gathered import Gathered
from lattice2shell.readers.decks.shapes import NOT_SYMMETRIC, of_shape, principal, tube
from lattice2shell.readers.decks.text import Defined, Unusable, real
from lattice2shell.structure import Profile

_SIZES = {"PIPE": 2, "CIRC": 1, "RECT": 2, "BOX": 6, "I": 7, "GENERAL": 5}
_CONSTANTS = {"ELASTIC": ("E", "nu"), "DENSITY": ("density",), "EXPANSION": ("alpha",)}
DOWN = np.array([0.0, 0.0, -1.0])  # the first axis by default, and of every plane beam


@dataclass(frozen=True)
class SectionCard:
    group: str
    first: Floats = field(default_factory=lambda: DOWN)  # axis
    angle: float = 0.0  # from that to the principal axes


def sections_of(mesh: AbaqusMesh) -> dict[int, SectionCard]:
    """Return the section of each element, and put the groups' profiles into the model."""
    model, materials, given = mesh.model, _materials(mesh), dict[int, SectionCard]()
    for block, scope in mesh.each("SOLIDSECTION", "BEAMSECTION", "BEAMGENERALSECTION"):
        name = block.options["ELSET"]
        if not (numbers := [k for k in mesh.named("ELSET", name, scope) if k in mesh.elements]):
            continue
        group, plane = scope.label + name, all(mesh.elements[k].plane for k in numbers)
        sizes, direction, elastic = _lines(block, mesh.is_abaqus)
        if "MATERIAL" in block.options or block.name != "BEAMGENERALSECTION":
            material = _material(model, materials[block.options["MATERIAL"]])
        else:
            material = _own_material(model, block, elastic)
        model.at(block.place, f"*{block.name}")
        profile, angle = _profile(block, material, sizes, plane, mesh.is_abaqus)
        model.add_section(group, profile)
        first = DOWN if plane else (vector(direction) if any(direction) else DOWN) @ scope.axes
        given |= dict.fromkeys(numbers, SectionCard(group, first, angle))
    return given


def _lines(block: Block, is_abaqus: bool) -> tuple[list[float], list[float], list[list[float]]]:
    """Return the sizes, the first axis and the further lines. In Abaqus a blank line means the default axis."""
    lines = [[real(text) for text in line] for line in block.lines]
    filled = [line for line in lines if line]
    gap = len(filled) == 2 and not lines[lines.index(filled[0]) + 1]
    if gap and (is_abaqus or "MATERIAL" not in block.options or len(filled[1]) < 3):
        filled.insert(1, [])
    sizes, direction, *rest = filled + [[]] * (2 - len(filled))
    return sizes, direction, rest


def _materials(mesh: AbaqusMesh) -> Defined[str, list[Block]]:
    materials, own = Defined[str, list[Block]]("material"), None
    for block, _ in mesh.each("MATERIAL", *_CONSTANTS, *BEHAVIOURS):
        if block.name == "MATERIAL":
            own = materials[block.options["NAME"]] = []
        elif own is None:
            raise Unusable("it stands before any *MATERIAL")
        else:
            own.append(block)
    return materials


def _material(model: Gathered, blocks: list[Block]) -> Profile | str:
    """Return the material as a profile, or why it has no modulus."""
    values: dict = {"E": 0.0, "nu": 0.0}
    for block in blocks:
        model.at(block.place, f"*{block.name}")
        if not (why := _fault(block)):
            values.update(zip(_CONSTANTS[block.name], block.numbers(0), strict=False))
        elif block.name == "ELASTIC":
            return f"its *ELASTIC cannot be taken, as {why}"
        else:
            model.skip(f"*{block.name}", why)
    return Profile("", A=0.0, **values)


def _fault(block: Block) -> str:
    if block.name in BEHAVIOURS:
        return "a file's material is taken as linear elastic"
    if not block.options.get("TYPE", "ISO").startswith("ISO"):
        return "it is not isotropic"
    constants = {tuple(map(real, row[: len(_CONSTANTS[block.name])])) for row in block.rows}
    return "it varies with the temperature" if len(constants) > 1 else ""


def _own_material(model: Gathered, block: Block, lines: list[list[float]]) -> Profile:
    if not lines:
        raise Unusable("its third line, with E and G, is missing")
    if any(line[:3] != lines[0][:3] for line in lines):
        model.skip(f"*{block.name}.temperatures", "its constants vary with the temperature")
    E, G, alpha = vector(lines[0]).tolist()
    return Profile("", E, 0.3, 0.0, density=real(block.options.get("DENSITY", "")), alpha=alpha, own_G=G)


def _profile(
    block: Block, material: Profile | str, sizes: list[float], plane: bool, is_abaqus: bool
) -> tuple[Profile | str, float]:
    """Return the profile, or why there is none; and the turn to its principal axes."""
    shape = block.options.get("SECTION", "GENERAL")
    if isinstance(material, str):
        return material, 0.0
    if block.name == "SOLIDSECTION":
        return replace(material, A=sizes[0] if sizes else 1.0), 0.0
    if shape == "GENERAL" and plane:
        sizes = _in_space(sizes)
    if len(sizes) < _SIZES.get(shape, 0):
        raise Unusable(f"a {shape} section takes {_SIZES[shape]} numbers, and this has {len(sizes)}")
    if shape == "GENERAL" and block.name == "BEAMGENERALSECTION":
        Iy, Iz, angle = principal(sizes[1], sizes[3], sizes[2])
        return replace(material, A=sizes[0], Iy=Iy, Iz=Iz, J=sizes[4]), angle
    return _shaped(shape, material, sizes, is_abaqus or "MATERIAL" not in block.options), 0.0


def _in_space(sizes: list[float]) -> list[float]:
    """Fill in a plane beam's general section. It need give only A and I11, since it is held against the rest."""
    if len(sizes) < 2:
        return sizes
    A, I11, _, I22, J = [*sizes, 0.0, 0.0, 0.0][:5]
    return [A, I11, 0.0, I22 or I11, J or 2 * I11]


def _shaped(shape: str, material: Profile, sizes: list[float], is_abaqus: bool) -> Profile | str:
    if shape == "PIPE":
        return tube(material, sizes[0], sizes[0] - sizes[1])
    if shape == "CIRC" and len(sizes) > 1:
        return tube(material, sizes[0] / 2, 0.0) if sizes[0] == sizes[1] else "an ellipse is not read"
    if shape == "CIRC":
        doubt = "one size of a circle is a radius in Abaqus, but not in CalculiX"
        return tube(material, sizes[0], 0.0) if is_abaqus else doubt
    if shape == "RECT":
        return of_shape(material, "rectangle", b=sizes[0], h=sizes[1])
    if shape == "BOX":
        even = len(set(sizes[2:])) == 1
        return of_shape(material, "box", b=sizes[0], h=sizes[1], t=sizes[2]) if even else "its walls differ"
    if shape == "I" and np.allclose(sizes[0:5:2], [sizes[1] / 2, sizes[3], sizes[5]], atol=0):
        return of_shape(material, "I", h=sizes[1], b=sizes[2], tf=sizes[4], tw=sizes[6])
    return f"{NOT_SYMMETRIC}, or lies off its nodes" if shape == "I" else f"the shape {shape} is not read"
