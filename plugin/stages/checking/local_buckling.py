"""What a run says of a stiffened wall: its local buckling, and a cylinder's figures by SP-8007."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from lattice2shell.arrays import Floats, dot
from lattice2shell.cell.constants import neutral_height
from lattice2shell.cell.homogenize import homogenize
from lattice2shell.continuum.mesh.sizing import measure
from lattice2shell.design.walls.first_buckles import buckle_finding, buckles_document, first_buckles, without_bending
from lattice2shell.design.walls.general_instability import sp8007_figures
from lattice2shell.design.walls.local_buckling import UNSURE, Judged, LocalFactors, SkinBuckling
from lattice2shell.design.walls.pocket_geometry import Pockets, heat_and_pressure, pocket_joints, pockets_of
from lattice2shell.design.walls.reduced_basis import KINDS
from lattice2shell.findings import Finding
from lattice2shell.loading.constant_loads import constant_parts
from lattice2shell.model.shown import shown
from lattice2shell.output.data import ResultData
from lattice2shell.stages.building.jobs import Job, ShellJob
from lattice2shell.stages.building.layout import shell_options
from lattice2shell.structure import quad

EDGE_ZONE = 5.0  # lengths over which an edge's bending dies out; under 1 % of it is left there
NOTABLY = 0.95  # of the wall's own factor: one that is lower with that bending is reported too
AT_JOINTS = Finding(
    "skin-at-joints",
    "In the lattice the slab meets its ribs only at the joints. If it is one piece with them, set slab.bonded = true.",
    "note",
)
BETWEEN_JOINTS = Finding(
    "panel-buckling", "In the first local buckle the ribs bend with the skin, between the ribs that cross them.", "note"
)
LOOSE_EDGE = Finding(
    "free-edge-buckling",
    "The local factors hold the joints, but those on a free edge can move with the buckle, and then the wall buckles "
    "sooner. Run --analysis buckling without --uncorrected.",
)


def with_local_buckling(job: Job, result: ResultData) -> ResultData:
    """Add the local factors to a buckling run, and to a static one whose skin is bonded."""
    if job.model.slab is None or job.model.kind == "membrane":
        return result
    layout, lattice = job.layout, job.layout.lattice
    bonded = lattice.bonded is not None
    if not bonded and result.from_lattice:
        result = result.with_findings(AT_JOINTS)
    if result.analysis != "buckling" and not (bonded and result.analysis == "static"):
        return result
    skins = pockets_of(job.model, layout, job.actions.supporting)
    cases = [result.cases[row] for row in result.design_cases]
    rows, middles = result.design_cases, lattice.xyz[lattice.bars.ends].mean(axis=1)
    states, held = pocket_states(job, result, skins, np.eye(len(result.cases))[rows]), held_still(job, result)
    stays: Sequence[Floats | None] = pocket_states(job, result, skins, held) if held.any() else [None] * len(skins)
    growing = [each if part is None else each - part for each, part in zip(states, stays, strict=True)]
    of_skin = result.pocket_strains is not None
    cells = [SkinBuckling(*skin.shapes(each), of_skin) for skin, each in zip(skins, states, strict=True)]
    forces = result.forces[rows, : len(lattice.bars)]
    judged = [cell.judge(each, part) for cell, each, part in zip(cells, growing, stays, strict=True)]
    found = with_bending = first_buckles(lattice, cases, skins, judged, forces)
    field, sure = _pocket_factors(skins, judged, rows), all(each.sure for each in judged)
    if levels := _neutral_at_the_ends(job, [middles, skins[0].centres]):
        parts = [skins[0].straightened(each, levels[1]) for each in (growing[0], stays[0]) if each is not None]
        forces = without_bending(layout, forces, levels[0])
        found = with_bending | first_buckles(lattice, cases, skins, [cells[0].judge(*parts)], forces)
    lower = {k: at for k, at in with_bending.items() if at.factor < NOTABLY * found[k].factor}
    document = buckles_document(found) | ({"at_supports": buckles_document(lower)} if lower else {})
    whole = None if result.buckling_factors is None else float(result.buckling_factors[0])
    notices = []
    for places, bending in ((found, ""), (lower, ", with the bending at the supported ends")):
        for kind, at in places.items():
            remark = bending + f", in case {at.case!r}" * (len(result.cases) > 1)
            on_all = job.structure.constant is not None or (kind == "strut" and bool(held.any()))
            notices.append(buckle_finding(kind, at, remark, whole, on_all))
    notices = [each for each in notices if bonded or each.code == "skin-pockets"]
    notices += [UNSURE] * (not sure) + [BETWEEN_JOINTS] * (field.buckle is not None and field.buckle.bends_ribs)
    if bonded and field.buckle is not None and not (result.analysis == "buckling" and result.from_lattice):
        supported = dot(job.actions.supporting[:, :3], lattice.normal**2) > 1 / 2
        notices += [LOOSE_EDGE] * (not supported[layout.cover.rim == 0].all())
    result = replace(result, local_buckling=document, local_factors=field, findings=(*result.findings, *notices))
    if bonded and result.corrected and job.structure.constant is None:
        return _with_the_lesser(result, min((found[kind].factor for kind in KINDS if kind in found), default=np.inf))
    return result


def _pocket_factors(skins: list[Pockets], judged: list[Judged], rows: list[int]) -> LocalFactors:
    factors, kinds = np.hstack([each.factors for each in judged]), np.hstack([each.kinds for each in judged])
    at = factors.argmin(axis=0), np.arange(factors.shape[1])
    buckle = min(judged, key=lambda each: each.factors.min()).buckle
    return LocalFactors(pocket_joints(skins), factors[at], kinds[at], np.array(rows)[at[0]], buckle)


def held_still(job: Job, result: ResultData) -> Floats:
    """Return the part (design cases, cases) that each load case has in what stays while a static run's cases grow."""
    parts = [constant_parts(job.model, result.cases[row]) for row in result.design_cases]
    return np.array([[each.get(case, 0.0) for case in result.cases] for each in parts]) * (result.analysis == "static")


