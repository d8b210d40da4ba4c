"""Check what the tables of a model must say of each other."""

from collections.abc import Iterable, Iterator

from lattice2shell.arrays import ROUND_OFF
from lattice2shell.errors import InputError, suggest
from lattice2shell.findings import Finding
from lattice2shell.model.lattice import LatticeTable
from lattice2shell.model.layup import is_laminate, plies_of, rib_plies
from lattice2shell.model.limits import MAX_COMBINATIONS
from lattice2shell.model.profiles import KEYS, profiles
from lattice2shell.model.ribs import RIBS
from lattice2shell.model.schema import (
    PLY_STRENGTHS,
    CellTable,
    CrossSection,
    Load,
    Material,
    Model,
    SlabTable,
    Support,
    SurfaceTable,
    Table,
    Varies,
    Zone,
)

_SURFACES = {
    "rectangle": ("size",),
    "circle": ("radius",),
    "polygon": ("points",),
    "barrel-vault": ("span", "rise", "length"),
    "cylinder": ("radius", "length"),
    "cone": ("radius", "length"),
    "dome": ("span", "rise"),
    "elliptic-paraboloid": ("size", "rise"),
    "hyperbolic-paraboloid": ("size", "rise"),
    "file": ("file",),
}
_LOADS = (
    "point",
    "moment",
    "resultant",
    "spectrum",
    "line",
    "along",
    "area",
    "snow",
    "pressure",
    "gravity",
    "temperature",
    "settlement",
    "prestress",
    "file",
)
_PLY = ("E1", "E2", "G12", "nu12")
_PLY_MAY = ("G13", "G23", "alpha1", "alpha2")
SAME_THICKNESS = 0.01  # by which a wall may differ from the sum of its plies, as rounding makes it
MOST_OBLONG = 100  # a cell that is longer for its width is more likely a slip of units
LEAST_MODULUS = 1e-20  # in any units
# Real materials lie within these, from foam to diamond; outside them a unit is likely wrong.
MODULI = (1e7, 2e12)  # Pa
DENSITIES = (10, 3e4)  # kg/m³
YIELD_STRAINS = (1e-5, 0.1)
LEAST_SHEAR = 1e-3  # G over E
MOST_EXPANSION = 1e-3  # per degree
LEAST_DESIGN_WALL = 0.5  # of the nominal one; less is more likely a factor such as 0.93, given in mm


def check(model: Model) -> None:
    for name, material in model.materials.items():
        _material(f"materials.{name}", material)
    _slabs(model)
    for name, catalogue in model.catalogues.items():
        _known(f"catalogues.{name}.material", catalogue.material, model.materials)
    for name, section in model.sections.items():
        _section(model, name, section)
    profiles(model)
    _geometry(model)
    for k, zone in enumerate(model.zones, start=1):
        _zone(model, f"zones[{k}]", zone)
    for k, support in enumerate(model.supports, start=1):
        _support(f"supports[{k}]", support)
    for k, load in enumerate(model.loads, start=1):
        _load(model, f"loads[{k}]", load)
    if len(model.combinations) > MAX_COMBINATIONS:
        raise InputError(f"combinations: the limit is {MAX_COMBINATIONS:,}. Leave out those that cannot govern.")
    if model.design is not None and model.design.combinations and not model.cases:
        raise InputError('design.combinations: it needs the kind of each load case. Add [cases], with G = "dead".')
    judged = model.slab.bonded if model.slab else model.surface is None and model.lattice is None
    if model.margins is not None and (not judged or model.kind == "membrane"):
        raise InputError("margins: it judges a wall, and needs a [slab] with bonded = true. For members, use [design].")
    if model.margins is not None and any(key.startswith("margins") for key in model.margins.choose):
        raise InputError("margins.choose: it chooses the wall, so remove the keys of [margins] from it.")


