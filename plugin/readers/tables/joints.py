"""Read supports and loads from tables: one of their own, or columns of the joints' table."""

from dataclasses import replace
from unicodedata import normalize

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding
from lattice2shell.loading.actions import TableConditions
from lattice2shell.model.schema import Load, Model, Support
from lattice2shell.model.units import Force, LineForce, Torque, TurnStiffness
from lattice2shell.readers.conversion import UNITS
from lattice2shell.readers.tables import lattice as tables
from lattice2shell.readers.tables.worksheet import Worksheet, read_sheet
from lattice2shell.structure import DOFS

_YES, _NO = "1 1.0 x yes y true fixed fix held", "0 0.0 - no n false free none"
_WORDS = {"pinned": "ux uy uz", "pin": "ux uy uz", "hinged": "ux uy uz", "fixed": " ".join(DOFS), "roller": "uz"}
_FLAGS = "Write 1 or 0; a spring has a column of its own, such as kz."
_REMARKS = {"remark", "remarks", "comment", "comments", "note", "notes", "description", "备注"}
Held = tuple[Ints, Bools, Floats]  # joints, and their fixed freedoms and springs (k, 6)


def kinds_of_columns(joint_columns: tuple[str, ...]) -> dict[str, list[str]]:
    """Return the columns that give "supports", and those that give "loads", if there are any."""
    kinds = {"supports": [*tables.FIX_NAMES, *tables.SPRING_NAMES, tables.WORD_NAMES], "loads": tables.FORCE_NAMES}
    spellings = {key: set(" ".join(names).split()) for key, names in kinds.items()}
    found = {key: sorted(names & set(joint_columns)) for key, names in spellings.items()}
    return {key: columns for key, columns in found.items() if columns}


def with_joint_columns(model: Model, joint_columns: tuple[str, ...]) -> tuple[Model, list[Finding]]:
    """Return the model with its joints' table for a table of supports, and of loads, if it has those columns.

    They count unasked only where the model gives no supports, or no loads, itself.
    """
    if model.lattice is None or (name := model.lattice.nodes) is None:
        return model, []
    found = []
    for key, columns in kinds_of_columns(joint_columns).items():
        given = getattr(model, key)
        entry = Support(file=name) if key == "supports" else Load(file=name)
        if any(each.file == name for each in given):
            continue
        if given:
            words = (
                f'{name}: left out the columns {", ".join(columns)}. To use them, add [[{key}]] with file = "{name}".'
            )
            found.append(Finding("columns-left-out", words))
        else:
            model = model.model_copy(update={key: [entry]})
    return model, found


def read_all(model: Model, ids: Ints) -> tuple[TableConditions, list[Finding]]:
    """Read the tables that the model's supports and loads name, and return their findings too."""
    held, loads, notes = {}, {}, list[Finding]()
    for k, support in enumerate(model.supports):
        if support.file:
            held[k], findings = read_supports(model, support, ids, f"supports[{k + 1}]")
            notes += findings
    for k, load in enumerate(model.loads):
        if load.file:
            loads[k], findings = _read_loads(model, load, ids, f"loads[{k + 1}]")
            notes += findings
    return TableConditions(held, loads), list(dict.fromkeys(notes))


def read_supports(model: Model, support: Support, ids: Ints, place: str) -> tuple[Held, list[Finding]]:
    """Read a table of supports. A table of ids alone gives each the support's own `fix` and `spring`."""
    sheet = _sheet(model, str(support.file))
    fixed = np.zeros((len(sheet.lines), 6), bool)
    for dof, names in enumerate(tables.FIX_NAMES):
        if (column := _column(sheet, names)) is not None:
            flags = np.char.lower(np.array(sheet.columns[column]))
            if (odd := ~np.isin(flags, ["", *_YES.split(), *_NO.split()])).any():
                raise sheet.fault(int(odd.argmax()), f"{str(flags[odd][0])!r} says neither held nor free. {_FLAGS}")
            fixed[:, dof] = np.isin(flags, _YES.split())
    if (column := _column(sheet, tables.WORD_NAMES)) is not None:
        words, first, word = np.unique(sheet.columns[column], return_index=True, return_inverse=True)
        by_word = [_freedoms(sheet, row, text, support) for text, row in zip(words.tolist(), first, strict=True)]
        fixed |= np.array(by_word)[word]
    springs = _vectors(model, sheet, tables.SPRING_NAMES, (LineForce, TurnStiffness), -1)
    if (springs < 0).any():
        raise sheet.fault(int((springs < 0).any(axis=1).argmax()), "a spring is below zero. Check its sign.")
    rows = np.flatnonzero(fixed.any(axis=1) | springs.any(axis=1))
    if not len(rows):
        if not support.fix and support.spring is None:
            raise InputError(f"{place}: {sheet.path.name} holds no joint. Give it columns ux to rz, or give `fix`.")
        rows = np.arange(len(fixed))
    return (_joints(sheet, ids, rows), fixed[rows], springs[rows]), list(sheet.notes)


