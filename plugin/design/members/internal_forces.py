"""Find what the members carry between their ends, in every load case."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from lattice2shell.arrays import Bools, Floats, norm
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.lattice.members import stress_in_spans, stress_size
from lattice2shell.structure.member_loads import MemberLoads
from lattice2shell.structure.shaking import Shaking, outward
from lattice2shell.structure.solution import Solution
from lattice2shell.structure.span_forces import BOW_TERMS, SpanForces


@dataclass(frozen=True)
class InternalForces:
    """These forces have (cases, members) as their first axes. Moments and their flags are about y and then z."""

    least_N: Floats
    greatest_N: Floats
    shear: Floats  # (..., 4) Vy at both ends, Vz at both ends; Vy = −dMz/dx and Vz = dMy/dx
    span: Floats  # (..., 2) where a moment peaks between the ends, or else at the middle
    peak: Floats  # (..., 2) the size of the greatest moment anywhere
    loaded: Bools  # (..., 2) whether a load between the ends bends the member
    stress: Floats | None = None  # the size of the greatest in the members that are loaded or bowed, if any is

    @classmethod
    def of(
        cls, lattice: Lattice, forces: Floats, along: Sequence[MemberLoads | None], bows: Sequence[Floats | None] = ()
    ) -> "InternalForces":
        """Find the forces. In a case with `bows`, which was solved on the deflected shape, members are beam-columns."""
        N, shape = forces[..., 0], forces.shape[:2]
        carried = any(each is not None for each in (*along, *bows))
        if all(loads is None for loads in along) and not forces[..., 2:].any():
            none = np.broadcast_to(0.0, (*shape, 4))
            return cls(N, N, none, none[..., :2], none[..., :2], np.broadcast_to(False, (*shape, 2)))
        bars, span = lattice.bars, lattice.bars.span(lattice.xyz)
        first, second = forces[..., 2::2], forces[..., 3::2]
        shear = ((second - first)[..., ::-1] * [-1, 1] / norm(span)[:, None]).repeat(2, axis=-1)
        moments = (first + second) / 2, np.maximum(np.abs(first), np.abs(second))
        loaded, stress = np.zeros((*shape, 2), bool), np.zeros(shape)
        found = cls(N.copy(), N.copy(), shear, *moments, loaded, stress if carried else None)
        for case, (loads, bowed) in enumerate(zip_longest(along, bows)):
            if loads is not None or bowed is not None:
                spans = SpanForces.of(bars, span, forces[case], loads, bowed)
                found._add(case, spans)
                stress[case, spans.members] = stress_in_spans(bars, spans)
        return found

    def shaken(self, lattice: Lattice, steady: Floats, shaking: Shaking) -> tuple[Floats, "InternalForces"]:
        """Return end forces and forces between them with the peaks of response spectra added to the `steady` ones.

        N takes the sign of its row, and all else the worse one. Peaks have no signs to show a moment's shape, so its
        greatest value acts all along the member.
        """
        at_ends, between = np.abs(shaking.of("forces")), np.abs(shaking.of("between"))
        least, greatest = shaking.axial()
        least, greatest, rows = self.least_N + least, self.greatest_N + greatest, shaking.shaken[:, None, None]
        ends, middle = np.abs(steady) + at_ends, between[..., 6:]
        anywhere = np.maximum.reduce([middle, at_ends[..., 2::2], at_ends[..., 3::2]])
        in_span = np.abs(self.span) + np.where(self.loaded, anywhere, middle)  # a load's own peak may lie anywhere
        peak = np.maximum.reduce([self.peak, ends[..., 2::2], ends[..., 3::2], in_span])
        forces = np.where(
            rows, np.dstack([np.maximum(-least, greatest), ends[..., 1], peak.repeat(2, axis=-1)]), steady
        )
        stress = np.where(rows[..., 0], stress_size(lattice.bars, forces), 0.0 if self.stress is None else self.stress)
        shear, span = outward(self.shear, between[..., 2:6]), np.where(rows, peak, self.span)
        return forces, InternalForces(least, greatest, shear, span, peak, self.loaded, stress)

    def _add(self, case: int, spans: SpanForces) -> None:
        at, (N, *moments) = (case, spans.members), spans.forces
        self.least_N[at], self.greatest_N[at] = N.min(axis=1), N.max(axis=1)
        self.shear[at] += spans.on_ends[..., 1:].swapaxes(1, 2).reshape(-1, 4) * [1, -1, 1, -1]
        self.span[at], self.loaded[at] = spans.span_moments(), spans.across()
        self.peak[at] = np.column_stack([spans.greatest(np.abs(moment)) for moment in moments])


def member_bows(lattice: Lattice, solution: Solution | None, step: int = -1) -> Floats:
    """Return the members' bows at a state of the lattice's own path, or NaN where its solver does not tell them.

    A bonded rib has none, since its skin holds it.
    """
    count = len(lattice.bars)
    bows = np.full((count, 2, BOW_TERMS), np.nan)
    if solution is not None and solution.path_bows is not None:
        bows = solution.path_bows[step, :count]
    return bows if lattice.bonded is None else np.where(lattice.bonded[:, None, None], 0.0, bows)