def _material(place: str, m: Material) -> None:
    if any(getattr(m, key) is not None for key in (*_PLY, *_PLY_MAY)):
        _ply(place, m)
    elif m.E is None:
        raise InputError(f"{place}.E is missing. Add it, or for a ply {', '.join(_PLY)}.")
    if any(getattr(m, key) for key in PLY_STRENGTHS):
        _keys(place, m, "ply with strengths", PLY_STRENGTHS, ())
    for key in ("E", "E1", "E2", "G12", "G13", "G23"):
        if (modulus := getattr(m, key)) is not None and modulus < LEAST_MODULUS:
            raise InputError(f"{place}.{key} = {modulus:g} is next to nothing. Check its unit.")


def _ply(place: str, m: Material) -> None:
    _keys(place, m, "ply", _PLY, ("E", "G"))
    for key, own in (("nu", "nu12"), ("alpha", "alpha1 and alpha2")):
        if getattr(m, key) != Material.model_fields[key].default:
            raise InputError(f"{place}.{key}: a ply does not use this key. Give {own}.")
    if (m.alpha1 is None) != (m.alpha2 is None):
        raise InputError(f"{place}: a ply expands along its fibres and across them. Give both alpha1 and alpha2.")
    if m.poisson**2 * (m.E2 or 0.0) >= m.modulus:
        raise InputError(f"{place}.nu12: no material has it beyond √(E1 / E2). Check it, and which modulus is E1.")


def _slabs(model: Model) -> None:
    top, bottom = model.slab, model.bottom_slab
    if top is not None:
        _slab(model, "slab", top)
    if bottom is None:
        return
    _slab(model, "bottom_slab", bottom)
    if top is None or "bars" in (top.model, bottom.model):
        raise InputError(
            'bottom_slab: it is the second face of a sandwich. Give a [slab] too, both with model = "shell".'
        )


def _slab(model: Model, place: str, table: SlabTable) -> None:
    among = ("material", "thickness", "ply_thickness")
    if table.plies is None:
        _keys(place, table, "slab without plies", ("material", "thickness"), among)
    elif isinstance(table.plies, str):
        _keys(place, table, "lay-up in its short form", ("material", "ply_thickness"), among)
    else:
        _keys(place, table, "list of plies", ("plies",), among)
    for k, ply in enumerate(plies_of(table, place), start=1):
        _known(f"{place}{f'.plies[{k}]' * (table.material is None)}.material", ply.material, model.materials)
    if table.model == "bars" and table.bonded:
        raise InputError(f'{place}.bonded: equivalent bars meet the ribs only at the joints. Use model = "shell".')
    if table.model == "bars" and is_laminate(model, table):
        raise InputError(f'{place}.model: equivalent bars stand for an isotropic slab, not for plies. Use "shell".')


def _section(model: Model, name: str, section: CrossSection) -> None:
    _known(f"sections.{name}.material", section.material, model.materials)
    inertias = {"Iy", "Iz", "J"}
    optional = inertias if section.shape == "general" else set()
    among = inertias.union(*KEYS.values()) - optional
    _keys(f"sections.{name}", section, section.shape, KEYS[section.shape], among)
    _rib(model, name, section)
    _for_the_check(f"sections.{name}", section)
    if section.plies is not None:
        _rib_plies(model, f"sections.{name}.plies", section)


def _rib_plies(model: Model, place: str, section: CrossSection) -> None:
    if section.shape in ("general", "rod", "tube"):
        raise InputError(f"{place}: a {section.shape} section has no flat walls to lay them in. Choose another shape.")
    try:
        plies = rib_plies(section)
    except ValueError as error:
        raise InputError(f'{place}: {error}. Write such as "[0_2/±45/90]s", or a list of tables.') from None
    for k, ply in enumerate(plies, start=1):
        _known(f"{place}[{k}].material", ply.material, model.materials)
    total, walls = sum(ply.thickness for ply in plies), ("b",) if section.shape == "rectangle" else ("t", "tw", "tf")
    for key in walls if isinstance(section.plies, list) else ():
        if (wall := getattr(section, key)) and abs(total / wall - 1) > SAME_THICKNESS:
            raise InputError(f"{place}: they are {total:g} thick together, but {key} = {wall:g}. Make the two agree.")


