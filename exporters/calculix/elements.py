"""The elements of a deck. Bars are numbered first, in their own order, and then shells."""

import numpy as np

from lattice2shell.arrays import Floats, Ints, norm, unit
from lattice2shell.errors import SolverError
from lattice2shell.exporters.calculix.materials import composite, layer_materials, membrane_material
from lattice2shell.exporters.stack import Stack
from lattice2shell.exporters.text import NUMBER, groups, labels, numbers, rows
from lattice2shell.structure import PINNED, Bars, Shells, Structure, quad

_OTHERWISE = "Use the built-in solver or MAPDL for this lattice."


def is_truss(structure: Structure) -> bool:
    """Pinned bars alone become trusses. Beside other elements, which CalculiX joins wrongly to those, springs."""
    bars = structure.bars
    return bars is not None and structure.shells is None and bool((bars.connection == PINNED).all())


def bar_elements(structure: Structure, bars: Bars, kind: str) -> list[str]:
    truss, span = is_truss(structure), bars.span(structure.xyz)
    beams = bars.connection != PINNED
    if bars.arms is not None:
        raise SolverError(f"CalculiX decks take no eccentric members. {_OTHERWISE}")
    if not truss and kind != "static":
        raise SolverError(f"CalculiX decks with beams are for static analysis only. {_OTHERWISE}")
    if structure.shells is not None:
        raise SolverError(f"CalculiX cannot put exact bars and a layered shell in one model. {_OTHERWISE}")
    stiffness, names = bars.stiffness(span), labels("BARS", (p.name for p in bars.profiles))
    normal = np.where(beams[:, None], bars.axes(span)[:, 2], 0.0).round(9)
    sizes = np.zeros(len(bars)) if truss else np.log(norm(span)).round(8)
    lines = ["*USER ELEMENT,TYPE=U1,NODES=2,INTEGRATION POINTS=2,MAXDOF=6"] if beams.any() else []
    for k, members in enumerate(groups(bars.profile, bars.share, bars.connection, normal, sizes), start=1):
        first = members[0]
        p, name = bars.profiles[bars.profile[first]], f"{names[bars.profile[first]]}_{k}"
        element = "T3D2" if truss else "U1" if beams[first] else "SPRINGA"
        lines += [f"*ELEMENT,TYPE={element},ELSET={name}", rows("%d,%d,%d", members + 1, bars.ends[members] + 1)]
        A = p.A * bars.share[first]
        if truss:
            lines += [f"*MATERIAL,NAME={name}", "*ELASTIC", numbers(p.E, 0), "*EXPANSION", numbers(p.alpha)]
            lines += ["*DENSITY", numbers(p.density)] if p.density else []
            lines += [f"*SOLID SECTION,ELSET={name},MATERIAL={name}", numbers(A)]
        elif beams[first]:
            if np.isfinite(p.shear_area).any():
                raise SolverError(f"CalculiX decks take no beams with shear deformation. {_OTHERWISE}")
            GJ, EIy, EIz = stiffness[first, [1, 2, 4]] * norm(span[first])
            if GJ <= (EIy + EIz) / 3:
                raise SolverError(
                    f"sections.{p.name}: CalculiX's exact beam takes J = Iy + Iz, and no Poisson's ratio makes up for "
                    f"a torsion constant as small as this one. {_OTHERWISE}"
                )
            nu = (EIy + EIz) / (2 * GJ) - 1  # gives the true GJ with J = Iy + Iz
            lines += [f"*MATERIAL,NAME={name}", "*ELASTIC", numbers(p.E, nu)]
            lines.append(f"*BEAM SECTION,ELSET={name},MATERIAL={name},SECTION=GENERAL")
            lines += [numbers(A, EIy / p.E, 0, max(EIz, 1e-9 * EIy) / p.E, 1e9), numbers(*normal[first])]
        else:
            lines += [f"*SPRING,ELSET={name}", " ", f"{stiffness[first, 0]:.11e}"]
    return [*lines, "*ELSET,ELSET=BARS,GENERATE", f"1,{len(bars)}"]


