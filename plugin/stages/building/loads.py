"""The second stage puts the supports and loads of one analysis on the lattice."""

import logging
from dataclasses import dataclass, field, replace
from typing import Any, cast, get_args

from lattice2shell.arrays import TINY
from lattice2shell.design.cases import DesignCases, design_cases
from lattice2shell.design.span import SupportPlan
from lattice2shell.errors import InputError, suggest
from lattice2shell.findings import Finding, log_findings
from lattice2shell.lattice.layout import Layout
from lattice2shell.lattice.members import too_stout
from lattice2shell.loading.actions import Actions, TableConditions
from lattice2shell.loading.apply import apply
from lattice2shell.loading.code_combinations import left_to_the_user
from lattice2shell.loading.combinations import REVERSED, with_combinations, without_spectra
from lattice2shell.loading.constant_loads import preloaded, scaled_actions, what_stays
from lattice2shell.loading.loads import lost_loads
from lattice2shell.loading.masses import mass_of_loads
from lattice2shell.model.globs import matching
from lattice2shell.model.schema import Model
from lattice2shell.stages.building.layout import lay_out
from lattice2shell.stages.solving.runner import PRESSURE_STAYS
from lattice2shell.structure import Analysis
from lattice2shell.structure.solution import Kind

log = logging.getLogger("lattice2shell")


@dataclass(frozen=True)
class LoadedLattice:
    model: Model
    layout: Layout
    actions: Actions
    analysis: Analysis
    checked_cases: DesignCases
    findings: tuple[Finding, ...]
    muted: tuple[str, ...]  # the codes of the lattice's findings that do not bear on this run
    whole: Actions | None = field(default=None, kw_only=True)  # with the combinations that are added up, not solved

    @property
    def plan(self) -> SupportPlan:
        return SupportPlan.of(self.layout, self.actions.restrained[:, 2], self.model.surface is not None)


def loaded_lattice(
    model: Model, analysis: str = "static", layout: Layout | None = None, *, spectra: bool = False
) -> LoadedLattice:
    """Load the model's lattice for an analysis. It is laid out first, unless its `layout` is given.

    Response spectra are left out, unless the run will solve `spectra`.
    """
    if analysis not in get_args(Kind):
        raise InputError(f"There is no analysis {analysis!r}. {suggest(analysis, get_args(Kind))}")
    kind, table = cast(Kind, analysis), model.analysis
    log_findings(model.findings)  # first, since a slip of units can make the rest take very long
    log.info("Building the lattice")
    layout = replace(layout or lay_out(model), waves=kind != "static")
    model = with_combinations(model, layout)
    spectra = spectra and kind == "static" and bool(model.spectra)
    actions, findings = actions_of(model, layout, "modal" if spectra else kind)
    service = [name for name, for_service in model.generated.items() if for_service]
    service += [name + REVERSED for name in matching(model.design.service if model.design else [], actions.factors)]
    cases = design_cases(model.design, model.combinations, list(actions.factors), layout.imported.run_cases, service)
    if model.design is not None and model.design.combinations:
        findings += left_to_the_user(model.design.combinations, model.cases)
    if not spectra:
        actions, left_out = without_spectra(model, actions)
        findings += left_out * (kind == "static")
    if kind in ("buckling", "nonlinear"):
        actions = scaled_actions(model, actions)
        findings += what_stays(actions)
    if kind == "modal" and table.constant:
        actions = preloaded(table.constant, actions)
        findings = [each for each in findings if each.code != "taut-cables"]
        findings.append(Finding("constant-loads", "The modes are those under the loads of analysis.constant.", "note"))
    findings += [*too_stout(layout.lattice, layout.pitch), *_of_pressure(model, layout, kind)]
    muted = [] if any(action.per_area for action in actions.loads) else ["unloaded-area", "panels"]
    muted += ["large-deflections"] * (kind == "nonlinear")
    muted += ["inactive-freedoms"] * (kind == "static" and model.design is None)
    wanted = Analysis(kind, table.modes, table.max_factor or Analysis.max_factor, table.steps)
    return LoadedLattice(model, layout, actions, wanted, cases, tuple(findings), tuple(muted))


def actions_of(
    model: Model, layout: Layout, kind: Kind, earlier: Actions | None = None
) -> tuple[Actions, list[Finding]]:
    tabled = TableConditions({}, {})
    found: list[Finding] = []
    if layout.joint_columns or any(each.file for each in model.supports) or any(each.file for each in model.loads):
        from lattice2shell.readers.tables.joints import read_all, with_joint_columns

        model, found = with_joint_columns(model, layout.joint_columns)
        tabled, notes = read_all(model, layout.lattice.node_ids)
        found += notes
    actions = apply(model, layout, tabled, earlier)
    found += lost_loads(model.loads, actions)
    added, along = mass_of_loads(model.analysis.mass, model.units, layout.lattice, actions)
    if kind != "modal":
        return actions, found
    if added is not None:
        words = f"The loads add {added.sum() / max(actions.mass.sum() + added.sum(), TINY):.0%} of all the mass."
        found.append(Finding("mass-of-loads", words, "note"))
    elif model.analysis.mass is None and any(not a.is_own_weight and (a.forces[:, 2] < 0).any() for a in actions.loads):
        words = "The loads are left out of the mass, so these are a bare structure's modes. Name them in analysis.mass."
        found.append(Finding("loads-are-no-mass", words))
    if layout.lattice.bars.cables.any():
        found.append(Finding("taut-cables", "A modal run takes every cable as taut, and leaves prestress out.", "note"))
    if (own := layout.imported.masses) is not None:
        added = own if added is None else own + added
    return replace(actions, added_mass=added, line_masses=along), found


def _of_pressure(model: Model, layout: Layout, kind: Kind) -> list[Finding]:
    follows = [load.follows for load in model.loads if load.pressure]
    if kind == "nonlinear" and any(follows):
        return [PRESSURE_STAYS]
    if kind != "buckling" or None not in follows or model.slab is None or not layout.closed:
        return []
    words = (
        "The pressure keeps its direction as the wall buckles. Water or a vacuum turns with the wall, and buckles a "
        "long tube at up to a quarter less. Give the load follows = true, or false."
    )
    return [Finding("dead-pressure", words)]


def with_analysis(model: Model, **keys: Any) -> Model:
    """Return the model with other values in its [analysis] table."""
    return model.model_copy(update={"analysis": model.analysis.model_copy(update=keys)})
