"""What the readers of finite-element models gather, and its conversion to a Drawing."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from math import pi
from pathlib import Path

import numpy as np

from lattice2shell.arrays import Floats, Ints, unit
from lattice2shell.errors import InputError
from lattice2shell.lattice.conditions import Yielding
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.model.profiles import shaped
from lattice2shell.model.schema import CrossSection
from lattice2shell.model.text import read_text
from lattice2shell.readers.clean import drawn
from lattice2shell.structure import Profile

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "in": 0.0254}
_NEWTONS = {"N": 1.0, "kN": 1e3, "lbf": 4.4482216152605, "kip": 4448.2216152605}
UNITS = {f"{length}-{force}": (L, F) for length, L in METRES.items() for force, F in _NEWTONS.items()}
DEEPEST, MOST_LINES = 8, 10**8  # of files within files
Vector = tuple[float, ...]


@dataclass
class Gathered:
    path: Path
    nodes: dict[int, Vector] = field(default_factory=dict)
    members: list[tuple[int, int, int, str]] = field(default_factory=list)  # id, ends, group
    up: dict[int, Floats] = field(default_factory=dict)  # local z, by member id
    profiles: dict[str, Profile] = field(default_factory=dict)
    beams: set[str] = field(default_factory=set)  # the groups that are not pinned
    fixed: list[tuple[int, int]] = field(default_factory=list)  # node, freedom from 0
    forces: dict[str, list[tuple[int, int, float]]] = field(default_factory=lambda: defaultdict(list))
    gravity: dict[str, Floats] = field(default_factory=dict)
    springs: list[tuple[int, int, float]] = field(default_factory=list)  # to the ground
    settlements: dict[str, list[tuple[int, int, float]]] = field(default_factory=dict)
    heating: dict[str, float] = field(default_factory=dict)
    unread: dict[str, str] = field(default_factory=dict)

    def skip(self, name: str, place: str) -> None:
        """Note something that would change the answer."""
        self.unread.setdefault(name, place)

    def drawing(self) -> Drawing:
        rows = {node: k for k, node in enumerate(self.nodes)}

        def row(node: int) -> int:
            if node not in rows:
                raise InputError(f"{self.path}: node {node} is used but not defined. Is part of the model missing?")
            return rows[node]

        numbers = [member[0] for member in self.members]
        if len(set(numbers)) < len(numbers) or max(map(abs, [0, *numbers, *rows])) >= 2**63:
            raise InputError(f"{self.path}: an element's number is used twice, or a number is too great. Renumber.")
        if not self.members and self.unread:
            raise InputError(f"{self.path}: it holds no bars or beams, but {', '.join(list(self.unread)[:6])}.")
        ends: Ints = np.array([(row(a), row(b)) for _, a, b, _ in self.members])
        xyz = np.array(list(self.nodes.values()))
        found = drawn(self.path, xyz, ends, [member[3] for member in self.members], {})
        fixed = np.zeros((len(xyz), 6), bool)
        loads = [entry for part in (*self.forces.values(), *self.settlements.values(), self.springs) for entry in part]
        if wrong := [(node, dof) for node, dof, *_ in [*self.fixed, *loads] if not 0 <= dof < 6]:
            raise InputError(f"{self.path}: node {wrong[0][0]} has no freedom {wrong[0][1] + 1}. Use 1 to 6.")
        values: list = [[value for *_, value in loads], *self.gravity.values(), *self.up.values()]
        if not (np.abs(np.concatenate(values)) < 1e30).all():
            raise InputError(f"{self.path}: a load or a beam's direction is no finite number. Mend it.")
        for node, dof in self.fixed:
            fixed[row(node), dof] = True

        def at_nodes(entries: list[tuple[int, int, float]]) -> Floats:
            total = np.zeros((len(xyz), 6))
            for node, dof, value in entries:
                total[row(node), dof] += value
            return total

        if any(stiffness < 0 for *_, stiffness in self.springs):
            raise InputError(f"{self.path}: a spring is below zero. Check its sign.")
        moved = {case: at_nodes(entries) for case, entries in self.settlements.items() if entries}
        return replace(
            found,
            node_ids=np.array(list(self.nodes)),
            member_ids=np.array(numbers),
            numbered=True,
            profiles=self.profiles,
            connections={name: "rigid" if name in self.beams else "pinned" for name in found.groups},
            up=np.array([self.up.get(member[0], np.zeros(3)) for member in self.members]),
            fixed=fixed,
            forces={case: at_nodes(entries) for case, entries in self.forces.items()},
            yielding=Yielding(at_nodes(self.springs) if self.springs else None, moved, self.heating),
            gravity=self.gravity,
            unread=self.unread,
            lacking=tuple(name for name in found.groups if name not in self.profiles),
        )


def lines_of(path: Path, encoding: str | None, include: re.Pattern[str], depth: int = 0) -> list[tuple[str, str]]:
    """Each line in capitals, with its place. A line that matches `include` gives way to the file that it names."""
    found = []
    for number, line in enumerate(read_text(path, encoding)[0].split("\n"), start=1):
        place = f"{path.name}, line {number}"
        if (named := include.match(line)) is None:
            found.append((line.upper(), place))
        elif depth >= DEEPEST or len(found) > MOST_LINES:
            raise InputError(f"{place}: the files include each other, or are too long together. Mend that.")
        elif not (other := path.parent / named[1].strip().replace("\\", "/")).is_file():
            raise InputError(f"{place}: it includes {other}, which is not there. Put it beside the deck.")
        else:
            found += lines_of(other, encoding, include, depth + 1)
    return found


def with_mass(profile: Profile, per_length: float) -> Profile:
    return replace(profile, density=profile.density + per_length / profile.A) if per_length else profile


def of_shape(material: Profile, shape: str, **sizes: float) -> Profile:
    return shaped(material, CrossSection.model_validate({"material": "", "shape": shape, **sizes}))


def principal(about_y: float, about_z: float, product: float) -> tuple[float, float, float]:
    """The principal Iy and Iz, and the angle from y towards z by which their axes are turned. `product` is ∫yz dA."""
    if not product:
        return about_y, about_z, 0.0
    angle, mean = np.arctan2(2 * product, about_z - about_y) / 2, (about_y + about_z) / 2
    radius = float(np.hypot((about_z - about_y) / 2, product))
    return mean - radius, mean + radius, float(angle)


def local_z(along: Floats, y: Floats, angle: float) -> Floats:
    """From a vector in the member's x-y plane, for a section that is turned by `angle`."""
    z = unit(np.cross(along, y))
    return np.cos(angle) * z - np.sin(angle) * unit(np.cross(z, along))


