"""Write a user's CalculiX or Abaqus deck again, with our walls.

CalculiX joins neighbours whose normals are opposite by rigid knots. So the nodes of a flipped element are put in
the other order, and the loads and surfaces on it are turned with it.
"""

import re

import numpy as np

from lattice2shell.exporters.abaqus.cards import general_section
from lattice2shell.exporters.calculix import cards
from lattice2shell.exporters.calculix.text import comment, listed
from lattice2shell.exporters.shared.fewest_layers import fewest_stacks
from lattice2shell.exporters.shared.layer_stack import Stack, stack_warnings
from lattice2shell.exporters.shared.number_tables import groups
from lattice2shell.files import SIGNATURE
from lattice2shell.findings import Finding
from lattice2shell.host.programs.inp_deck import InpDeck
from lattice2shell.host.walls import WalledMesh
from lattice2shell.readers.decks.text import Unusable, real

_OTHER_WAY = {3: [0, 2, 1], 4: [0, 3, 2, 1], 6: [0, 2, 1, 5, 4, 3], 8: [0, 3, 2, 1, 7, 6, 5, 4]}
_SECTIONS = ("SHELLSECTION", "SHELLGENERALSECTION", "SOLIDSECTION")
_FACES = {"SPOS": "SNEG", "SNEG": "SPOS", "S1": "S2", "S2": "S1"}
_WITHOUT_SIDE = ("GRAV", "CENTRIF", "CENT", "BX", "BY", "BZ", "BF", "NEWTON", "ROTA", "")
_NOT_BESIDE_LAYERS = ("SPRING", "MASS", "T3D", "DASHPOT", "GAP")
_QUADRATIC = (
    "CalculiX layers only S8R and S6, and element {} is an {}. Mesh with second-order elements: in Gmsh set "
    "Mesh.ElementOrder = 2 and Mesh.SecondOrderIncomplete = 1, in PrePoMax Second order, in cgx elty qu8r or tr6"
)


def inp_with_walls(deck: InpDeck, walled: WalledMesh, calculix: bool) -> tuple[str, list[Finding]]:
    """Return the deck's text with each wall on its elements and with the output that `recover` needs."""
    texts, plane = list(deck.texts), walled.walls[0].plane
    chosen, flipped = set(walled.mesh.ids.tolist()), set(walled.mesh.ids[walled.flipped].tolist())
    with deck.source.reading():
        _rewrite_elements(deck, texts, chosen, flipped, calculix and not plane)
        _turn_loads(deck, texts, flipped, plane)
        thickness, findings = _free_elements(deck, texts, chosen, walled.stamp)
    materials, sections, caveats = _sections(walled, thickness, calculix)
    beside = sorted(kind for kind in set(deck.kinds.values()) if kind.startswith(_NOT_BESIDE_LAYERS))
    if calculix and not plane and (beside := beside + [f"*{block.name}" for _, block in deck.each("NORMAL")]):
        words = f"CalculiX 2.20 fails on a layered shell beside {', '.join(beside)}. If yours does, do without those."
        findings.append(Finding("host-beside-layers", words))
    steps = [k for k, _ in deck.each("STEP")]
    texts.append("")
    ends = [k for k, _ in deck.each("ENDPART")] or steps or [-1]
    for k, text in ((ends[0], sections), ((steps or [-1])[0], materials)):
        texts[k] = text + texts[k]
    _ask_for_output(deck, texts, walled.stamp, calculix)
    head = comment(f"{SIGNATURE}: {deck.source.path.name}, with a wall on the set {walled.stamp}")
    return head + "".join(texts), findings + caveats


