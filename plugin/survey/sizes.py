"""The sections that the rows of a members table carry."""

import numpy as np

from lattice2shell.arrays import Ints
from lattice2shell.errors import InputError, suggest
from lattice2shell.findings import Finding
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.model.profiles import of_material, shaped
from lattice2shell.model.schema import CrossSection, LatticeTable, Model
from lattice2shell.structure import Profile

AREAS_AGREE = 0.05  # a table's area may be rounded, or count the corners' radii; a wrong unit is far more


def with_own_sizes(
    model: Model, table: LatticeTable, drawing: Drawing, known: tuple[Profile, ...], profile: Ints
) -> tuple[tuple[Profile, ...], Ints, list[Finding]]:
    """All profiles, and each member's. `profile` is what `lattice.sections` gives, or −1.

    Where that key is given, it alone counts, as it does for a table without such columns; unless
    `lattice.material` says that the rows are meant, and then it is for those that are blank.
    """
    if not drawing.sizes and drawing.sections is None:
        return known, profile, []
    if table.sections and table.material is None:
        words = (
            "The members' own sizes are left out, since lattice.sections is given. To use them, add lattice.material."
        )
        return known, profile, [Finding("own-sizes-left-out", words)]
    profile, names = profile.copy(), [p.name for p in known]
    for name in () if drawing.sections is None else sorted(set(drawing.sections.tolist()) - {""}):
        if name in names:
            profile[drawing.sections == name] = names.index(name)
        elif not drawing.sizes:
            raise InputError(f"lattice.members: section {name!r} is not defined. {suggest(name, names)}")
    sizes = np.column_stack([drawing.sizes.get(key, np.zeros(len(profile))) for key in ("A", "d", "t")])
    if len(rows := np.flatnonzero(sizes.any(axis=1))):
        if table.material is None and len(model.materials) != 1:
            raise InputError(
                f"lattice.material is missing: the members have sizes of their own. {suggest('', model.materials)}"
            )
        material = table.material or next(iter(model.materials))
        kinds, first, kind = np.unique(sizes[rows], axis=0, return_index=True, return_inverse=True)
        profile[rows] = len(known) + kind.ravel()
        ids = drawing.member_ids[rows[first]]
        known += tuple(
            _profile(model, material, size, member) for size, member in zip(kinds.tolist(), ids, strict=True)
        )
    if (profile < 0).any():
        raise InputError(
            f"lattice.members: member {drawing.member_ids[profile.argmin()]} has no section or size. Give it one."
        )
    return known, profile, []


def _profile(model: Model, material: str, size: list[float], member: object) -> Profile:
    """A tube or a rod where there is a diameter, and else a bar of that area."""
    A, d, t = size
    if min(A, d, t) < 0 or (t and not d) or 2 * t > d:
        raise InputError(
            f"lattice.members: member {member} has a size below zero, or a wall too thick for its diameter."
        )
    keys: dict
    if t:
        name, keys = f"{d:g}x{t:g}", {"shape": "tube", "d": d, "t": t}
    elif d:
        name, keys = f"d={d:g}", {"shape": "rod", "d": d}
    else:
        name, keys = f"A={A:g}", {"shape": "general", "A": A}
    found = shaped(of_material(name, model.materials[material]), CrossSection(material=material, **keys))
    if A and abs(found.A / A - 1) > AREAS_AGREE:
        raise InputError(
            f"lattice.members: member {member} has an area of {A:g}, but its sizes give {found.A:g}. Check the units."
        )
    return found
