"""Choose the sections that pass a design's linear checks."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from lattice2shell import solver
from lattice2shell.arrays import norm
from lattice2shell.design.deflection import DeflectionLimits, Displacements
from lattice2shell.design.members.fewer_sections import choose_few
from lattice2shell.design.members.rules import Rules
from lattice2shell.design.members.sizing import SectionOptions, TrialDesign
from lattice2shell.design.members.stiffness_constraints import (
    MOST_PART,
    buckling_constraint,
    deflection_constraint,
    with_reserve,
)
from lattice2shell.design.stability.single_layer import least_factor
from lattice2shell.design.stability.sway import Criteria, Stability, StabilityCheck, demand_with_imperfections
from lattice2shell.discrete.frame import discrete_frame
from lattice2shell.errors import InputError
from lattice2shell.lattice.cell_table import check_members
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.model.design import NO_TABLE
from lattice2shell.model.profiles import profiles
from lattice2shell.model.schema import Model, Zone
from lattice2shell.stages.building.jobs import Job, lattice_job, with_loads_checked
from lattice2shell.stages.building.loads import actions_of, loaded_lattice
from lattice2shell.stages.solving.spectrum import shaken
from lattice2shell.stages.solving.superposition import superposed, without_generated
from lattice2shell.structure import Bars


def with_chosen_sections(model: Model, reserve: float) -> Model:
    """Return the model with sections that pass the linear checks, with a `reserve` on the members' forces."""
    if model.design is None:
        raise InputError(NO_TABLE)
    loaded = without_generated(loaded_lattice(model, spectra=True))
    job = with_loads_checked(lattice_job(replace(loaded, muted=(*loaded.muted, "mass-of-loads"))))
    lattice = job.layout.lattice
    options = SectionOptions.of(model.design.choose, profiles(model), lattice)
    for profile, allowed in zip(options.profile, options.allowed, strict=True):
        some = replace(options.bars.take(options.members[allowed]), profile=profile[allowed])
        check_members(some, model.kind == "membrane", job.layout.pitch)
    rules = Rules.of(model, lattice, job.actions.restrained)
    limits = DeflectionLimits.of(model.design.deflection, job.plan)

    def analyse(bars: Bars) -> TrialDesign:
        return with_reserve(_trial(job, rules, limits, bars), reserve)

    bars = choose_few(model.design.most_sections, options, rules, lattice.group, analyse)
    return _with_zones(model, replace(lattice, bars=bars), options.members)


def with_heaviest_sections(model: Model) -> Model:
    """Return the model with the heaviest section that each member may take."""
    assert model.design is not None
    job = with_loads_checked(lattice_job(loaded_lattice(model)))
    options = SectionOptions.of(model.design.choose, profiles(model), job.layout.lattice)
    bars = options.given(np.where(options.allowed, options.mass, 0.0).argmax(axis=0))
    return _with_zones(model, replace(job.layout.lattice, bars=bars), options.members)


def _trial(job: Job, rules: Rules, allowed: DeflectionLimits, bars: Bars) -> TrialDesign:
    """Solve the lattice with these `bars`. The loads are applied anew, since the weight follows the sections."""
    layout = replace(job.layout, lattice=replace(job.layout.lattice, bars=bars))
    actions = actions_of(job.model, layout, "modal" if job.model.spectra else "static", job.actions)[0]
    strength, service = job.checked_cases.strength, job.checked_cases.service
    names = list(dict.fromkeys(strength + service))
    frame = discrete_frame(job.model, layout, replace(actions, factors={name: actions.factors[name] for name in names}))
    structure, stable = frame.structure, solver.factorized(frame.structure)
    solved = solver.analyse(stable, job.analysis) if job.whole is None else superposed(frame, stable, actions, names)
    solution, cases = frame.on_lattice(solved), structure.cases[: len(strength)]
    forces, rows = solution.bar_forces[: len(strength)], [names.index(name) for name in service]
    shaking = shaken(job.model, frame.lattice, stable, actions, names)[0] if job.model.spectra else None
    in_strength, along = shaking and shaking.take(np.arange(len(cases))), [case.along for case in cases]
    demand = partial(demand_with_imperfections, frame.lattice, forces, along, shaking=in_strength)

    motion, count = solution.motion[rows, :, :3], len(layout.lattice.xyz)
    limits = []
    if allowed.given:
        held = np.array([structure.fixed_end_forces(structure.cases[row]) for row in rows])
        real = solution.bar_forces[rows] - frame.member_forces(held)
        along = [structure.cases[row].along for row in rows]
        furthest, bending = motion[:, :count], solution.bar_forces[rows]
        if shaking is not None:
            in_service = shaking.take(rows)
            furthest, bending = in_service.furthest(furthest), bending + in_service.of("forces")
            real += np.tensordot(in_service.factors, shaking.leading.forces, 1)
        moved = Displacements.of(layout.lattice, allowed, furthest, bending, along)
        limits.append(deflection_constraint(stable, moved, real[:, : len(bars)]))
    plain = TrialDesign(demand([Stability()] * len(cases), rules.length), norm(motion).max(axis=0), limits)

    def judged(found: list[Stability], criteria: Criteria) -> TrialDesign:
        buckling = [buckling_constraint(each, criteria) for each in found if len(each.inverses)]
        sound = [
            replace(each, forces=None) if each.factor * criteria.stiffness < 1 / MOST_PART else each for each in found
        ]
        trial = TrialDesign(demand(sound, rules.length), plain.moved, limits + buckling)
        rough = any(each.exact for each in found)
        return replace(trial, refined=lambda: judged([each.refined() for each in found], criteria) if rough else None)

    @cache
    def with_stability() -> TrialDesign | None:
        asked = rules.table.buckling_factor
        criteria = rules.criteria(bars, least_factor(asked, job.model.slab is not None, layout))
        check = StabilityCheck(frame, stable, actions.restrained, criteria)
        found = check.of_cases(solved.bar_forces[: len(cases)], cases, in_strength)
        bears = any(len(each.inverses) or each.forces is not None for each in found)
        return judged(found, criteria) if bears else None

    return replace(plain, refined=with_stability)


def _with_zones(model: Model, lattice: Lattice, members: np.ndarray) -> Model:
    """Return the model with a zone for each chosen section, in place of those of an earlier sizing."""
    ids = lattice.member_ids[members]
    names = np.array([p.name for p in lattice.bars.profiles])[lattice.bars.profile[members]]
    chosen = set(ids.tolist())
    kept = [
        zone
        for zone in model.zones
        if zone.model_fields_set != {"members", "section"} or not chosen.issuperset(zone.members or [None])
    ]
    new = [Zone(section=name, members=ids[names == name].tolist()) for name in model.sections if name in names]
    return model.model_copy(update={"zones": kept + new})