def pocket_states(job: Job, result: ResultData, skins: list[Pockets], mixes: Floats) -> list[Floats]:
    """Return the states (k, pockets, PARTS) of each skin under some `mixes` (k, cases) of the result's cases."""
    layout, cover, found, start = job.layout, job.layout.cover, [], 0
    curved = layout.periodic is not None and np.ptp(layout.lattice.normal, 0).any()
    loads = {k: heat_and_pressure(layout, job.actions, result.cases[k]) for k in np.flatnonzero(mixes.any(axis=0))}
    for skin in skins:
        own, start = slice(start, start + len(skin.centres)), start + len(skin.centres)
        means = middles = [None] * len(result.cases)
        if result.pocket_strains is not None:
            means = list(result.pocket_strains[:, own])
        elif isinstance(job, ShellJob) and curved and not result.corrected:
            mesh = job.shell.mesh
            element, natural = mesh.locate(cover.mean_places(skin.means))
            middles = list((quad.shape(natural)[:, None] @ result.solution.motion[:, mesh.nodes[element], :3])[:, :, 0])
        each = [skin.states(result.motion[k, : len(on)], on, means[k], middles[k]) for k, on in loads.items()]
        found.append(np.tensordot(mixes[:, list(loads)], each, 1))
    return found


def _neutral_at_the_ends(job: Job, places: list[Floats]) -> list[Floats]:
    """Return the neutral surface's height at places near a ribbed tube's supported ends, and NaN elsewhere.

    The bending there depends on the level at which the wall is held and loaded. That is a detail of its end rings,
    so handbooks size the wall without it.
    """
    layout = job.layout
    edge = layout.lattice.xyz[job.actions.held & (layout.cover.rim == 0)]
    if layout.periodic is None or layout.double or not layout.cover.surface.period or not len(edge):
        return []
    reach, tree = EDGE_ZONE * measure(layout, shell_options(job.model)).decay, KDTree(edge)
    height = neutral_height(homogenize(layout.periodic.cell).section) - layout.cover.height[0]
    return [np.where(tree.query(each, distance_upper_bound=reach)[0] < reach, height, np.nan) for each in places]


def _with_the_lesser(result: ResultData, local: float) -> ResultData:
    """Lower a corrected run's first buckling factor to the cell's, since the lattice's ribs are beams."""
    factors = result.buckling_factors
    if factors is None or factors[0] <= local:
        return result
    words = (
        f"The first buckling factor is that of the wall's cell, {local:.4g}, since the lattice's ribs cannot distort. "
        f"The lattice's own is {factors[0]:.4g}, and the modes and the other factors are the lattice's."
    )
    findings = (*result.findings, Finding("cell-governs", words, "note"))
    return replace(result, buckling_factors=np.append(local, factors[1:]), findings=findings)


def with_sp8007(job: Job, result: ResultData) -> ResultData:
    """Add the figures of SP-8007 to a buckling run on a cylinder whose wall is the same all over."""
    table = job.model.surface
    if result.analysis != "buckling" or table is None or table.holes or job.layout.lands is not None:
        return result
    if (found := sp8007_figures(table, job.layout)) is None:
        return result
    axial, pressure, units = found["axial"], found["pressure"], job.model.units
    words = (
        f"By NASA SP-8007 the perfect cylinder, with hinged ends, buckles under {axial['load']:.4g} "
        f"{'/'.join(units.split('-')[::-1])} along its axis, or {shown(pressure['load'], 'pressure', units)} all "
        f"round. For a real one multiply by {axial['knockdown']:.2f} and {pressure['knockdown']}; only [margins] does."
    )
    return replace(result, sp8007=found, findings=(*result.findings, Finding("sp-8007", words, "note")))
