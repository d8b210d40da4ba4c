"""Write springs on sums of freedoms."""

import numpy as np
from scipy.sparse import csr_matrix

from lattice2shell.exporters.calculix.text import DeckText, comment, heading
from lattice2shell.structure import Springs, Structure

GEARING = 1e6  # the tetrahedra are this much stiffer than the springs and move less, so that they cannot buckle
FAINT = 1e-15  # of the softest spring


def add_links(text: DeckText, structure: Structure, springs: Springs, freedoms: csr_matrix) -> csr_matrix:
    """Add the springs, and return the matrix that gives their forces from the deck's freedoms."""
    text.add(
        heading("Links"),
        comment("Bearings, and links from joints to the mean motion of the shell round them."),
        comment("Each is an equation in those motions, times √(its stiffness / the spring's)."),
    )
    bare = springs.nodes()
    if structure.bars is not None:
        bare = np.setdiff1d(bare, structure.bars.ends)
    if structure.shells is not None:
        bare = np.setdiff1d(bare, structure.shells.nodes)
    if len(bare):
        text.follow(text.sprung_nodes("LINKED_JOINTS", len(bare), FAINT * springs.stiffness.min()), bare)
    return text.gauges("LINKS", springs.rows @ freedoms, springs.stiffness, GEARING * float(springs.stiffness.max()))
