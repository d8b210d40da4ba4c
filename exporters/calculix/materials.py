"""Material and section cards."""

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.exporters.membrane import orthotropic
from lattice2shell.exporters.stack import Stack, fit_stacks
from lattice2shell.exporters.text import comment, numbers
from lattice2shell.structure import Section


def card(section: Section, name: str, *, plane: bool, thickness: float) -> str:
    if plane:
        lines = [*membrane_material("LATTICE", section, thickness), "*SOLID SECTION,ELSET=LATTICE,MATERIAL=LATTICE"]
        lines.append(numbers(thickness))
    else:
        (stack,) = fit_stacks([section])
        lines = [*layer_materials("LATTICE", stack), "*ORIENTATION,NAME=LATTICE", "1,0,0,0,1,0"]
        lines += composite("LATTICE", "LATTICE", "LATTICE", stack)
    return "\n".join([f"** {comment(name)}, for {'CPS8R' if plane else 'S8R'} elements in the set LATTICE", *lines, ""])


def membrane_material(name: str, section: Section, thickness: float) -> list[str]:
    alpha, Q = np.linalg.solve(section.A, section.NT), section.A / thickness
    if (constants := orthotropic(section, thickness)) is None:
        elastic = _anisotropic(Q, Q[0, 0], Q[2, 2] * np.eye(2))
    else:
        Ex, Ey, nu, G = constants
        elastic = ["*ELASTIC,TYPE=ENGINEERING CONSTANTS", numbers(Ex, Ey, Ex, nu, 0, 0, G, G), numbers(G)]
    return [f"*MATERIAL,NAME={name}", *elastic, *_rest(alpha, section.mass_per_area / thickness)]


def layer_materials(name: str, stack: Stack) -> list[str]:
    through = float(np.diff(stack.faces) @ np.maximum(stack.Q[:, 0, 0], stack.Q[:, 1, 1])) / stack.height
    lines = []
    for k, (Q, alpha) in enumerate(zip(stack.Q, stack.alpha, strict=True), start=1):
        lines += [f"*MATERIAL,NAME={name}_L{k}", *_anisotropic(Q, through, stack.G), *_rest(alpha, stack.density)]
    return lines


def composite(elements: str, name: str, orientation: str, stack: Stack) -> list[str]:
    layers = [f"{numbers(t)},,{name}_L{k},{orientation}" for k, t in enumerate(np.diff(stack.faces), start=1)]
    return [f"*SHELL SECTION,ELSET={elements},COMPOSITE", *layers]


def _anisotropic(Q: Floats, through: float, G: Floats) -> list[str]:
    """The thickness direction is uncoupled. CalculiX's order is 11, 22, 33, 12, 13, 23, by columns."""
    C = np.zeros((6, 6))
    C[np.ix_([0, 1, 3], [0, 1, 3])], C[2, 2], C[4:, 4:] = Q, through, G
    terms = C[np.tril_indices(6)]
    return ["*ELASTIC,TYPE=ANISO", numbers(*terms[:8]), numbers(*terms[8:16]), numbers(*terms[16:])]


def _rest(alpha: Floats, density: float) -> list[str]:
    expansion = ["*EXPANSION,TYPE=ANISO", numbers(alpha[0], alpha[1], 0, alpha[2] / 2, 0, 0)]
    return expansion + (["*DENSITY", numbers(density)] if density else [])
