"""Find the envelope of each support's reactions."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from lattice2shell.arrays import ROUND_OFF, Floats, norm, rows_of
from lattice2shell.model.shown import shown
from lattice2shell.output.data import ResultData
from lattice2shell.structure.shaking import outward


@dataclass(frozen=True)
class Envelope:
    """An envelope spans the design cases. All but `total` are at single joints: thrusts round a ring sum to zero."""

    joints: int
    least: Floats  # (6,) Fx to Mz on the lattice
    greatest: Floats
    total: Floats  # (2,) the least and the greatest sum of Fz over its joints
    extremes: dict[str, tuple[float, str]]  # "load", "uplift" and "thrust" to their size and case, if there is any

    def ranges(self, units: str) -> list[str]:
        """Return the ranges in words: Fx to Mz, and then the total of Fz."""
        pairs = np.column_stack([[self.least, self.greatest], self.total]).T
        kinds = 3 * ["force"] + 3 * ["moment"] + ["force"]
        return [
            " to ".join(dict.fromkeys(shown(value, kind, units, np.abs(pair).max()) for value in pair))
            for pair, kind in zip(pairs, kinds, strict=True)
        ]


def envelopes(result: ResultData) -> dict[str, Envelope]:
    rows, found = result.design_cases, {}
    greatest = np.abs(result.reactions[:, result.held.any(axis=1), :3][rows]).max(initial=0.0)
    noise = ROUND_OFF * max(np.abs(rows_of(result.forces, rows)[..., 0]).max(), greatest)
    totals, shaking = result.total_reactions()[rows, :, 2], result.shaking and result.shaking.take(rows)
    if shaking is not None:  # a spectrum's own case stands for both signs
        steady, peaks = result.steady("reactions")[rows], shaking.of("reactions")
        totals = np.concatenate([totals, -totals[shaking.alone]])
    for k, (name, joints) in enumerate(result.supports.items()):
        if not len(joints):
            continue
        each = sideways = result.support_reactions(name)[rows]
        names = [result.cases[row] for row in rows]
        if shaking is not None:
            sideways = outward(steady[:, joints], peaks[:, joints]) * result.holds[name]
            each, names = np.concatenate([each, -each[shaking.alone]]), names + list(compress(names, shaking.alone))
        each, sideways, sums = (values * (np.abs(values) > noise) for values in (each, sideways, totals[:, k]))
        sizes = {"load": each[..., 2], "uplift": -each[..., 2], "thrust": norm(sideways[..., :2])}
        extremes = {
            key: (float(size.max()), names[size.max(axis=1).argmax()]) for key, size in sizes.items() if size.max() > 0
        }
        total = np.array([sums.min(), sums.max()]) + 0.0
        found[name] = Envelope(len(joints), each.min(axis=(0, 1)) + 0.0, each.max(axis=(0, 1)) + 0.0, total, extremes)
    return found
