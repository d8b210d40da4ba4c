"""MAPDL archives (.cdb): links, beams, their sections, supports and nodal loads."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from operator import length_hint
from pathlib import Path

import numpy as np

from lattice2shell.errors import InputError
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.model.schema import LatticeTable
from lattice2shell.model.text import read_text
from lattice2shell.readers.finite_elements import Gathered, of_shape, real, tube, with_mass
from lattice2shell.structure import Profile

MOTIONS, FORCES = ("UX", "UY", "UZ", "ROTX", "ROTY", "ROTZ"), ("FX", "FY", "FZ", "MX", "MY", "MZ")
_MATTERS = re.compile(r"C[EP](INTF|RIG)?|RBE3|(SF|BF)(E|BEAM)?(BLOCK)?|TB|N|EN?|NROTAT|ENDRELEASE|INISTATE|IC|DJ|FJ")
_MOVING = ("OMEGA", "DOMEGA", "CGOMGA", "DCGOMG", "IRLF")  # harmless while they are zero
_SEQUENCE = re.compile(r"[SGDPT] *\d+ *")  # in columns 73 to 80 of the lines of a file's head
_LINES = {"180": False, "8": False, "188": True, "189": True, "288": True}  # whether it is a beam


def read(path: Path, table: LatticeTable) -> Drawing:
    model, line = Gathered(path), ""
    text = read_text(path, table.encoding)[0].upper().split("\n")
    lines, number = iter(text), 0
    types: dict[int, str] = {}
    materials: dict[int, dict[str, float]] = defaultdict(dict)
    sections: dict[int, list] = {}
    controls: dict[int, list[float]] = {}  # added mass per length, and a link's key for tension only
    temperatures: dict[bool, float] = {}  # by whether it is the reference, or the uniform one
    elements: list[list[int]] = []
    section: list = []
    try:
        for line in lines:
            line, number = line[:72] if _SEQUENCE.fullmatch(line[72:]) else line, len(text) - length_hint(lines)
            place = f"{path.name}, line {number}"
            name, *f = [field.strip() for field in line.split("!")[0].split(",")]
            if name == "NBLOCK":
                for row in _block(lines):
                    if any(row[6:]):
                        raise ValueError(f"node {row[0]:.0f} has turned axes")
                    model.nodes[int(row[0])] = tuple([*row[3:6], 0.0, 0.0, 0.0][:3])
            elif name == "EBLOCK":
                rows = _block(lines)
                for row in rows:
                    elements.append([int(value) for value in row + (next(rows) if row[8] > 8 else [])])
            elif name == "ET":
                types[int(f[0])] = re.sub(r"\D", "", f[1])
            elif name == "ETBLOCK":
                types |= {int(row[0]): str(int(row[1])) for row in _block(lines)}
            elif name in ("MPDATA", "MP"):
                label, which, value = (f[2], f[3], f[5]) if name == "MPDATA" and len(f) > 5 else (f[0], f[1], f[-1])
                materials[int(which)][label] = real(value)
            elif name == "SECTYPE":
                sections[int(f[0])] = section = [f[1] if f[1] in ("LINK", "PIPE") else f[2][:4]]
            elif name == "SECDATA":
                section += [real(value) for value in f]
            elif name == "SECCONTROL" and section:
                given = [real(value) for value in [*f, "", "", "", ""][:4]]
                controls[next(reversed(sections))] = (
                    given[:2] if section[0] == "LINK" else [given[0 if section[0] == "PIPE" else 3], 0.0]
                )
            elif name in ("DBLOCK", "FBLOCK"):
                for entry in _labelled_block(lines):
                    _nodal(model, name[0], *entry)
            elif name in ("D", "F"):
                _nodal(model, name, int(f[0]), f[1], real(f[2]) if len(f) > 2 else 0.0)
            elif name == "ACEL" and any(real(value) for value in f):
                model.gravity["default"] = -np.array([real(value) for value in [*f, "", ""][:3]])
            elif name in ("TREF", "TUNIF", "BFUNIF") and f[-1] != "_TINY":
                temperatures[name == "TREF"] = real(f[-1])
            elif (name == "KEYOP" and types.get(int(f[0])) == "180" and int(f[1]) == 3 and int(f[2])) or (
                _MATTERS.fullmatch(name)
                or (name in _MOVING and any(map(real, f[:3])))
                or (name, *f[:1]) == ("SECOFFSET", "USER")
            ):
                model.skip(name, place)
        if False in temperatures and temperatures[False] != temperatures.get(True, 0.0):
            model.heating["default"] = temperatures[False] - temperatures.get(True, 0.0)
        line = "EBLOCK"
        for e in elements:
            _element(model, e, types[e[1]], materials[e[0]], sections.get(e[3], [""]), controls.get(e[3], [0.0, 0.0]))
    except (ValueError, KeyError, IndexError, ZeroDivisionError, StopIteration) as error:
        raise InputError(
            f"{path}, line {number}: {line[:60]!r} cannot be used ({error}). Write it again with CDWRITE."
        ) from error
    return model.drawing()


def _nodal(model: Gathered, command: str, node: int, label: str, value: float) -> None:
    if command == "F":
        model.forces["default"].append((node, FORCES.index(label), value))
    else:
        held = [(node, k) for k in (range(6) if label == "ALL" else [MOTIONS.index(label)])]
        model.fixed += held
        model.settlements.setdefault("default", []).extend((*key, value) for key in held if value)


def _labelled_block(lines: Iterator[str]) -> Iterator[tuple[int, str, float]]:
    """Rows of a node, a label and a value, by a format such as (i9,a6,2(pg16.9))."""
    a, b, c = np.cumsum([int(width) for width in re.findall(r"[IAGE](\d+)", next(lines))[:3]])
    for line in lines:
        if line.strip() == "-1":
            return
        yield int(line[:a]), line[a:b].strip(), real(line[b:c].strip())


def _block(lines: Iterator[str]) -> Iterator[list[float]]:
    """Rows of fixed width, by the Fortran format on the line before them."""
    widths = [
        int(width)
        for count, width in re.findall(r"(\d+)[IEGA](\d+)(?:\.\d+(?:E\d)?)?", next(lines, ""))
        for _ in range(min(int(count), 100))
    ]
    stops = np.cumsum([0, *widths])
    for line in lines:
        if line.strip() == "-1" or line.startswith("N,"):
            return
        yield [real(line[a:b].strip()) for a, b in pairwise(stops) if a < len(line.rstrip())]


def _element(
    model: Gathered, row: list[int], kind: str, m: dict[str, float], section: list, control: list[float]
) -> None:
    if kind not in _LINES:
        model.skip(f"type {kind}", f"{model.path.name}, element {row[10]}")
        return
    group, nodes = f"{'beam' if _LINES[kind] else 'link'} {row[3]} material {row[0]}", row[11 : 11 + row[8]]
    model.members.append((row[10], nodes[0], nodes[1], group))
    if _LINES[kind]:
        model.beams.add(group)
        start, end = (np.array(model.nodes[node]) for node in nodes[:2])
        oriented = len(nodes) > 2 + (kind == "189") and nodes[-1] > 0
        side = np.cross([0, 0, 1], end - start)  # by default y is level, or global y for a vertical beam
        level = np.cross(end - start, side if np.abs(side).max() > 1e-4 * np.abs(end - start).max() else [0, 1, 0])
        model.up[row[10]] = model.nodes[nodes[-1]] - start if oriented else level
    shape, *data = section
    material = Profile("", m.get("EX", 0.0), m.get("PRXY", m.get("NUXY", 0.3)), 0.0)
    material = replace(material, density=m.get("DENS", 0.0), alpha=m.get("ALPX", 0.0), own_G=m.get("GXY", 0.0))
    if shape == "LINK":
        if control[1] not in (0, 1):
            raise ValueError(f"section {row[3]} takes only compression")
        model.profiles[group] = replace(material, A=data[0], tension_only=control[1] == 1)
    elif shape in ("CTUB", "CSOL"):
        model.profiles[group] = tube(material, *((data[1], data[0]) if shape == "CTUB" else (data[0], 0.0)))
    elif shape == "PIPE":
        model.profiles[group] = tube(material, data[0] / 2, data[0] / 2 - data[1])
    elif shape == "RECT":
        model.profiles[group] = of_shape(material, "rectangle", b=data[0], h=data[1])
    elif shape == "HREC" and len(set(data[2:6])) == 1:
        model.profiles[group] = of_shape(material, "box", b=data[0], h=data[1], t=data[2])
    elif shape == "I" and data[0] == data[1] and data[3] == data[4]:
        model.profiles[group] = of_shape(material, "I", b=data[0], h=data[2], tf=data[3], tw=data[5])
    elif shape == "ASEC" and not data[2]:
        model.profiles[group] = replace(material, A=data[0], Iy=data[1], Iz=data[3], J=data[5])
    if group in model.profiles:
        model.profiles[group] = with_mass(model.profiles[group], control[0])
