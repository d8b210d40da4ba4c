"""Where a stiffened wall first buckles locally, and the findings that say so."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lattice2shell.arrays import Floats, first_greatest
from lattice2shell.design.walls.local_buckling import Judged
from lattice2shell.design.walls.pocket_geometry import Pockets, heights
from lattice2shell.findings import Finding
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.lattice.layout import Layout
from lattice2shell.lattice.members import euler_ratio

WHAT = {
    "skin": ("skin-pockets", "The skin buckles between its ribs"),
    "rib": ("rib-crippling", "The ribs cripple"),
    "strut": ("core-struts", "The members that are no ribs reach their Euler load"),
}


@dataclass(frozen=True)
class Place:
    """The skin, a rib or a strut buckles first at this place."""

    factor: float
    case: str
    xyz: Floats
    ids: dict[str, list[int | str]]  # the "joints" at a pocket's corners, or the "members", which are one


Found = dict[str, Place]


def first_buckles(
    lattice: Lattice, cases: list[str], skins: list[Pockets], judged: list[Judged], forces: Floats
) -> Found:
    """Return where each kind buckles first. `forces` (design cases, members, 6) tell of the struts."""

    def at_member(factor: float, case: int, member: int) -> Place:
        middle = lattice.xyz[lattice.bars.ends[member]].mean(axis=0)
        return Place(factor, cases[case], middle, {"members": lattice.member_ids[[member]].tolist()})

    places = []
    for skin, each in zip(skins, judged, strict=True):
        if at := each.least.get("skin"):
            corners = lattice.node_ids[list(dict.fromkeys(skin.joints[at.place]))].tolist()
            places.append(("skin", Place(at.factor, cases[at.case], skin.centres[at.place], {"joints": corners})))
        if at := each.least.get("rib"):
            ribs = skin.members[at.place][skin.members[at.place] >= 0]
            pressed = -forces[at.case, ribs, 0] / (lattice.bars.column("A") * lattice.bars.share)[ribs]
            places.append(("rib", at_member(at.factor, at.case, ribs[first_greatest(pressed)])))
    if (of_euler := np.nan_to_num(euler_ratio(lattice, forces[..., 0]))).any():
        case, member = divmod(first_greatest(of_euler.ravel()), of_euler.shape[1])
        places.append(("strut", at_member(1 / float(of_euler[case, member]), case, member)))
    least = dict(sorted(places, key=lambda each: -each[1].factor))
    return {kind: least[kind] for kind in WHAT if kind in least}


def without_bending(layout: Layout, forces: Floats, level: Floats) -> Floats:
    """Return the forces (cases, m, 6) that members would have with the strain at a `level` (m,) above their joints, and
    no curvature. Where that is NaN they keep their own; else those that touch the edge get none."""
    A, Iy = map(layout.lattice.bars.column, ("A", "Iy"))
    per_height = forces[..., 2:4].mean(axis=-1) * np.divide(A, Iy, out=np.zeros(len(A)), where=Iy > 0)
    straight = np.zeros_like(forces)
    straight[..., 0] = forces[..., 0] + per_height * (level - heights(layout))
    straight[:, (layout.cover.rim[layout.lattice.bars.ends] == 0).any(axis=1)] = 0.0
    return np.where(np.isnan(level)[:, None], forces, straight)


def buckles_document(found: Found) -> dict[str, Any]:
    factors = {kind: found[kind].factor if kind in found else None for kind in WHAT}
    places = {kind: {"case": at.case, "xyz": at.xyz.tolist(), **at.ids} for kind, at in found.items()}
    return {**factors, "where": places}


def buckle_finding(kind: str, at: Place, remark: str, whole: float | None, preloaded: bool) -> Finding:
    """Word a local buckle with a `remark` on its place, and compare it with the buckling factor of the `whole`."""
    code, what = WHAT[kind]
    joints, members = (tuple(at.ids.get(name, ())) for name in ("joints", "members"))
    place = f"in the pocket at joint {joints[0]}" if joints else f"at member {members[0]}"
    words = f"{what} from a load factor of about {at.factor:.3g}, {place}{remark}."
    if preloaded:
        words += " That factor is on all loads, with those that stay."
    if whole is not None and at.factor < whole:
        words += f" That is below the buckling factor of {whole:.4g}."
    warns = at.factor < max(whole or 1.0, 1.0) or preloaded
    return Finding(code, words, "warning" if warns else "note", joints, members)
