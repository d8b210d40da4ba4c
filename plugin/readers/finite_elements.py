"""What the readers of finite-element models gather, and its conversion to a Drawing."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from math import pi
from pathlib import Path

import numpy as np

from lattice2shell.arrays import Floats, Ints
from lattice2shell.errors import InputError
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.readers.clean import drawn
from lattice2shell.structure import Profile

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "in": 0.0254}
_NEWTONS = {"N": 1.0, "kN": 1e3, "lbf": 4.4482216152605, "kip": 4448.2216152605}
UNITS = {f"{length}-{force}": (L, F) for length, L in _METRES.items() for force, F in _NEWTONS.items()}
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
    left_out: Counter[str] = field(default_factory=Counter)

    def drawing(self) -> Drawing:
        rows = {node: k for k, node in enumerate(self.nodes)}

        def row(node: int) -> int:
            if node not in rows:
                raise InputError(f"{self.path}: node {node} is used but not defined. Is part of the model missing?")
            return rows[node]

        numbers = [member[0] for member in self.members]
        if len(set(numbers)) < len(numbers) or max(map(abs, [0, *numbers, *rows])) >= 2**63:
            raise InputError(f"{self.path}: an element's number is used twice, or a number is too great. Renumber.")
        ends: Ints = np.array([(row(a), row(b)) for _, a, b, _ in self.members])
        xyz = np.array(list(self.nodes.values()))
        found = drawn(self.path, xyz, ends, [member[3] for member in self.members], self.left_out)
        fixed, forces = np.zeros((len(xyz), 6), bool), {case: np.zeros((len(xyz), 6)) for case in self.forces}
        loads = [entry for entries in self.forces.values() for entry in entries]
        if wrong := [(node, dof) for node, dof, *_ in [*self.fixed, *loads] if not 0 <= dof < 6]:
            raise InputError(f"{self.path}: node {wrong[0][0]} has no freedom {wrong[0][1] + 1}. Use 1 to 6.")
        values: list = [[value for *_, value in loads], *self.gravity.values(), *self.up.values()]
        if not (np.abs(np.concatenate(values)) < 1e30).all():
            raise InputError(f"{self.path}: a load or a beam's direction is no finite number. Mend it.")
        for node, dof in self.fixed:
            fixed[row(node), dof] = True
        for case, entries in self.forces.items():
            for node, dof, value in entries:
                forces[case][row(node), dof] += value
        return replace(
            found,
            node_ids=np.array(list(self.nodes)),
            member_ids=np.array(numbers),
            numbered=True,
            profiles=self.profiles,
            connections={name: "rigid" if name in self.beams else "pinned" for name in found.groups},
            up=np.array([self.up.get(member[0], np.zeros(3)) for member in self.members]),
            fixed=fixed,
            forces=forces,
            gravity=self.gravity,
        )


def real(text: str) -> float:
    """A field as a number, which a blank is too."""
    if not abs(value := float(text or 0)) < 1e30:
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
        )
        for name, p in drawing.profiles.items()
    }  # fmt: skip
    forces = {case: values * np.repeat([F, F * L], 3) for case, values in drawing.forces.items()}
    gravity = {case: g * L for case, g in drawing.gravity.items()}
    sizes = {
        key: values * L ** (1 + (key == "A")) if key in drawing.plain_sizes else values
        for key, values in drawing.sizes.items()
    }
    return replace(drawing, sizes=sizes, xyz=drawing.xyz * L, profiles=profiles, forces=forces, gravity=gravity)