def _for_the_check(place: str, s: CrossSection) -> None:
    for key, shapes in (("design_wall", ("tube", "box")), ("corner_radius", ("box", "I"))):
        if s.shape not in shapes:
            _keys(place, s, s.shape, (), [key])
    if s.design_wall and s.t and not LEAST_DESIGN_WALL * s.t <= s.design_wall <= s.t * (1 + ROUND_OFF):
        raise InputError(f"{place}.design_wall is a thickness, from half of t up to t. Check it and its unit.")
    if s.corner_radius and s.b and s.h and 2 * s.corner_radius >= min(s.b - (s.tw or 0), s.h - 2 * (s.tf or 0)):
        raise InputError(f"{place}.corner_radius leaves the section no flat side. Check it and its unit.")


def _rib(model: Model, name: str, section: CrossSection) -> None:
    if section.stands and section.shape == "general":
        raise InputError(f"sections.{name}.stands: a general section has no height. Use cell.eccentricity.")
    if model.design is not None and section.shape in RIBS:
        raise InputError(
            f"design: the codes' rules know no {section.shape}, which sections.{name} is. Remove the table, and go by "
            "the ribs' stresses and local_buckling."
        )
    if model.design is not None and model.design.choose and section.stands:
        raise InputError(f"design.choose: a rib's axis would move with its size. Remove sections.{name}.stands.")


def _geometry(model: Model) -> None:
    if (model.cell is None) == (model.lattice is None) or (model.lattice and model.surface):
        raise InputError("give either [cell] with [surface], or [lattice].")
    if model.host is not None and (model.surface or model.lattice):
        raise InputError("host: it goes with [cell], in place of [surface] or [lattice]. Remove one of them.")
    if model.cell is not None:
        _cell(model, model.cell)
    if model.surface is not None:
        _surface(model, model.surface)
    if model.lattice is not None:
        _lattice(model, model.lattice)


def _surface(model: Model, surface: SurfaceTable) -> None:
    shape = surface.shape
    _keys("surface", surface, shape, _SURFACES[shape], set().union(*_SURFACES.values()))
    for key, shapes in (("slope", ("rectangle", "circle", "polygon")), ("scale", ("file",))):
        if shape not in shapes:
            _keys("surface", surface, shape, (), [key])
    if isinstance(surface.rise, tuple) and not shape.endswith("paraboloid"):
        raise InputError(f"surface.rise: a {shape} has one rise. Give one number.")
    if isinstance(surface.radius, tuple) != (shape == "cone"):
        wanted = "two, as [bottom, top]" if shape == "cone" else "one number"
        raise InputError(f"surface.radius: for a {shape}, give {wanted}.")
    if surface.edge_section is not None:
        _known("surface.edge_section", surface.edge_section, model.sections)


def _lattice(model: Model, lattice: LatticeTable) -> None:
    for glob, name in lattice.sections.items():
        _known(f"lattice.sections.{glob}", name, model.sections)
    if lattice.material is not None:
        _known("lattice.material", lattice.material, model.materials)


