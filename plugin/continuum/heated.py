"""A membrane with the temperature-dependent constants of Zhang, Li and Shi in place of its cell's own."""

from dataclasses import replace

import numpy as np

from lattice2shell.cell.build import build_cell
from lattice2shell.cell.homogenize import homogenize
from lattice2shell.cell.pseudo_membrane import heated_section
from lattice2shell.continuum.field import law_of, section_of
from lattice2shell.continuum.shell import Continuum
from lattice2shell.errors import InputError
from lattice2shell.lattice.layout import Layout
from lattice2shell.model.schema import Model
from lattice2shell.structure import PINNED, Section


def heated_constants(model: Model, rise: float) -> Section:
    table = model.cell
    cell = None if table is None else build_cell(model, table)
    if table is None or cell is None or table.pattern != "x-braced" or (cell.bars.connection != PINNED).any():
        raise InputError('membrane.constants: they hold for the pinned x-braced pattern only. Use "cell".')
    if model.kind != "membrane" or model.slab is not None:
        raise InputError('membrane.constants: they need kind = "membrane", and no slab. Use "cell".')
    x, y, diagonal = (cell.bars.profiles[k] for k in cell.bars.profile[:3])
    px, py = np.linalg.norm(cell.vectors, axis=1)
    return heated_section((px, py), x, y, diagonal, rise, model.membrane.constants == "exact").rotated(table.angle)


def with_heated_constants(model: Model, layout: Layout, continuum: Continuum) -> Continuum:
    structure, shells = continuum.structure, continuum.structure.shells
    rises = np.unique(np.round([case.shell_temperature for case in structure.cases] or [np.zeros(1)], 9))
    if len(rises) > 1:
        raise InputError(
            "membrane.constants: one material card holds for one temperature, but the load cases have several. "
            'Give all cases the same uniform rise, or use "cell".'
        )
    heated = heated_constants(model, float(rises[0]))
    assert shells is not None and layout.periodic is not None
    change = law_of(heated) - law_of(homogenize(layout.periodic.cell, True).section)
    change[8, 8] = 0.0
    laws = continuum.laws + change
    shells = replace(shells, sections=tuple(section_of(law).floored() for law in laws))
    return replace(continuum, structure=replace(structure, shells=shells), laws=laws)
