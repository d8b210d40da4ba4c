"""Hold the peak response to shaking of the ground, which has no sign, and its part in each combination."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Response:
    """A response is k states of a lattice: its modes with their signs, or the peaks of several load cases."""

    motion: Floats  # (k, n, 6)
    reactions: Floats  # (k, n, 6)
    totals: Floats  # (k, supports + 1, 3) the sum of the forces on each support, and last of all
    forces: Floats  # (k, m, 6) end forces
    between: Floats  # (k, m, 8) N, Vy and Vz, each at both ends; My and Mz in the middle. A truss has only N


@dataclass(frozen=True)
class Shaking:
    """The shaking of some rows, which are load cases or combinations, by c response spectra."""

    peaks: Response  # of each spectrum's load case
    leading: Response  # the same, in a state with signs that shows what to stiffen
    factors: Floats  # (rows, c), of one sign in a row
    alone: Bools  # (rows,) a spectrum's own case, which stands for both signs. A combination has a twin for the other

    def take(self, rows: Sequence[int] | Ints) -> "Shaking":
        return replace(self, factors=self.factors[rows], alone=self.alone[rows])

    @property
    def shaken(self) -> Bools:
        return np.asarray(self.factors.any(axis=1))

    def of(self, part: str) -> Floats:
        """Return what the spectra add to each row in one part of the response, with the row's sign."""
        return np.tensordot(self.factors, getattr(self.peaks, part), 1)

    def axial(self) -> tuple[Floats, Floats]:
        """Return the least and the greatest (rows, m) that the spectra add to N anywhere in each member."""
        peaks = self.peaks.between[..., :2].max(axis=-1)
        return self.pressing().factors @ peaks, self.factors @ peaks

    def pressing(self) -> "Shaking":
        """Return the shaking with each spectrum's own case reversed, so that it compresses the members."""
        return replace(self, factors=np.where(self.alone[:, None], -self.factors, self.factors))

    def furthest(self, steady: Floats) -> Floats:
        """Return the joints' `steady` motion (rows, n, 3) with the peaks, as far as their signs can take it.

        It points where the leading state takes it.
        """
        peaks = self.of("motion")[..., :3]
        leading = steady + np.tensordot(self.factors, np.copysign(self.peaks.motion, self.leading.motion), 1)[..., :3]
        return np.copysign(np.abs(steady) + np.abs(peaks), leading)


def outward(steady: Floats, peak: Floats) -> Floats:
    """Return the steady values plus or minus the peaks, whichever is the greater in size."""
    return np.asarray(steady + np.copysign(peak, steady))
