"""The elements of a deck. Bars are numbered first, in their own order, and then shells."""

import numpy as np
from scipy.spatial.transform import Rotation

from lattice2shell.arrays import norm, unit
from lattice2shell.exporters.mapdl.sections import (
    general_section,
    layered_section,
    membrane_material,
    principal,
    properties,
)
from lattice2shell.exporters.mapdl.text import NUMBER, comment, groups, numbers, rows
from lattice2shell.exporters.stack import fit_stacks, stack_warnings
from lattice2shell.structure import PINNED, Bars, Shells, Structure, quad

NODE = f"N,%d,{NUMBER},{NUMBER},{NUMBER}"
LINK, BEAM, SURFACE = 1, 2, 3


def bar_elements(structure: Structure, bars: Bars) -> tuple[list[str], int]:
    """Commands, and how many material and section numbers they take."""
    xyz, span = structure.xyz, bars.span(structure.xyz)
    beams, ends, last = bars.connection != PINNED, bars.ends + 1, len(xyz)
    lines = [f"ET,{LINK},LINK180"] * bool((~beams).any()) + [f"ET,{BEAM},BEAM188", f"KEYOPT,{BEAM},3,3"] * bool(
        beams.any()
    )
    axes, start, offsets = bars.axes(span), xyz[bars.ends[:, 0]], np.zeros((len(bars), 2))
    if bars.arms is not None:
        offsets = (axes[:, 1:] @ bars.arms.mean(axis=1)[..., None])[..., 0]
    third = last + np.cumsum(beams)
    if beams.any():
        lines += ["! Orientation nodes", rows(NODE, third[beams], (start + norm(span)[:, None] * axes[:, 2])[beams])]
    sets = groups(bars.profile, bars.share, bars.connection, (offsets / np.median(norm(span))).round(6))
    for k, members in enumerate(sets, start=1):
        first = members[0]
        p, share = bars.profiles[bars.profile[first]], bars.share[first]
        lines += [f"! Section {comment(p.name)}", *properties(k, {"EX": p.E, "PRXY": p.nu})]
        lines += properties(k, {"DENS": p.density, "ALPX": p.alpha})
        if beams[first]:
            Iy, Iz = (bars.take(members[:1]).stiffness(span[members[:1]])[0, [2, 4]] * norm(span[first])) / p.E
            least = 1e-9 * max(Iy, Iz)  # stands for the hinge of a hinged member
            shear = [p.G * share * min(area, 1e6 * p.A) for area in p.shear_area]
            data = numbers(p.A * share, max(Iy, least), 0, max(Iz, least), 0, max(p.J * share, least))
            lines += [
                f"SECTYPE,{k},BEAM,ASEC",
                f"SECDATA,{data}",
                f"SECCONTROL,{numbers(shear[1])},,{numbers(shear[0])}",
            ]
            lines += [f"SECOFFSET,USER,{numbers(*-offsets[first])}"] * bool(offsets[first].any())
            table = rows("EN,%d,%d,%d,%d", members + 1, ends[members], third[members])
        else:
            lines += [f"SECTYPE,{k},LINK", f"SECDATA,{numbers(p.A * share)}"]
            table = rows("EN,%d,%d,%d", members + 1, ends[members])
        lines += [f"TYPE,{BEAM if beams[first] else LINK}", f"MAT,{k}", f"SECNUM,{k}", table]
    return [*lines, f"ESEL,S,ELEM,,1,{len(bars)}", "CM,BARS,ELEM", "ALLSEL"], len(sets)


def shell_elements(structure: Structure, shells: Shells, taken: int, layered: bool) -> tuple[list[str], list[str]]:
    """Commands and warnings. `taken` material and section numbers are in use."""
    ids = np.arange(len(shells)) + 1 + (0 if structure.bars is None else len(structure.bars))
    angles, warnings, material = np.zeros(len(shells.sections)), [], taken + 1
    if structure.plane:
        lines = [f"ET,{SURFACE},PLANE183", f"KEYOPT,{SURFACE},3,3", f"R,1,{numbers(structure.thickness)}", "REAL,1"]
        for k, section in enumerate(shells.sections):
            turned, angles[k] = principal(section)
            lines += membrane_material(material + k, turned, structure.thickness)
    else:
        lines = [f"ET,{SURFACE},SHELL281", "! A placeholder: the sections hold the stiffness"]
        lines += [*properties(material, {"EX": 1.0, "PRXY": 0.0}), f"MAT,{material}"]
        if layered:
            stacks = fit_stacks(shells.sections)
            warnings = list(stack_warnings(stacks))
            for k, stack in enumerate(stacks, start=taken + 1):
                lines += layered_section(k, material + 1, stack)
                material += len(stack.Q)
        else:
            lines += [line for k, s in enumerate(shells.sections, start=taken + 1) for line in general_section(k, s)]
    normal = unit(quad.area_vectors(structure.xyz[shells.nodes], np.zeros((1, 2)))[:, 0])
    axes = quad.frames(normal, shells.axis)
    lines.append(f"TYPE,{SURFACE}")
    for k, members in enumerate(groups(shells.section, axes.reshape(-1, 9).round(9)), start=11):
        section = shells.section[members[0]]
        turn = Rotation.from_matrix(axes[members[0]].T) * Rotation.from_euler("z", angles[section], degrees=True)
        lines += [f"LOCAL,{k},0,0,0,0,{numbers(*_angles(turn.as_matrix()))}", "CSYS,0", f"ESYS,{k}"]
        lines.append(f"{'MAT' if structure.plane else 'SECNUM'},{taken + 1 + section}")
        lines.append(rows("EN" + ",%d" * 9, ids[members], shells.nodes[members] + 1))
    return [*lines, "ESYS,0", f"ESEL,S,ELEM,,{ids[0]},{ids[-1]}", "CM,SURFACE,ELEM", "ALLSEL"], warnings


def _angles(R: np.ndarray) -> np.ndarray:
    """Degrees about z, the new x and the new y that give the axes in the columns of R."""
    if np.hypot(R[0, 1], R[1, 1]) < 1e-9:  # y is vertical, and the first and last turns are one
        return np.degrees([np.arctan2(R[1, 0], R[0, 0]), np.copysign(np.pi / 2, R[2, 1]), 0.0])
    tilt = np.arctan2(R[2, 1], np.hypot(R[0, 1], R[1, 1]))
    return np.degrees([np.arctan2(-R[0, 1], R[1, 1]), tilt, np.arctan2(-R[2, 0], R[2, 2])])