def _rewrite_elements(deck: InpDeck, texts: list[str], chosen: set[int], flipped: set[int], layered: bool) -> None:
    for k, block in deck.each("ELEMENT"):
        kind, rows = block.options["TYPE"], deck.elements_of[k]
        ours = [row[0] for row in rows if row[0] in chosen]
        if not ours:
            continue
        count = len(deck.shells[ours[0]])
        if layered and count not in (6, 8):
            raise Unusable(_QUADRATIC.format(ours[0], kind))
        new_kind = {6: "S6", 8: "S8R"}[count] if layered else kind
        if new_kind == kind and flipped.isdisjoint(ours):
            continue
        by_kind: dict[str, list[str]] = {}
        for number, *nodes in rows:
            nodes = [nodes[j] for j in _OTHER_WAY[count]] if number in flipped else nodes
            line = ", ".join(map(str, [number, *nodes])) + "\n"
            by_kind.setdefault(new_kind if number in chosen else kind, []).append(line)
        in_set = f", ELSET={block.options['ELSET']}" if "ELSET" in block.options else ""
        remarks = "".join(re.findall(r"(?m)^\*\*.*\n", texts[k]))
        texts[k] = "".join(f"*ELEMENT, TYPE={name}{in_set}\n" + "".join(lines) for name, lines in by_kind.items())
        texts[k] += remarks


def _turn_loads(deck: InpDeck, texts: list[str], flipped: set[int], plane: bool) -> None:
    """Make whatever names a side or an edge of a flipped element act where it did."""
    if not flipped:
        return
    nodes = {node for number in flipped for node in deck.shells[number]}
    for _, block in deck.each("TEMPERATURE", "NORMAL"):
        for row in block.rows:
            sided = block.name == "NORMAL" or any(map(real, row[2:]))
            if sided and not nodes.isdisjoint(deck.named("NSET", row[block.name == "NORMAL"])):
                raise Unusable("it goes by the normal of elements that face inward, so reverse those in your mesher")
    for k, block in deck.each("DLOAD", "DSLOAD", "SURFACE", "DFLUX", "FILM", "RADIATE"):
        if block.options.get("TYPE", "ELEMENT") != "ELEMENT":
            continue
        surfaces = {each.options.get("NAME") for each in deck.blocks if each.name == "SURFACE"}
        rows = []
        for row in block.rows:
            on_surface = block.name != "SURFACE" and row[0] in surfaces and row[0] not in deck.sets["ELSET"]
            elements = [] if on_surface or [*row, ""][1] in _WITHOUT_SIDE else deck.named("ELSET", row[0])
            if flipped.isdisjoint(elements):
                rows.append(row)
                continue
            for number in dict.fromkeys(elements):
                rest = _turned(block.name, row[1:], len(deck.shells[number]), plane) if number in flipped else row[1:]
                instance = "".join(f"{each.options['NAME']}." for each in deck.blocks[:k] if each.name == "INSTANCE")
                rows.append([f"{instance}{number}", *rest])
        if rows != block.rows:
            texts[k] = "\n".join([texts[k].partition("\n")[0], *map(", ".join, rows), ""])


def _turned(keyword: str, fields: list[str], count: int, plane: bool) -> list[str]:
    """Return the label and values of a load or a face, for the element with its nodes in the other order."""
    label, sides = fields[0], 4 if count % 3 else 3
    if edge := re.fullmatch(r"([PSFR])([1-4])" if plane else r"(EDNOR|E)([1-4])", label):
        return [f"{edge[1]}{sides + 1 - int(edge[2])}", *fields[1:]]
    if keyword == "SURFACE" and label in _FACES:
        return [_FACES[label]]
    if keyword == "SURFACE" and (edge := re.fullmatch(r"S([3-6])", label)):
        return [f"S{sides + 5 - int(edge[1])}"]
    if label == "P":
        return [label, f"{-real(fields[1]):.13g}", *fields[2:]]
    raise Unusable(f"its {label} is on elements that face inward, so reverse those in your mesher")