def real(text: str) -> float:
    """A field as a number, which a blank is too."""
    if not abs(value := float(text.replace("D", "E") or 0)) < 1e30:
        raise ValueError(f"{text} is no finite number")
    return value


def tube(material: Profile, outer: float, inner: float) -> Profile:
    """From its radii."""
    if not 0 <= inner < outer:
        raise ValueError(f"a tube has the radii {outer:g} and {inner:g}")
    I = pi * (outer**4 - inner**4) / 4
    return replace(material, A=pi * (outer**2 - inner**2), Iy=I, Iz=I, J=2 * I, fibre=(outer, outer), shape="tube")


def converted(drawing: Drawing, source: str, target: str) -> Drawing:
    L, F = np.divide(UNITS[source], UNITS[target])
    profiles = {
        name: replace(
            p, E=p.E * F / L**2, A=p.A * L**2, Iy=p.Iy * L**4, Iz=p.Iz * L**4, J=p.J * L**4,
            density=p.density * F / L**4, fibre=(p.fibre[0] * L, p.fibre[1] * L),
            own_G=p.own_G * F / L**2, shear_area=(p.shear_area[0] * L**2, p.shear_area[1] * L**2),
        )
        for name, p in drawing.profiles.items()
    }  # fmt: skip
    forces = {case: values * np.repeat([F, F * L], 3) for case, values in drawing.forces.items()}
    gravity = {case: g * L for case, g in drawing.gravity.items()}
    sizes = {
        key: values * L ** (1 + (key == "A")) if key in drawing.plain_sizes else values
        for key, values in drawing.sizes.items()
    }
    yielding = drawing.yielding.mapped(lambda k: k * np.repeat([F / L, F * L], 3), lambda u: u * np.repeat([L, 1], 3))
    return replace(
        drawing, yielding=yielding, sizes=sizes, xyz=drawing.xyz * L, profiles=profiles, forces=forces, gravity=gravity
    )
