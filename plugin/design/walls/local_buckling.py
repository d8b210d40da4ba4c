"""The local buckling of a whole skin, whose pockets may have many shapes.

A cell takes about a second, so only the shapes that might govern get their own. The others borrow the factors of the
most similar one that has the same ribs, scaled by their size.
"""

from dataclasses import dataclass

import numpy as np

from lattice2shell.arrays import NOISE, TINY, Floats, Ints, first_greatest, norm
from lattice2shell.design.walls.cell import Pocket
from lattice2shell.design.walls.reduced_basis import KINDS, Buckle, CellBuckling
from lattice2shell.findings import Finding

MOST_CELLS = 12  # beyond one for each set of ribs
NEAR_ENOUGH = 1.03  # a pocket that can be only so much weaker than the weakest so far gets no cell of its own
MOST_STRAIN = 1.0  # a factor that would strain the wall more means that nothing buckles
TOLD = 1.15  # and one that is left when it could be this much weaker is told
UNSURE = Finding(
    "local-buckling-unsure",
    "The least local factor may be too high: the buckle is too short for the mesh of a cell, or the pockets have too "
    "many shapes for each to be solved. Check the place where it is least in a model of its own.",
)


@dataclass(frozen=True)
class LocalFactors:
    """The least local factor of each pocket of a wall's skins, with the bending at its supports."""

    joints: Ints  # (f, k) rows of each one's corners, filled up with the first
    factor: Floats  # (f,) infinite where nothing buckles
    kind: Ints  # (f,) index into KINDS
    case: Ints  # (f,) row of the result's cases
    buckle: Buckle | None  # of the least


@dataclass(frozen=True)
class Least:
    factor: float
    case: int  # among the states that were given
    place: int


@dataclass(frozen=True)
class Judged:
    factors: Floats  # (cases, f)
    kinds: Ints  # (cases, f)
    least: dict[str, Least]  # for each of KINDS that can buckle
    buckle: Buckle | None
    sure: bool  # whether the least factor is that of a cell which could follow its buckle


class SkinBuckling:
    """The cells of one skin. `which` (f,) gives each pocket's shape, and `of_skin` is as for `CellBuckling`."""

    def __init__(self, shapes: list[Pocket], which: Ints, of_skin: bool) -> None:
        self._shapes, self._which, self._of_skin = shapes, which, of_skin
        self._cells: dict[int, CellBuckling] = {}
        self._alone: dict[tuple[int, str], CellBuckling] = {}
        families: dict[tuple, int] = {}
        names = ((frozenset(each.sides), each.sides[0], each.endless, each.mirrored) for each in shapes)
        self._family = np.array([families.setdefault(name, len(families)) for name in names])
        self._measures = np.array([each.measures for each in shapes])
        self._donor, self._apart = np.full(len(shapes), -1), np.full(len(shapes), np.inf)

    def judge(self, states: Floats, constant: Floats | None = None) -> Judged:
        """Return the factors under the states (cases, f, PARTS), which grow on top of any `constant` ones.

        The kind of plate that does not govern is given the factor that it has while the other carries no force.
        """
        inverse, kinds = np.zeros(states.shape[:2]), np.zeros(states.shape[:2], int)
        loaded = np.bincount(self._which, states.any(axis=(0, 2)))
        for shape, cell in self._cells.items():
            self._fill(cell, shape, states, constant, inverse, kinds)
        while True:
            scale, bound = self._scale(), np.zeros(len(self._shapes))
            scaled = inverse * np.where(kinds == 0, scale[self._which], np.maximum(scale[self._which], 1.0))
            np.maximum.at(bound, self._which, inverse.max(axis=0))
            # A smaller pocket may have a stronger skin, but its ribs need be no stronger.
            bound *= np.maximum(scale * (1 + np.minimum(self._apart, 1.0)), 1.0) * (self._apart > 0)
            lacking, known = loaded * (self._donor < 0), inverse[:, self._apart[self._which] == 0].max(initial=0.0)
            spent = len(self._cells) > MOST_CELLS + self._family.max()
            if not lacking.any() and (spent or bound.max() <= NEAR_ENOUGH * known):
                break
            self._add(shape := int(lacking.argmax() if lacking.any() else bound.argmax()))
            self._fill(self._cells[shape], shape, states, constant, inverse, kinds)
        absurd = np.abs(states[..., :3]).max() / MOST_STRAIN
        scaled *= scaled > absurd
        factors = np.divide(1, scaled, out=np.full(scaled.shape, np.inf), where=scaled > 0)
        if (first := _least(scaled)) is None:
            return Judged(factors, kinds, {}, None, True)
        kind, cell = kinds[first.case, first.place], self._cells[self._donor[self._which[first.place]]]
        least, other, alone = {KINDS[kind]: first}, KINDS[1 - kind], np.zeros_like(inverse)
        for shape, each in self._cells.items():
            if other == "skin" or not all(isinstance(side, str) for side in each.pocket.sides):
                each = self._alone.setdefault((shape, other), each.alone(other))
                self._fill(each, shape, states, constant, alone, kinds.copy())
        alone *= (alone > absurd) * (scale[self._which] if other == "skin" else 1.0)
        if second := _least(np.minimum(np.maximum(alone, scaled * (kinds != kind)), scaled.max())):
            least[other] = second
        sure = cell.resolved and bool(bound.max() <= TOLD * scaled.max())
        at = first.case, first.place
        state = states[at] if constant is None else first.factor * states[at] + constant[at]
        return Judged(factors, kinds, least, cell.buckle(state), sure)

    def _add(self, shape: int) -> None:
        self._cells[shape] = CellBuckling(self._shapes[shape], self._of_skin)
        apart = np.where(self._family == self._family[shape], norm(self._measures - self._measures[shape]), np.inf)
        self._donor[apart < self._apart] = shape
        self._apart = np.minimum(apart, self._apart)

    def _fill(
        self, cell: CellBuckling, shape: int, states: Floats, constant: Floats | None, inverse: Floats, kinds: Ints
    ) -> None:
        """Enter the inverse factors and kinds of the pockets of one shape, and then of those that borrow from it."""
        own, served = self._which == shape, self._donor[self._which] == shape
        inverse[:, served] = 0.0
        for rows in (own, served & ~own):
            if rows.any():
                above = 1 / inverse.max() if inverse.max() > TINY else np.inf
                stays = None if constant is None else constant[:, rows].reshape(-1, states.shape[2])
                factors, kind = cell.factors(states[:, rows].reshape(-1, states.shape[2]), stays, above)
                factors = factors.clip(NOISE)  # it is zero if the constant loads alone buckle the cell
                inverse[:, rows], kinds[:, rows] = 1 / factors.reshape(len(states), -1), kind.reshape(len(states), -1)

    def _scale(self) -> Floats:
        """Return how much sooner each shape's skin buckles than its donor's: as a hinged rectangle of its size does."""
        return np.asarray(np.exp(self._measures[:, 0] - self._measures[self._donor, 0]))


def _least(inverse: Floats) -> Least | None:
    if not inverse.any():
        return None
    case, place = divmod(first_greatest(inverse.ravel()), inverse.shape[1])
    return Least(1 / float(inverse.max()), case, place)