def _zone(model: Model, place: str, zone: Zone) -> None:
    changes = zone.section, zone.connection, zone.joint_stiffness, zone.release, zone.up
    if zone.thickness is not None:
        if any(changes) or zone.remove or zone.group or zone.members:
            raise InputError(
                f"{place}.thickness: it chooses pockets, by `where` alone. Give members a zone of their own."
            )
        if model.slab is None or not model.slab.bonded or is_laminate(model, model.slab) or model.kind == "membrane":
            raise InputError(f"{place}.thickness: it needs a [slab] of one isotropic material, with bonded = true.")
        if zone.thickness < (model.slab.thickness or 0.0):
            raise InputError(f"{place}.thickness is below the slab's. Give the slab the least, and zones the greater.")
    elif any(value is not None for value in changes) == zone.remove:
        raise InputError(f"{place}: give either section, connection, joint_stiffness, release or up, or remove = true.")
    if zone.section is not None:
        _known(f"{place}.section", zone.section, model.sections)
    if zone.up is not None and not any(zone.up):
        raise InputError(f"{place}.up has no length. Give a direction, such as [1, 0, 0].")


def _support(place: str, support: Support) -> None:
    if support.where is None and support.file is None:
        raise InputError(f"{place}.where is missing. Add it, or name a table as `file`.")
    springs = {} if support.spring is None else support.spring.model_dump()
    if not (support.fix or any(springs.values()) or support.file or support.rigid):
        raise InputError(f"{place}.fix is missing or empty. Give freedoms to fix, or a spring.")
    if (support.rigid or support.axes != "global") and (any(springs.values()) or support.file):
        raise InputError(f"{place}: `rigid` and `axes` go only with `where` and `fix`. Remove the spring or the file.")
    if both := [dof for dof in support.fix if springs.get(dof)]:
        raise InputError(f"{place}: {both[0]} is both fixed and on a spring. Keep one of them.")


def _load(model: Model, place: str, load: Load) -> None:
    kinds = {key for key in _LOADS if getattr(load, key) is not None}
    _load_options(place, load, kinds)
    if load.follows and (model.slab is None or model.slab.model != "shell"):
        raise InputError(f'{place}.follows: it needs a wall to act on. Give a [slab] with model = "shell".')
    if len(kinds) != 1:
        raise InputError(f"{place}: give exactly one of {', '.join(_LOADS)}.")
    if load.resultant is not None and not any(load.resultant.force + load.resultant.moment):
        raise InputError(f"{place}.resultant is empty. Give a force, a moment or both.")
    if load.case in model.combinations:
        raise InputError(f"{place}.case: {load.case!r} also names a combination. Rename one of them.")
    if load.spectrum is not None:
        load.spectrum.check(f"{place}.spectrum")
        _shaking(model, place, load)


def _shaking(model: Model, place: str, load: Load) -> None:
    if load.where != "everywhere" or load.layer:
        raise InputError(f"{place}: a spectrum shakes all supports alike. Remove `where` and `layer`.")
    if any(other.case == load.case and other.spectrum is None for other in model.loads):
        raise InputError(f"{place}.case: a spectrum's results have no sign, so give it a case without other loads.")
    if load.case in model.cases and model.cases[load.case].kind != "earthquake":
        raise InputError(f'cases.{load.case}: it is a spectrum. Give it the kind "earthquake".')
    walls = (slab.bonded or slab.plies or slab.model == "bars" for slab in (model.slab, model.bottom_slab) if slab)
    if any(walls) or model.margins or model.host:
        raise InputError(
            f"{place}.spectrum: the checks of a skin, and a slab's bars, need forces with signs. Give the "
            "earthquake as `gravity`."
        )


def _load_options(place: str, load: Load, kinds: set[str]) -> None:
    for key in ("group", "members"):
        if getattr(load, key) not in (None, []) and kinds.isdisjoint({"prestress", "along"}):
            raise InputError(f"{place}.{key}: only a prestress or `along` takes it. Choose the joints with `where`.")
    if load.on and kinds.isdisjoint({"gravity", "area", "snow", "pressure"}):
        raise InputError(f"{place}.on: only gravity, area, snow or pressure takes it. Remove the key.")
    if load.varies is not None:
        _varies(f"{place}.varies", load.varies, kinds)
    if load.follows is not None and "pressure" not in kinds:
        raise InputError(f"{place}.follows: only a pressure takes it. Remove the key.")


