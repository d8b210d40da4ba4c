"""Add the response spectra to a static result, whose other loads have been solved."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from lattice2shell.arrays import ROUND_OFF, Floats, unit
from lattice2shell.design.modal_mass import swinging_members
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding, listed
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.loading.actions import Actions
from lattice2shell.loading.masses import gravity_in
from lattice2shell.loading.spectra import accelerations, longest_period
from lattice2shell.model.schema import Model
from lattice2shell.model.spectrum import Spectrum
from lattice2shell.output.data import ResultData
from lattice2shell.solver.analyses.spectrum import ENOUGH, SETTLED, GroundMotion, Peak
from lattice2shell.solver.mechanism import FactorizedStiffness
from lattice2shell.stages.building.jobs import Job
from lattice2shell.structure.shaking import Response, Shaking

RIGID = 33.0  # Hz, above which the codes' spectra hardly amplify the ground's acceleration
NOT_IN_SLAB = Finding(
    "spectrum-not-in-slab",
    "The slab has its mass and stiffness in the modes, but its own forces leave the response spectrum out.",
)


def with_spectra(job: Job, result: ResultData) -> ResultData:
    """Add each spectrum's peaks to its own load case, and with their factors to the combinations."""
    model, actions = job.model, job.actions
    if result.analysis != "static" or not set(model.spectra) & set(result.cases):
        return result
    shaking, peaks = shaken(model, result.lattice, job.equations.factorized(), actions, result.cases)
    fields: Any = {name: getattr(result, name) + shaking.of(name) for name in ("motion", "reactions", "forces")}
    result = replace(result, **fields, shaking=shaking)
    refuse_slack_cables(result.lattice, result.inside.least_N, shaking, result.cases, result.design_cases)
    found = [
        *swinging_members(result.lattice, actions.line_masses, np.array([RIGID])),
        *[NOT_IN_SLAB] * bool(model.slab),
    ]
    modes: dict[str, list[dict[str, Any]]] = {}
    for case, spectra in model.spectra.items():
        for spectrum, peak in zip(spectra, peaks[case], strict=True):
            figures = {"direction": list(spectrum.vector), "periods": peak.periods.tolist()}
            modes.setdefault(case, []).append(figures | {"mass_fractions": peak.masses.tolist()})
            found += _findings(f"Case {case!r} along {spectrum.direction}", spectrum, peak)
    if (error := result.error) is not None:
        error = replace(error, cases=tuple(each for each in error.cases if each.case not in model.spectra))
    return replace(result, error=error, spectra=modes).with_findings(*found)


def shaken(
    model: Model, lattice: Lattice, stable: FactorizedStiffness, actions: Actions, names: Sequence[str]
) -> tuple[Shaking, dict[str, list[Peak]]]:
    """Return the shaking of the named rows, and the peak in each direction of a case. Those add by their squares."""
    bend = any(action.along is not None for action in actions.loads)
    ground = GroundMotion(stable, _sums(actions, stable.system.structure.fixed.size), lattice.group, bend)
    fewest = model.analysis.modes * ("modes" in model.analysis.model_fields_set)

    def peak(spectrum: Spectrum) -> Peak:
        shape = partial(accelerations, spectrum, gravity_in(model.units))
        return ground.peak(unit(np.array(spectrum.vector)), shape, spectrum.damping, fewest)

    peaks = {case: list(map(peak, spectra)) for case, spectra in model.spectra.items()}

    def summed(kind: str) -> dict[str, Floats]:
        parts = {
            name: np.concatenate([sum(getattr(getattr(one, kind), name) for one in case) for case in peaks.values()])
            for name in Response.__dataclass_fields__
        }
        for name in ("motion", "reactions"):
            parts[name] = parts[name][:, : len(lattice.xyz)]
        if parts["forces"].shape[2] == 1:  # a truss has only N
            parts["forces"], parts["between"] = parts["forces"] * np.eye(6)[0], parts["between"] * (np.arange(8) < 2)
        return parts

    magnitudes = Response(**{name: np.sqrt(each) for name, each in summed("squares").items()})
    factors = [[model.combinations.get(name, {name: 1.0}).get(case, 0.0) for case in peaks] for name in names]
    return Shaking(magnitudes, Response(**summed("leading")), np.array(factors), np.isin(names, list(peaks))), peaks


def refuse_slack_cables(
    lattice: Lattice, least: Floats, shaking: Shaking, names: Sequence[str], rows: Sequence[int]
) -> None:
    """Refuse cables whose `least` forces (cases, m) are no tension in a combination or in one of the checked `rows`."""
    judged = shaking.shaken & (~shaking.alone | np.isin(np.arange(len(names)), rows))
    slack = (least < -ROUND_OFF * np.abs(least).max()) & lattice.bars.cables & judged[:, None]
    if slack.any():
        row = slack.any(axis=1).argmax()
        raise InputError(
            f"In {names[row]!r} the cables {listed(lattice.member_ids[slack[row]])} go slack. A response spectrum adds "
            "up the modes of one linear structure, so it cannot follow that. Prestress them in every combination with "
            "the earthquake, or give it as static forces."
        )


def _sums(actions: Actions, size: int) -> sparse.csr_matrix:
    """Return the rows that add up the forces along x, y and z on each support, and last on all."""
    columns = [6 * joints[actions.holds[name][:, k]] + k for name, joints in actions.supports.items() for k in range(3)]
    columns += [np.arange(k, size, 6) for k in range(3)]
    starts = np.cumsum([0, *map(len, columns)])
    return sparse.csr_matrix((np.ones(starts[-1]), np.concatenate(columns), starts), (len(columns), size))


def _findings(which: str, spectrum: Spectrum, peak: Peak) -> list[Finding]:
    if not len(peak.periods):
        words = f"{which} finds no mass that can move. Give the materials a density, or name loads in analysis.mass."
        return [Finding("spectrum-on-nothing", words)]
    first, held = peak.masses.argmax(), peak.masses.sum()
    words = (
        f"{which}: {len(peak.periods)} modes hold {held:.1%} of the mass, or {held / max(peak.moving, held):.1%} of "
        f"what can move. The mode of {peak.periods[first]:.3g} s holds most: {peak.masses[first]:.0%}."
    )
    found = [Finding("spectrum-modes", words, "note")]
    if peak.change > SETTLED or (peak.change and held < ENOUGH * peak.moving):
        words = f"{which} has not settled: the last modes still changed a peak by {peak.change:.1%} of the greatest."
        found.append(Finding("spectrum-not-settled", words))
    if peak.masses[peak.periods > longest_period(spectrum)].sum() > ROUND_OFF:
        words = (
            f"{which} has a period of {peak.periods[0]:.3g} s, but its spectrum ends at "
            f"{longest_period(spectrum):g} s. The last acceleration is kept beyond it. Give a table that goes further."
        )
        found.append(Finding("spectrum-too-short", words))
    return found
