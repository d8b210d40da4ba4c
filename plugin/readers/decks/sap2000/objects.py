"""Read SAP2000's joints and frames."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import product
from math import radians

import numpy as np
from scipy.spatial.transform import Rotation

from lattice2shell.arrays import Floats, Ints, norm
from lattice2shell.readers.decks.sap2000.sections import UNMODIFIED, FrameSection, Sections, modifiers
from lattice2shell.readers.decks.sap2000.text import Row, Tables
from lattice2shell.readers.decks.shapes import from_cylindrical, member_axes
from lattice2shell.readers.decks.text import Defined, Unusable

VERTICAL = 1e-3  # the sine below which SAP2000 takes a frame for vertical
MOTIONS = ("U1", "U2", "U3", "R1", "R2", "R3")
_RELEASED = {"T": "x", "M2": "y", "M3": "z"}
_ON_THE_AXIS = ("10", "11")  # the cardinal points at the centroid and the shear centre
MOST_PIECES = 20  # of a frame: more would not change its lowest frequencies


def labels(names: Collection[str]) -> Ints:
    """Return the names as integer ids if all are such, and else as text."""
    plain = all(re.fullmatch(r"[1-9]\d{0,15}", name) for name in names)
    return np.array([int(name) for name in names] if plain else list(names))


class Joints:
    """Puts the joints into the model, each under its row, with their supports."""

    def __init__(self, tables: Tables) -> None:
        self.tables, self.model, self.numbers = tables, tables.model, Defined[str, int]("joint")
        self._systems = Defined[str, Row]("coordinate system")
        self._systems.update({name.lower(): row for name, row in tables.by("Name", "COORDINATE SYSTEMS").items()})
        for row in tables.rows("JOINT COORDINATES"):
            number = self.numbers.setdefault(row["Joint"], len(self.numbers))
            self.model.nodes.define(number, tuple(tables.L * self._place(row)))
        for row in tables.rows("JOINT LOCAL AXES ASSIGNMENTS 1 - TYPICAL"):
            self.model.axes[self.of(row)] = _turned(row, "AngleA", "AngleB", "AngleC")
        self.merge_numbers = np.zeros(len(self.numbers), int)
        for row in tables.rows("JOINT MERGE NUMBER ASSIGNMENTS"):
            self.merge_numbers[self.of(row)] = row.number("MergeNumber")
        self._supports()

    def of(self, row: Row, key: str = "Joint") -> int:
        return self.numbers[row[key]]

    def axes(self, row: Row) -> Floats:
        """Return the axes (3, 3), as rows, of the row's coordinate system, which is not a local one."""
        name = row.word("CoordSys", "global")
        return np.eye(3) if name == "global" else _turned(self._systems[name], "AboutZ", "AboutY", "AboutX")

    def _place(self, row: Row) -> Floats:
        if "GlobalX" in row:
            return np.array([row.number(f"Global{axis}") for axis in "XYZ"])
        kind, system = row.word("CoordType", "cartesian"), row.word("CoordSys", "global")
        if kind not in ("cartesian", "cylindrical"):
            raise Unusable(f"{kind} coordinates are read only from GlobalX to GlobalZ")
        keys = "XorR" if "XorR" in row else "X", "Y" if kind == "cartesian" else "T", "Z"
        given = np.array([row.number(key) for key in keys])
        origin = [0.0 if system == "global" else self._systems[system].number(axis, 0) for axis in "XYZ"]
        return origin + (given if kind == "cartesian" else from_cylindrical(given)) @ self.axes(row)

    def _supports(self) -> None:
        model, tables = self.model, self.tables
        for row in tables.rows("ACTIVE DEGREES OF FREEDOM"):
            freedoms = enumerate(("UX", "UY", "UZ", "RX", "RY", "RZ"))
            idle = [dof for dof, key in freedoms if key in row and not row.yes(key)]
            model.global_fixed += product(model.nodes, idle)
            model.inactive[idle] = 1.0
            if idle:
                words = (
                    "the inactive freedoms are held, so buckling and vibration in them are not examined. In a deck, "
                    "and in a member whose axes are skew to them, they are held only at the joints."
                )
                model.warn("inactive-freedoms", words)
        for row in tables.rows("JOINT RESTRAINT ASSIGNMENTS"):
            model.fixed += [(self.of(row), dof) for dof, key in enumerate(MOTIONS) if row.yes(key)]
        self._springs()

    def _springs(self) -> None:
        model, tables = self.model, self.tables
        units = [tables.F / tables.L] * 3 + [tables.F * tables.L] * 3
        for row in tables.rows(name := "JOINT SPRING ASSIGNMENTS 1 - UNCOUPLED"):
            entries = [(self.of(row), dof, row.number(key, 0) * units[dof]) for dof, key in enumerate(MOTIONS)]
            if row.word("CoordSys", "local") == "local":
                model.springs += entries
            elif np.allclose(self.axes(row), np.eye(3)):
                model.global_springs += entries
            else:
                model.skip(name, "its coordinate system is turned")


def _turned(row: Row, *keys: str) -> Floats:
    """Return axes as rows, turned about z, then about the new y, then about the new x."""
    return Rotation.from_euler("ZYX", [row.number(key, 0) for key in keys], degrees=True).as_matrix().T


@dataclass(frozen=True)
class FrameObject:
    number: int
    ends: tuple[int, int]
    axes: Floats  # (3, 3) as rows
    length: float
    section: FrameSection | None