def _varies(place: str, varies: Varies, kinds: set[str]) -> None:
    takers, at = ["area", "snow", "pressure", *["line", "along"] * (varies.along != "slope")], varies.at
    if kinds.isdisjoint(takers):
        raise InputError(f"{place}: along {varies.along}, only {', '.join(takers)} take it. Remove the key.")
    if len(at) != len(varies.factors) or at != sorted(at) or at[0] == at[-1]:
        raise InputError(f"{place}: give rising values in `at`, and as many `factors`.")
    if varies.along == "angle" and at[-1] - at[0] > 360:
        raise InputError(f"{place}.at goes round more than once. Keep it within 360 degrees.")
    if varies.along in ("slope", "r") and at[0] < 0:
        raise InputError(f"{place}.at: {varies.along} is never negative. To tell two sides apart, go along x or y.")


def implausible(model: Model) -> list[Finding]:
    """Warn of values that look as if they were in other units."""
    found = [
        f"materials.{name}.{key} = {value:g} is implausible{why}."
        for name, material in model.materials.items()
        for key, value, why in _implausible_values(material, model.units)
    ]
    pitch = None if model.cell is None else model.cell.pitch
    if isinstance(pitch, tuple) and max(pitch) > MOST_OBLONG * min(pitch):
        ratio = max(pitch) / min(pitch)
        found.append(f"cell.pitch is {ratio:,.0f} times as long one way as the other. Check its units.")
    return [Finding("implausible-value", words) for words in found]


def _implausible_values(material: Material, units: str) -> Iterator[tuple[str, float, str]]:
    """Yield the key and value of each implausible entry, and how its warning ends."""
    pascal, kilogram = (1.0, 1.0) if units == "m-N" else (1e6, 1e12)
    in_units, beside_E, per_E = f" in {units} units", " beside its E", 1 / material.modulus
    ranges = (  # keys, the factor on their values, and the range of that product
        (("E", "E1", "E2"), pascal, MODULI, in_units),
        (("density",), kilogram, DENSITIES, in_units),
        (("strength", *PLY_STRENGTHS), per_E, YIELD_STRAINS, beside_E),
        (("G", "G12", "G13", "G23"), per_E, (LEAST_SHEAR, 1), beside_E),
        (("alpha", "alpha1", "alpha2"), 1.0, (-MOST_EXPANSION, MOST_EXPANSION), ": steel has 1.2e-5"),
    )
    for keys, factor, (least, most), why in ranges:
        for key in keys:
            if (value := getattr(material, key)) and not least <= value * factor <= most:
                yield key, value, why


def _cell(model: Model, cell: CellTable) -> None:
    drawn = ("vectors", "nodes", "members")
    if cell.pattern is not None:
        _keys("cell", cell, "named pattern", (), drawn)
    else:
        _keys("cell", cell, "cell without a pattern", drawn, ("pitch", "depth", "cells_deep", "sections"))
    for group, name in cell.sections.items():
        _known(f"cell.sections.{group}", name, model.sections)
    for k, member in enumerate(cell.members, start=1):
        _known(f"cell.members[{k}].from", member.start, cell.nodes)
        _known(f"cell.members[{k}].to", member.to, cell.nodes)
        _known(f"cell.members[{k}].section", member.section, model.sections)


def _known(place: str, name: str, names: Iterable[str]) -> None:
    if name not in names:
        raise InputError(f"{place}: {name!r} is not defined. {suggest(name, names)}")


def _keys(place: str, table: Table, what: str, needed: tuple[str, ...], among: Iterable[str]) -> None:
    for key in sorted({*needed, *among}):
        given = getattr(table, key) not in (None, {}, [])
        if key in needed and not given:
            raise InputError(f"{place}.{key} is missing: a {what} needs {', '.join(needed)}.")
        if given and key not in needed:
            raise InputError(f"{place}.{key}: a {what} does not use this key. Remove it.")
