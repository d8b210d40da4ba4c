"""Tell beforehand which sections CalculiX will be given, and how long it will take."""

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.exporters.calculix.shells import stacks_of
from lattice2shell.exporters.calculix.springs import turning
from lattice2shell.exporters.calculix.tight import unfolded
from lattice2shell.findings import Finding
from lattice2shell.structure import Analysis, Section, Structure

SECONDS = np.array(
    [4.1e-4, 1.9e-3, 1e-5, 3.8e-5, 5.8e-7, 6.5e-8, 0.089]
)  # for each of `work`: benchmarks/parts.py --fit


def written_sections(structure: Structure, analysis: Analysis, part: bool) -> tuple[Section, ...]:
    """Return the shell's sections as its layers hold them. A membrane's are exact, as are those that springs share."""
    assert structure.shells is not None
    exact = structure.plane or unfolded(structure, analysis)[1]
    stacks = {} if exact else stacks_of(structure.shells, part, analysis.kind)
    return tuple(stacks[k].section() if k in stacks else each for k, each in enumerate(structure.shells.sections))


def time_advice(shell: Structure, lattice: Structure, part: bool) -> Finding:
    """Tell how long a static step takes on the shell and on its bars, and advise the bars if they are faster."""
    on_shell, on_bars = (SECONDS @ work(each, part) for each in (shell, lattice))
    words = (
        f"A step takes CalculiX about {on_shell:.2f} s on this shell and {on_bars:.2f} s on the bars, by benchmarks."
    )
    if on_shell < on_bars:
        return Finding("shell-is-faster", words, "note")
    return Finding("bars-are-faster", f"{words} The bars also have no error, so add --discrete.", "note")


def work(structure: Structure, part: bool) -> Floats:
    """Count free layers, layers on knots, SPRINGA, other springs, the links' couplings, the solution, and a part."""
    counts, bars, shells = np.zeros(5), structure.bars, structure.shells
    if shells is not None:
        stacks = {} if structure.plane else stacks_of(shells, part, "static")
        layers = np.array([len(stacks[k].Q) if stacks else 1 for k in shells.section.tolist()])
        counts[int(part and layers.max() > 1)] = layers.sum() if part else layers.max() * len(layers)
    if bars is not None:
        axial = not (part or shells or turning(bars).any())
        counts[2 if axial else 3] = np.count_nonzero(bars.stiffness(bars.span(structure.xyz)))
    if structure.springs is not None:
        counts[4] = (np.diff(structure.springs.rows.indptr) ** 2.0).sum()
    return np.append(counts, [np.count_nonzero(structure.freedoms()) ** 1.5, part])