class Frames:
    """Puts the frames into the model, each under its row."""

    def __init__(self, tables: Tables, joints: Joints, sections: Sections) -> None:
        self.tables, self.model, self._sections = tables, tables.model, sections
        self.by_name = Defined[str, FrameObject]("frame")
        self._groups: dict[tuple, tuple[str, FrameSection | None]] = {}
        assigned = tables.by("Frame", "FRAME SECTION ASSIGNMENTS")
        modified = {row["Frame"]: modifiers(row) for row in tables.rows("FRAME PROPERTY MODIFIERS")}
        angles = {row["Frame"]: row.number("Angle") for row in tables.rows("FRAME LOCAL AXES ASSIGNMENTS 1 - TYPICAL")}
        for row in tables.rows("CONNECTIVITY - FRAME"):
            name, ends = row["Frame"], (joints.of(row, "JointI"), joints.of(row, "JointJ"))
            if row.yes("IsCurved"):
                self.model.skip("IsCurved", "a member is straight")
            if name in self.by_name or name not in assigned:
                raise Unusable(f"frame {name} is defined twice, or is assigned no section")
            group, section = self._group(assigned[name], modified.get(name, UNMODIFIED))
            self._add(name, ends, group, section, radians(angles.get(name, 0.0)))
        self._releases()
        self._insertion_points()

    def of(self, row: Row) -> FrameObject:
        return self.by_name[row["Frame"]]

    def _add(self, name: str, ends: tuple[int, int], group: str, section: FrameSection | None, angle: float) -> None:
        model, number = self.model, len(self.by_name)
        along = model.point(ends[1]) - model.point(ends[0])
        upright = np.hypot(*along[:2]) < VERTICAL * norm(along)
        axes = member_axes(along, np.eye(3)[0 if upright else 2], angle)
        self.by_name[name] = FrameObject(number, ends, axes, float(norm(along)), section)
        model.members.append((number, *ends, group))
        model.beams.add(group)
        model.depth_along_y.add(group)
        model.up[number] = axes[2]

    def _group(self, row: Row, own: tuple[float, ...]) -> tuple[str, FrameSection | None]:
        """Return a frame's group and section. One with its own material or modifiers is in a group of its own."""
        material = row.text("MatProp") if row.word("MatProp") != "default" and self.model.wants("MatProp") else ""
        if (key := (row["AnalSect"], material, own)) not in self._groups:
            alike = sum(other[:2] == key[:2] and other[2] != UNMODIFIED for other in self._groups)
            group = " ".join(filter(None, [*key[:2], f"modified {alike + 1}" * (own != UNMODIFIED)]))
            section = self._sections.of(*key)
            self.model.add_section(group, section if isinstance(section, str) else section.profile)
            self._groups[key] = group, None if isinstance(section, str) else section
        return self._groups[key]

    def _releases(self) -> None:
        """Read the releases. An end offset that is not rigid only moves a release to its inner face."""
        name = "FRAME OFFSET ALONG LENGTH ASSIGNMENTS"
        offsets = self.tables.by("Frame", name)
        for row in filter(_has_rigid_end, offsets.values()):
            self.model.skip(name, "a frame has a rigid end", row.place)
        for row in self.tables.rows("FRAME RELEASE ASSIGNMENTS 1 - GENERAL"):
            freed = {end: "".join(axis for key, axis in _RELEASED.items() if row.yes(key + end)) for end in "IJ"}
            offset = offsets.get(row["Frame"], Row({}))
            self._release(row, freed["I"], freed["J"])
            if any(axes.strip("x") and offset.number(f"Length{end}", 0) for end, axes in freed.items()):
                self.model.skip(name, "it moves a release away from its joint", offset.place)

    def _release(self, row: Row, first: str, second: str) -> None:
        if any(row.yes(key + end) for key in ("P", "V2", "V3") for end in "IJ"):
            self.model.skip("releases", "a force is released")
        elif row.yes("PartialFix"):
            self.model.skip("releases", "an end is partly fixed; lattice.joint_stiffness or a zone can give that")
        else:
            self.model.release(self.of(row).number, first, second, "releases")

    def _insertion_points(self) -> None:
        """Note the frames off their joints. A cardinal point counts only if the stiffness is transformed for it."""
        for row in self.tables.rows(name := "FRAME INSERTION POINT ASSIGNMENTS"):
            transformed = all(row.yes(key) for key in ("Transform", "StiffTrans") if key in row)
            eccentric = transformed and row.text("CardinalPt", _ON_THE_AXIS[0]).split()[0] not in _ON_THE_AXIS
            if eccentric or any(
                row.number(key, 0) for key in row.fields if re.fullmatch(r"\w*offset[xyz123][ij]", key)
            ):
                self.model.skip(name, "a frame's joints must lie on its axis")

    def meshing(self) -> tuple[Ints | None, Ints]:
        """Return whether each frame joins the joints on it and the frames across it (m, 2), and its pieces (m,)."""
        joins, pieces = np.zeros((len(self.by_name), 2), bool), np.ones(len(self.by_name), int)
        rows = list(self.tables.rows("FRAME AUTO MESH ASSIGNMENTS"))
        for row in rows:
            self.model.at(row.place, "the row")
            if row.yes("AutoMesh"):
                frame, longest = self.of(row), row.number("MaxLength", 0) * self.tables.L
                joins[frame.number] = row.yes("AtJoints"), row.yes("AtFrames")
                count = max(row.number("NumSegments", 1), np.ceil(frame.length / longest) if longest > 0 else 1)
                pieces[frame.number] = min(count, MOST_PIECES)
        return joins if rows else None, pieces


def _has_rigid_end(offset: Row) -> bool:
    lengths = offset.number("LengthI", 0) or offset.number("LengthJ", 0) or offset.word("Type").startswith("auto")
    return bool(offset.number("RigidFactor", 0) and (lengths or "LengthI" not in offset))