def shell_elements(structure: Structure, shells: Shells, stacks: tuple[Stack, ...]) -> list[str]:
    ids = np.arange(len(shells)) + 1 + (0 if structure.bars is None else len(structure.bars))
    lines = [f"*ELEMENT,TYPE={'CPS8R' if structure.plane else 'S8R'},ELSET=SHELL"]
    lines.append(rows(",".join(["%d"] * 9), ids, shells.nodes + 1))
    for k, section in enumerate(shells.sections):
        name = f"SECTION{k + 1}"
        lines += layer_materials(name, stacks[k]) if stacks else membrane_material(name, section, structure.thickness)
    normal = unit(quad.area_vectors(structure.xyz[shells.nodes], np.zeros((1, 2)))[:, 0])
    axes = quad.frames(normal, shells.axis)[:, :2].reshape(-1, 6).round(9)
    for k, members in enumerate(groups(shells.section, axes), start=1):
        name, section = f"PART{k}", shells.section[members[0]]
        lines += [f"*ELSET,ELSET={name}", id_list(ids[members]), f"*ORIENTATION,NAME={name}"]
        lines.append(rows(",".join([NUMBER] * 6), axes[members[:1]]))
        if stacks:
            lines += composite(name, f"SECTION{section + 1}", name, stacks[section])
        else:
            lines.append(f"*SOLID SECTION,ELSET={name},MATERIAL=SECTION{section + 1},ORIENTATION={name}")
            lines.append(numbers(structure.thickness))
    return lines


def knots(structure: Structure, shells: Shells, height: float) -> list[str]:
    """CalculiX drops a shell node's rotations from an equation without a word, and may fail to fix them on a curved
    edge, unless the node is a knot. A fin that stands on the node makes it one, and is too weak to carry anything.
    A beam would do as well, but crashes CalculiX beside a layered shell."""
    turned = structure.fixed[:, 3:].any(axis=1)
    for tie in structure.ties:
        turned[tie.nodes[tie.dofs > 2]] = True
    nodes, count = np.flatnonzero(turned), len(structure.xyz)
    if not len(nodes):
        return []
    axes = np.zeros((count, 3, 3))
    normal = unit(quad.area_vectors(structure.xyz[shells.nodes], quad.NODES))
    axes[shells.nodes] = quad.frames(normal, shells.axis[:, None])
    places = structure.xyz[nodes, None] + height / 2 * (quad.NODES[1:] + 1) @ axes[nodes][:, [0, 2]]
    own = count + 1 + np.arange(7 * len(nodes))
    weak = 1e-8 * min(np.linalg.eigvalsh(section.A)[-1] for section in shells.sections) / height
    # Nothing resists a knot's rotation about the normal, and on a curved shell that would let its ties slip.
    taken = structure.fixed[:, 3:].copy()
    for tie in structure.ties:
        taken[tie.nodes[0]] |= np.arange(3, 6) == tie.dofs[0]
    drill = []
    for node, n in zip(nodes, axes[nodes, 2], strict=True):
        k = int(np.abs(n * ~taken[node]).argmax())
        if not taken[node].any():
            terms = [k, *(j for j in range(3) if j != k and abs(n[j]) > 1e-9)]
            drill += ["*EQUATION", str(len(terms)), *(f"{node + 1},{j + 4},{numbers(n[j])}" for j in terms)]
        elif not taken[node].all() and abs(n[k]) > 0.3:
            drill += ["*BOUNDARY", f"{node + 1},{k + 4},{k + 4}"]
    return [
        "** Weightless fins that give these nodes their rotations",
        "*NODE,NSET=FINS",
        rows(f"%d,{NUMBER},{NUMBER},{NUMBER}", own, places.reshape(-1, 3)),
        "*ELEMENT,TYPE=S8R,ELSET=FINS",
        rows(",".join(["%d"] * 9), len(shells) + 1 + np.arange(len(nodes)), nodes + 1, own.reshape(-1, 7)),
        *("*MATERIAL,NAME=FINS", "*ELASTIC", numbers(weak, 0), "*EXPANSION", "0"),
        *("*DENSITY", numbers(1e-14 * shells.sections[0].mass_per_area / height)),
        *("*SHELL SECTION,ELSET=FINS,COMPOSITE", *[f"{numbers(height / 2)},,FINS"] * 2),
        *("*BOUNDARY", "FINS,1,3"),
        *drill,
    ]


def id_list(ids: Ints) -> str:
    whole = len(ids) // 10 * 10
    lines = [rows("%d," * 10, ids[:whole].reshape(-1, 10)), "".join(f"{k}," for k in ids[whole:])]
    return "\n".join(filter(None, lines))
