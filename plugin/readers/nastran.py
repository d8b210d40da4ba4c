"""Nastran bulk data in small, large or free fields: rods, bars, their properties, constraints and loads.

Each card and field is used, or is known to change nothing, or is noted as unread.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from math import inf, pi
from pathlib import Path

import numpy as np

from lattice2shell.arrays import Floats, unit
from lattice2shell.errors import InputError
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.model.schema import LatticeTable
from lattice2shell.readers.finite_elements import (
    Gathered,
    lines_of,
    local_z,
    of_shape,
    principal,
    real,
    tube,
    with_mass,
)
from lattice2shell.structure import Profile

_INCLUDE = re.compile(r"""\s*INCLUDE\s+['"]?([^'"$]+)""", re.IGNORECASE)
# Settings of the solver, and the properties of elements that are noted themselves.
_HARMLESS = re.compile(r"EIG[RB]L?|NLPARM|MDLPRM|PLOTEL|DEBUG|SET\d|P(SHELL|COMP|SOLID|SHEAR|ELAS|BUSH)|MAT[2389]")
_CONTROL = re.compile(r"\s*(SUBCOM|SUBSEQ|SYMCOM|K2GG|M2GG|P2G|STATSUB *\(PRELOAD)")
_DIMENSIONS = {"ROD": 1, "TUBE": 2, "TUBE2": 2, "BAR": 2, "BOX": 4, "I": 6}
_FREE_ENDS = ({"56"}, {"456"}, {"56", "456"})  # pin flags that leave a bar its axial force alone
_NO_TORSION = 1e-12  # of E: a MAT1 with neither G nor NU


class _Card(list[str]):
    """The fields after its name, continuations included, and padded with blanks."""

    place = ""


def read(path: Path, table: LatticeTable) -> Drawing:
    lines = lines_of(path, table.encoding, _INCLUDE)
    start = next((k + 1 for k, (line, _) in enumerate(lines) if re.match(r" *BEGIN +BULK", line)), 0)
    reader = _Reader(Gathered(path), _cards(lines[start:]))
    for line, place in lines[:start]:
        if found := _CONTROL.match(line):
            reader.model.skip(found[1].split()[0], place)
    try:
        reader.joints()
        reader.properties()
        reader.members()
        control = "\n".join(line.split("$")[0] for line, _ in lines[:start])
        reader.supports(control)
        reader.loads(control)
        reader.rest()
    except (ValueError, KeyError, IndexError, ZeroDivisionError, RecursionError) as error:
        cause = f"{error} is not defined" if isinstance(error, KeyError) else " ".join(str(error).split())[:200]
        raise InputError(f"{path.parent / reader.place}: the card cannot be used ({cause}). Mend it.") from error
    return reader.model.drawing()