def _free_elements(
    deck: InpDeck, texts: list[str], chosen: set[int], stamp: str
) -> tuple[dict[int, float], list[Finding]]:
    """Take the chosen elements out of the user's sections. Return the plane ones' thickness, on which loads act."""
    thickness: dict[int, float] = {}
    findings = []
    for k, block in deck.each(*_SECTIONS):
        members = set(deck.named("ELSET", block.options["ELSET"]))
        if members.isdisjoint(chosen):
            continue
        if block.name == "SOLIDSECTION":
            thickness |= dict.fromkeys(members & chosen, [*block.numbers(0), 1.0][0] or 1.0)
        if not re.fullmatch(r"[-+0.]*", block.options.get("OFFSET", "")):
            words = f"{block.place}: its OFFSET is dropped. The nodes lie on the wall's reference surface."
            findings.append(Finding("host-offset", words))
        if rest := sorted(members - chosen):
            name = f"{stamp}_REST{k}"
            section = re.sub(r"(?i)ELSET\s*=[^,\n]*", f"ELSET={name}", texts[k], count=1)
            texts[k] = f"*ELSET, ELSET={name}\n{listed(rest, 'i')}{section}"
            continue
        with_shear = k + 1 < len(texts) and deck.blocks[k + 1].name == "TRANSVERSESHEARSTIFFNESS"
        for j in range(k, k + 1 + with_shear):
            texts[j] = re.sub(r"(?m)^(?=.)", "** ", texts[j])
    return thickness, findings


def stacks_of(walled: WalledMesh) -> list[Stack]:
    """Return the layers that CalculiX is given for each wall."""
    tolerance = walled.walls[0].model.tolerances.deflection
    return fewest_stacks([wall.section for wall in walled.walls], walled.mesh.corners, tolerance)


def _sections(walled: WalledMesh, thickness: dict[int, float], calculix: bool) -> tuple[str, str, list[Finding]]:
    """Return the materials and the sections. Elements that lie alike share a set and its axes."""
    ids, stamp, plane = walled.mesh.ids, walled.stamp, walled.walls[0].plane
    stacks = stacks_of(walled) if calculix and not plane else []
    materials, sections = {}, [f"*ELSET, ELSET={stamp}\n{listed(ids, 'i')}"]
    for w, wall in enumerate(walled.walls):
        t = np.array([thickness.get(number, 1.0) for number in ids[wall.rows].tolist()])
        axes, material = walled.axes[wall.rows], f"{stamp}_W{w + 1}"
        if stacks:
            materials[material] = cards.layer_materials(material, stacks[w])
        for g, rows in enumerate(groups(np.column_stack([t, axes[:, :2].reshape(-1, 6).round(7)])), start=1):
            name, first = f"{stamp}_{w + 1}_{g}", rows[0]
            sections.append(f"*ELSET, ELSET={name}\n{listed(ids[wall.rows[rows]], 'i')}")
            if plane or calculix:
                sections.append(cards.orientation(f"{name}_AXES", axes[first]))
            if plane:
                materials[name] = cards.membrane_material(name, wall.section, t[first])
                sections.append(cards.membrane_section(name, name, t[first]))
            elif calculix:
                sections.append(cards.layered_section(name, material, stacks[w]))
            else:
                sections.append(general_section(name, wall.section, axes[first]))
    return "".join(materials.values()), "".join(sections), list(stack_warnings(stacks))


def _ask_for_output(deck: InpDeck, texts: list[str], stamp: str, calculix: bool) -> None:
    """Add our request to the first step, and to each that has its own. The others inherit both."""
    heated = any(block.options.get("TYPE") == "TEMPERATURE" for _, block in deck.each("INITIALCONDITIONS"))
    ours = (
        f"*EL PRINT, ELSET={stamp}\nE{', ME' * heated}\n"
        if calculix
        else "*OUTPUT, FIELD\n*ELEMENT OUTPUT\nSF, SE, S\n"
    )
    needed = True
    for k, block in deck.each("ELPRINT" if calculix else "OUTPUT", "ENDSTEP"):
        if block.name == "ENDSTEP" and needed:
            texts[k] = ours + texts[k]
        needed = block.name != "ENDSTEP"