def _read_loads(model: Model, load: Load, ids: Ints, place: str) -> tuple[dict[str, Floats], list[Finding]]:
    """Return the forces (joints, 6) of each load case, and findings. Rows for the same joint add up."""
    sheet = _sheet(model, str(load.file))
    forces = _vectors(model, sheet, tables.FORCE_NAMES, (Force, Torque), 0)
    if not len(rows := np.flatnonzero(forces.any(axis=1))):
        raise InputError(f"{place}: {sheet.path.name} holds no force. Give it columns from Fx, Fy, Fz, Mx, My and Mz.")
    joints = _joints(sheet, ids, rows)
    cases, notes = _cases(model, sheet, load.case, rows)
    found = {case: np.zeros((len(ids), 6)) for case in dict.fromkeys(cases.tolist())}
    for case, total in found.items():
        np.add.at(total, joints[cases == case], forces[rows[cases == case]])
    return found, [*sheet.notes, *notes]


def _cases(model: Model, sheet: Worksheet, default: str, rows: Ints) -> tuple[Ints, list[Finding]]:
    """Return the load case of each of the `rows`. A slip in a name would move a load out of its case unseen."""
    if (column := _column(sheet, tables.CASE_NAMES)) is None:
        return np.full(len(rows), default), []
    names, notes = np.array(sheet.columns[column]), []
    if model.lattice is not None and model.lattice.fill_down:
        names = tables.filled_down(names)
    names = names[rows]
    if (blank := names == "").any() and not blank.all():
        words = (
            f"{sheet.path.name}: {blank.sum()} loads have a blank case, from line {sheet.lines[rows[blank][0]]} on, "
            f"and go to {default!r}. Fill it in, or take the case above with lattice.fill_down."
        )
        notes.append(Finding("blank-cases", words))
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(names.tolist()):
        first = spellings.setdefault(normalize("NFKC", name).casefold().rstrip("."), name)
        if first != name:
            words = f"{sheet.path.name}: {first!r} and {name!r} are two load cases. If they are one, spell them alike."
            notes.append(Finding("cases-alike", words))
    return np.where(blank, default, names), notes


def _sheet(model: Model, name: str) -> Worksheet:
    known = {*" ".join(tables.NODE_NAMES.values()).split(), *tables.JOINT_COLUMNS}
    lattice = model.lattice
    encoding, decimal = (None, None) if lattice is None else (lattice.encoding, lattice.decimal)
    sheet = read_sheet(model.folder / name, encoding, known, 1, decimal)
    if lattice is not None and name == lattice.nodes:
        return replace(sheet, notes=())  # those of the joints' table are told with the lattice
    if unknown := [word for word in sheet.header or () if word not in known | _REMARKS]:
        raise InputError(f"{sheet.path}: the column {unknown[0]!r} is not understood. Rename or remove it.")
    if sheet.header is None and len(sheet.columns) > 1:
        raise InputError(f"{sheet.path}: it has no header. Name its columns, such as id, uz, Fz.")
    return sheet


def _column(sheet: Worksheet, names: str) -> int | None:
    return next((k for k, word in enumerate(sheet.header or ()) if word in names.split()), None)


def _freedoms(sheet: Worksheet, row: int, text: str, support: Support) -> list[bool]:
    """Return the held freedoms from a word, a list of freedoms, or six digits."""
    text = text.lower()
    if len(text) in (3, 6) and set(text) <= {"0", "1"}:
        return [digit == "1" for digit in text.ljust(6, "0")]
    if text not in _WORDS and text in _YES.split():
        if not support.fix:
            raise sheet.fault(
                row, f'{text!r} does not say what is held. Write pinned, fixed or such as "ux uz", or give `fix`.'
            )
        return [dof in support.fix for dof in DOFS]
    named = [] if text in _NO.split() else _WORDS.get(text, text).replace(",", " ").split()
    if set(named) - set(DOFS):
        raise sheet.fault(row, f'{text!r} is no support. Write pinned, fixed, roller, or such as "ux uz".')
    return [dof in named for dof in DOFS]


def _vectors(model: Model, sheet: Worksheet, names: list[str], kinds: tuple[object, object], power: int) -> Floats:
    """Return vectors (rows, 6) in the model's units. The first three are a force times a length to the `power`."""
    source = (model.lattice and model.lattice.file_units) or model.units
    L, F = np.divide(UNITS[source], UNITS[model.units])
    found = np.zeros((len(sheet.lines), 6))
    for dof, words in enumerate(names):
        if (column := _column(sheet, words)) is not None:
            values, converted = sheet.quantities(column, kinds[dof // 3], model.units)
            found[:, dof] = values if converted else values * F * L ** (power if dof < 3 else 1)
    return found


def _joints(sheet: Worksheet, ids: Ints, rows: Ints) -> Ints:
    column = 0 if sheet.header is None else _column(sheet, tables.NODE_NAMES["id"])
    if column is None:
        raise InputError(f"{sheet.path}: it has no column of joint ids. Add one named id.")
    wanted = sheet.ids(column)[rows]
    joints, lost = tables.look_up(wanted, ids)
    if lost.any():
        raise sheet.fault(
            rows[lost][0], f"the lattice has no joint {wanted[lost][0]}. It may be merged, or meet no member."
        )
    return joints