def _cards(lines: list[tuple[str, str]]) -> dict[str, list[_Card]]:
    cards: dict[str, list[_Card]] = defaultdict(list)
    fields = _Card()
    for whole, place in lines:
        if whole.startswith("ENDDATA"):
            break
        if not (line := whole.split("$")[0].expandtabs(8).rstrip()):
            continue
        name = (line.split(",")[0] if "," in line else line[:8]).strip()
        width = 16 if "*" in name else 8
        own = line.split(",")[1:] if "," in line else [line[k : k + width] for k in range(8, 72, width)]
        if name[:1] not in ("", "+", "*"):
            cards[name.rstrip("*")].append(fields := _Card())
            fields.place = place
        count = max(64 // width, len(own) if len(own) > 9 else 0)
        fields += [field.strip() for field in [*own, *[""] * count][:count]]
    for rows in cards.values():
        for card in rows:
            card += [""] * 24
    return cards


def _real(field: str) -> float:
    return real(re.sub(r"(?<=[\d.])([-+])", r"E\1", field.replace("D", "E")))


def _vector(fields: list[str]) -> Floats:
    return np.array([_real(field) for field in fields])


def _motions(c: _Card) -> list[tuple[int, int, float]]:
    """Of an SPC or an SPCD."""
    return [(int(c[k]), int(dof) - 1, _real(c[k + 2])) for k in (1, 4) for dof in c[k + 1]]


class _Reader:
    def __init__(self, model: Gathered, cards: dict[str, list[_Card]]) -> None:
        self.model, self._cards, self.place = model, cards, model.path.name
        self._systems = {c[0]: (name[-1], c) for name in ("CORD2R", "CORD2C", "CORD2S") for c in cards.pop(name, [])}
        self._materials: dict[str, Profile] = {}
        self._profiles: dict[str, Profile] = {}
        self._angles: dict[str, float] = {}  # by which our section's axes are turned from the property's
        self._enforced: dict[tuple[int, int], float] = {}  # motions of supports in every case
        self._twisting: str | None = None  # the place of a rod with a torsion constant

    def _each(self, *names: str) -> Iterator[_Card]:
        for name in names:
            for card in self._cards.pop(name, []):
                self.place = card.place
                yield card

    def _frame(self, system: str) -> tuple[Floats, Floats]:
        """The origin, and the axes as rows."""
        c = self._systems[system][1]
        a, b, in_xz = (self._point(c[1], _vector(c[k : k + 3])) for k in (2, 5, 8))
        z, y = unit(b - a), unit(np.cross(b - a, in_xz - a))
        if not y.any():
            raise ValueError(f"the three points of system {system} lie on a line")
        return a, np.array([np.cross(y, z), y, z])

    def _point(self, system: str, given: Floats) -> Floats:
        if not _real(system):
            return given
        kind, (origin, axes), (first, second) = self._systems[system][0], self._frame(system), np.radians(given[1:])
        if kind == "C":
            given = np.array([given[0] * np.cos(first), given[0] * np.sin(first), given[2]])
        elif kind == "S":
            given = given[0] * np.array([np.sin(first) * np.cos(second), np.sin(first) * np.sin(second), np.cos(first)])
        return origin + given @ axes

    def _direction(self, system: str, given: Floats) -> Floats:
        if _real(system) and self._systems[system][0] != "R":
            raise ValueError("a load is given in a system that is not rectangular")
        return given @ self._frame(system)[1] if _real(system) else given

    def joints(self) -> None:
        defaults = next(iter(list(self._each("GRDSET"))), [""] * 8)
        for c in self._each("GRID"):
            system, motion_system, held = (c[k] or defaults[k] for k in (1, 5, 6))
            if _real(motion_system) or _real(c[7]):
                raise ValueError("a grid's motions are in a local system, or it is in a superelement")
            place = tuple(self._point(system, _vector(c[2:5])))
            if self.model.nodes.setdefault(int(c[0]), place) != place:
                raise ValueError(f"GRID {c[0]} is defined twice")
            self.model.fixed += [(int(c[0]), int(dof) - 1) for dof in held.strip("0")]

    def properties(self) -> None:
        for c in self._each("MAT1"):
            E, G, nu, density, alpha = map(_real, c[1:6])
            E = E or 2 * G * (1 + nu)
            G = G or (0.0 if c[3] else _NO_TORSION * E)
            nu = nu if c[3] else min(E / (2 * G) - 1, 0.5) if G else 0.0
            self._materials[c[0]] = Profile("", E, nu, 0.0, density=density, alpha=alpha, own_G=G)
        for c in self._each("PROD"):
            self._profiles[c[0]] = self._rod(c[1:])
        for c in self._each("PBAR"):
            self._general(c, [*c[2:5], c[18], *c[5:7]], (_real(c[16]), _real(c[17])))
        for c in self._each("PBEAM"):
            if any(c[16:]) or any(field[:1].isalpha() for field in c[8:]):
                self.model.skip("PBEAM", c.place)  # it tapers, or has more than stress points
            else:
                self._general(c, c[2:8], (1.0, 1.0))
        for c in self._each("PBARL", "PBEAML"):
            if (count := _DIMENSIONS.get(c[3])) and not any(c[9 + count :]):
                self._shaped(c, [_real(field) for field in c[8 : 8 + count]], _real(c[8 + count]))

    def _rod(self, fields: list[str]) -> Profile:
        """From the material, A, J, C and NSM."""
        self._twisting = self._twisting or (self.place if _real(fields[2]) else None)
        return with_mass(replace(self._materials[fields[0]], A=_real(fields[1])), _real(fields[4]))

    def _general(self, c: _Card, fields: list[str], K: tuple[float, float]) -> None:
        A, I1, I2, I12, J, mass = map(_real, fields)
        Iy, Iz, self._angles[c[0]] = principal(I2, I1, I12)
        along_y, along_z = (factor * A if factor and not I12 else inf for factor in K)
        section = replace(self._materials[c[1]], A=A, Iy=Iy, Iz=Iz, J=J, shear_area=(along_y, along_z))
        self._profiles[c[0]] = with_mass(section, mass)

    def _shaped(self, c: _Card, d: list[float], mass: float) -> None:
        """Nastran's height lies along y, and ours along z. A shape that is not doubly symmetric is left undefined."""
        material, shape, self._angles[c[0]] = self._materials[c[1]], c[3], -pi / 2
        if shape in ("ROD", "TUBE", "TUBE2"):
            found = tube(material, d[0], 0.0 if shape == "ROD" else d[1] if shape == "TUBE" else d[0] - d[1])
        elif shape == "BAR":
            found = of_shape(material, "rectangle", b=d[0], h=d[1])
        elif shape == "BOX" and d[2] == d[3]:
            found = of_shape(material, "box", b=d[0], h=d[1], t=d[2])
        elif shape == "I" and d[1] == d[2] and d[4] == d[5]:
            found = of_shape(material, "I", h=d[0], b=d[1], tw=d[3], tf=d[4])
        else:
            return
        self._profiles[c[0]] = with_mass(found, mass)

    def members(self) -> None:
        model = self.model
        for c in self._each("CONROD"):
            group = " ".join(["CONROD", c[3], c[4], *filter(_real, c[7:8])])
            self._profiles[group] = self._rod(c[3:])
            self._member(c[0], c[1:3], group, group)
        for c in self._each("CROD"):
            if any(c[4:]):
                raise ValueError("it holds a second rod")
            self._member(c[0], c[2:4], c[1] or c[0], c[1] or c[0])
        for name, orientation in (("CBAR", "BAROR"), ("CBEAM", "BEAMOR")):
            defaults = next(iter(list(self._each(orientation))), [""] * 8)
            for c in self._each(name):
                self._bar(c, c[1] or defaults[1] or c[0], c[4:7] if any(c[4:7]) else defaults[4:7])
        if self._twisting and model.beams:
            model.skip("PROD.J", self._twisting)

    def _bar(self, c: _Card, section: str, given: list[str]) -> None:
        if any(map(_real, c[10:18])):
            self.model.skip("offsets", c.place)
        flags = {"".join(sorted(field.strip("0"))) for field in c[8:10]}
        if flags in _FREE_ENDS:
            return self._member(c[0], c[2:4], f"{section} pinned", section)
        if flags != {""}:
            self.model.skip("pin flags", c.place)
        self._member(c[0], c[2:4], section, section)
        self.model.beams.add(section)
        start, end = (np.array(self.model.nodes[int(node)]) for node in c[2:4])
        y = self.model.nodes[int(given[0])] - start if given[0].isdigit() and not given[1] else _vector(given)
        if not np.cross(end - start, y).any():
            raise ValueError("its orientation is missing, or lies along it")
        self.model.up[int(c[0])] = local_z(end - start, y, self._angles.get(section, 0.0))

    def _member(self, number: str, ends: list[str], group: str, section: str) -> None:
        self.model.members.append((int(number), int(ends[0]), int(ends[1]), group))
        if section in self._profiles:
            self.model.profiles[group] = self._profiles[section]

    def supports(self, control: str) -> None:
        held: dict[str, list[tuple[int, int]]] = defaultdict(list)
        enforced: dict[str, list[tuple[int, int, float]]] = defaultdict(list)
        for c in self._each("CELAS2"):
            if len(ends := [k for k in (2, 4) if _real(c[k])]) == 1:
                self.model.springs.append((int(c[ends[0]]), int(c[ends[0] + 1]) - 1, _real(c[1])))
            else:
                self.model.skip("CELAS2", c.place)  # it joins two grids
        for c in self._each("SPC1"):
            through = c[3] == "THRU"
            nodes = [n for n in self.model.nodes if int(c[2]) <= n <= int(c[4])] if through else filter(None, c[2:])
            held[c[0]] += [(int(node), int(dof) - 1) for node in nodes for dof in c[1]]
        for c in self._each("SPC"):
            enforced[c[0]] += _motions(c)
            held[c[0]] += [(int(c[k]), int(dof) - 1) for k in (1, 4) for dof in c[k + 1]]
        for c in self._each("SPCADD"):
            held[c[0]] = [entry for part in c[1:] if part for entry in dict(held)[part]]
            enforced[c[0]] = [entry for part in c[1:] if part for entry in enforced[part]]
        self.place, chosen = self.model.path.name, set(re.findall(r"^\s*SPC\s*=\s*(\d+)", control, re.M))
        if len(chosen) > 1:
            raise ValueError("its subcases have different constraints")
        self.model.fixed += [entry for name in chosen or held for entry in dict(held)[name]]
        self._enforced = {(node, dof): u for name in chosen or held for node, dof, u in enforced[name] if u}

    def loads(self, control: str) -> None:
        loads: dict[str, list[tuple[int, int, float]]] = {}
        for name, first in (("FORCE", 0), ("MOMENT", 3), ("GRAV", 6)):
            for c in self._each(name):
                node, system, size, *direction = ["0", *c[1:6]] if name == "GRAV" else c[1:7]
                vector = _real(size) * self._direction(system, _vector(direction))
                loads.setdefault(c[0], []).extend((int(node), first + k, value) for k, value in enumerate(vector))
        moved: dict[str, dict[tuple[int, int], float]] = defaultdict(dict)
        for c in self._each("SPCD"):
            loads.setdefault(c[0], [])
            moved[c[0]] |= {(node, dof): u for node, dof, u in _motions(c)}
        for name, cards in self._cards.items():  # a set that holds only what is unread
            for c in cards if re.match("PLOAD|FORCE|MOMENT|RFORCE|ACCEL|SLOAD", name) else ():
                loads.setdefault(c[0], [])
        for c in self._each("LOAD"):
            if set(c[3::2]) & set(moved):
                raise ValueError("a LOAD cannot combine an SPCD")
            parts = [(_real(c[1]) * _real(f), part) for f, part in zip(c[2::2], c[3::2], strict=False) if part]
            loads[c[0]] = [(node, dof, f * value) for f, part in parts for node, dof, value in loads[part]]
        self.place = self.model.path.name
        for name in dict.fromkeys(re.findall(r"^\s*LOAD\s*=\s*(\d+)", control, re.M) or loads):
            case = f"load {name}"
            self.model.forces[case] = [entry for entry in loads[name] if entry[1] < 6]
            self.model.settlements[case] = [(*key, u) for key, u in (self._enforced | moved[name]).items()]
            if weight := [entry for entry in loads[name] if entry[1] >= 6]:
                self.model.gravity[case] = np.bincount([d - 6 for _, d, _ in weight], [v for *_, v in weight], 3)

        if self._enforced and not self.model.forces:
            self.model.settlements["default"] = [(*key, u) for key, u in self._enforced.items()]

    def rest(self) -> None:
        for c in self._each("PARAM"):
            if (c[0] == "WTMASS" and _real(c[1]) != 1) or (c[0] == "INREL" and _real(c[1])):
                self.model.skip(c[0], c.place)
        for name, cards in self._cards.items():
            if cards and not _HARMLESS.fullmatch(name):
                self.model.skip(name, cards[0].place)
