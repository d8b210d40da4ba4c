"""A membrane may take the temperature-dependent constants of Zhang, Li and Shi in place of its cell's own."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lattice2shell.cell.homogenize import homogenize
from lattice2shell.continuum.sections.field import law_of, section_of
from lattice2shell.continuum.shell import Continuum
from lattice2shell.errors import InputError
from lattice2shell.lattice.layout import Layout
from lattice2shell.structure import Section


def with_heated_constants(constants: Callable[[float], Section], layout: Layout, continuum: Continuum) -> Continuum:
    """Return the membrane with the section that `constants` gives at its rise in temperature."""
    structure, shells = continuum.structure, continuum.shells
    rises = np.unique(np.round([case.shell_temperature for case in structure.cases] or [np.zeros(1)], 9))
    if len(rises) > 1:
        raise InputError(
            "membrane.constants: one material card holds for one temperature, but the load cases have several. "
            'Give all cases the same uniform rise, or use "cell".'
        )
    heated = constants(float(rises[0]))
    if layout.periodic is None:
        raise InputError('membrane.constants: they hold for one cell, but the zones make cells differ. Use "cell".')
    change = law_of(heated) - law_of(homogenize(layout.periodic.cell, True).section)
    change[8, 8] = 0.0
    laws = continuum.laws + change
    shells = replace(shells, sections=tuple(section_of(law).floored() for law in laws))
    return replace(continuum, structure=replace(structure, shells=shells), laws=laws)
