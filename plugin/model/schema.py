"""Define the model file's tables and keys."""

from math import nan, sqrt
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, PrivateAttr, field_serializer, model_validator

from lattice2shell.findings import Finding, warnings_of
from lattice2shell.model.analysis import AnalysisTable
from lattice2shell.model.design import Case, Curve, DesignTable
from lattice2shell.model.host import HostTable
from lattice2shell.model.kinds import JOINTS, Connection, Direction, Dof, Globs, Joints, Layer, Point, Size
from lattice2shell.model.kinds import JointStiffness as JointStiffness
from lattice2shell.model.lattice import DomeTable as DomeTable
from lattice2shell.model.lattice import LatticeTable
from lattice2shell.model.limits import MAX_CELLS_DEEP, MAX_PLIES
from lattice2shell.model.spectrum import Spectrum
from lattice2shell.model.table import Table
from lattice2shell.model.units import (
    Acceleration,
    Angle,
    Area,
    Density,
    Expansion,
    Force,
    Inertia,
    Length,
    LineForce,
    Number,
    Stress,
    Temperature,
    Torque,
    Turn,
    TurnStiffness,
)

if TYPE_CHECKING:
    from lattice2shell.lattice.drawing import Drawing

FORMAT = 1
PLY_STRENGTHS = ("Xt", "Xc", "Yt", "Yc", "S12")


class Material(Table):
    E: Stress | None = Field(default=None, gt=0, description="Young's modulus; required but for a ply")
    nu: Number = Field(default=0.3, gt=-1, lt=0.5, description="Poisson's ratio")
    G: Stress | None = Field(default=None, gt=0, description="Shear modulus, if it is not E / 2(1 + nu), as for timber")
    density: Density = Field(default=0.0, ge=0, description="Needed for self-weight and modal analysis")
    alpha: Expansion = Field(default=0.0, description="Thermal expansion per degree")
    strength: Stress | None = Field(default=None, gt=0, description="Yield strength")
    E1: Stress | None = Field(default=None, gt=0, description="Of a ply, in place of `E`: the modulus along its fibres")
    E2: Stress | None = Field(default=None, gt=0, description="Across them")
    G12: Stress | None = Field(default=None, gt=0, description="A ply's shear modulus in its plane")
    nu12: Number | None = Field(
        default=None, description="A ply's contraction across the fibres, per strain along them"
    )
    G13: Stress | None = Field(
        default=None, gt=0, description="Its transverse shear modulus along them; by default G12"
    )
    G23: Stress | None = Field(default=None, gt=0, description="And across them; by default G12")
    alpha1: Expansion | None = Field(default=None, description="A ply's expansion per degree along its fibres")
    alpha2: Expansion | None = Field(default=None, description="And across them")
    Xt: Stress | None = Field(default=None, gt=0, description="A ply's tensile strength along its fibres")
    Xc: Stress | None = Field(
        default=None, gt=0, description="Its compressive strength along them, as a positive value"
    )
    Yt: Stress | None = Field(default=None, gt=0, description="Its tensile strength across them")
    Yc: Stress | None = Field(default=None, gt=0, description="Its compressive strength across them")
    S12: Stress | None = Field(default=None, gt=0, description="Its shear strength in its plane")

    @property
    def limits(self) -> list[float]:
        """Return the five strengths of a ply, or those that von Mises gives a metal; NaN if they are not given."""
        if self.Xt is None and self.E is not None and self.strength is not None:
            return [*[self.strength] * 4, self.strength / sqrt(3)]
        return [getattr(self, key) or nan for key in PLY_STRENGTHS]

    @property
    def modulus(self) -> float:
        """Return the modulus along a member, which a ply's fibres follow."""
        return self.E or self.E1 or 0.0

    @property
    def poisson(self) -> float:
        return self.nu if self.nu12 is None else self.nu12


class PlyTable(Table):
    material: str = Field(description="A name from [materials]")
    thickness: Size = Field(description="Thickness")
    angle: Angle = Field(
        default=0.0, description="Degrees anticlockwise from the pattern's x, or a rib's axis, to the fibres"
    )


class CrossSection(Table):
    material: str = Field(description="A name from [materials]")
    shape: Literal["tube", "rod", "rectangle", "box", "I", "general", "tee", "angle", "channel", "zee", "hat"] = Field(
        description="Which keys give the size"
    )
    d: Size | None = Field(default=None, description="Outer diameter of a tube or rod")
    t: Size | None = Field(default=None, description="Wall of a tube, box or hat")
    b: Size | None = Field(
        default=None, description="Width in the surface; of a rib, that of one flange or of the crown"
    )
    h: Size | None = Field(default=None, description="Whole height, along the normal")
    tw: Size | None = Field(default=None, description="Web thickness of an I, tee, angle, channel or zee")
    tf: Size | None = Field(default=None, description="Their flange thickness")
    bf: Size | None = Field(default=None, description="Width of each of a hat's two feet, beyond its web")
    stands: Literal["inside", "outside"] | None = Field(
        default=None, description="The side of the skin on which it stands; a tee, angle, channel, zee or hat is inside"
    )
    A: Area | None = Field(default=None, gt=0, description="Area of a general section")
    Iy: Inertia | None = Field(default=None, ge=0, description="Second moment for bending out of the surface")
    Iz: Inertia | None = Field(default=None, ge=0, description="Second moment for bending in the surface")
    J: Inertia | None = Field(default=None, ge=0, description="Torsion constant")
    shear_deformation: bool = Field(default=False, description="Timoshenko in place of Euler-Bernoulli beams")
    shear_area: Area | None = Field(
        default=None, gt=0, description="Replaces the shape's own, and turns shear deformation on"
    )
    tension_only: bool = Field(default=False, description="A cable: pinned, and slack where it would be compressed")
    plies: Annotated[list[PlyTable], Field(min_length=1, max_length=MAX_PLIES)] | str | None = Field(
        default=None,
        description="The lay-up of each wall, as for a slab. The short form fills the wall with equal plies",
    )

    @model_validator(mode="before")
    @classmethod
    def _material_of_plies(cls, data: Any) -> Any:
        """Give a section the material of its first ply, since a list of plies names its own."""
        plies = data.get("plies") if isinstance(data, dict) else None
        if isinstance(plies, list) and plies and isinstance(plies[0], dict) and "material" in plies[0]:
            return {"material": plies[0]["material"], **data}
        return data

    curve: Curve | tuple[Curve, Curve] | None = Field(
        default=None, description="Its column curve in a code's check: one, or [out of the surface, in it]"
    )
    corner_radius: Length | None = Field(
        default=None, ge=0, description="In that check: a box's outer radius, 0 if it is welded; or an I's root radius"
    )
    design_wall: Size | None = Field(default=None, description="In that check: the wall of a tube or box that counts")
    partial_factor: Number | None = Field(
        default=None, ge=1, description="In that check: divides its resistance, in place of any other factor"
    )


class Catalogue(Table):
    material: str = Field(description="A name from [materials]")
    series: str | None = Field(default=None, description='A built-in series of tubes, such as "EN 10210 CHS"')
    file: str | None = Field(default=None, min_length=1, description="Or a CSV table: `name`, and a section's keys")
    curve: Curve | None = Field(default=None, description="Replaces the series' column curve")


class DrawnMember(Table):
    start: str = Field(alias="from", description="A name from nodes")
    to: str = Field(description="A name from nodes")
    shift: tuple[int, int] = Field(default=(0, 0), description="Whole cells by which the `to` end is moved")
    section: str = Field(description="A name from [sections]")
    group: str | None = Field(default=None, description="Member group; by default the section's name")
    connection: Connection | None = Field(default=None, description="Replaces the cell's connection")


class CellTable(Table):
    pattern: str | None = Field(default=None, description="A named pattern")
    pitch: Size | tuple[Size, Size] | None = Field(
        default=None, description="Spacing of a named pattern: one value, or x, y"
    )
    depth: Size | None = Field(default=None, description="Distance between the layers of a double-layer pattern")
    cells_deep: int | None = Field(
        default=None,
        ge=1,
        le=MAX_CELLS_DEEP,
        strict=True,
        description="How many cells of a named core fill the `depth`",
    )
    sections: dict[str, str] = Field(default={}, description="Member group (or `all`) to section")
    vectors: tuple[Point, Point] | None = Field(default=None, description="The two periods of a drawn cell")
    nodes: dict[str, tuple[Length, Length, Length]] = Field(default={}, description="Joints of a drawn cell")
    members: list[DrawnMember] = Field(default=[], description="Members of a drawn cell")
    connection: Connection | dict[str, Connection] = Field(description="One for all, or member group to connection")
    joint_stiffness: Joints | None = Field(default=None, description=JOINTS)
    eccentricity: dict[str, Length] = Field(
        default={}, description="Member group to the height of its axis above its joints"
    )
    angle: Angle = Field(default=0.0, description="Degrees by which the pattern is turned anticlockwise on the surface")


class Circle(Table):
    center: Point = Field(description="In the coordinates of the pattern")
    radius: Size = Field(description="Radius")


class SurfaceTable(Table):
    shape: Literal[
        "rectangle",
        "circle",
        "polygon",
        "barrel-vault",
        "cylinder",
        "cone",
        "dome",
        "elliptic-paraboloid",
        "hyperbolic-paraboloid",
        "file",
    ] = Field(description="Which keys give the size")
    size: tuple[Size, Size] | None = Field(default=None, description="Plan of a rectangle or paraboloid")
    radius: Size | tuple[Size, Size] | None = Field(
        default=None, description="Of a circle or cylinder; of a cone, [bottom, top]"
    )
    points: list[Point] | None = Field(default=None, min_length=3, description="Corners of a polygon")
    span: Size | None = Field(default=None, description="Of a barrel vault or dome")
    length: Size | None = Field(default=None, description="Of a barrel vault, cylinder or cone, along its axis")
    rise: Size | tuple[Size, Size] | None = Field(
        default=None, description="A paraboloid may have one for x and one for y"
    )
    layout: Literal["equidistant", "projected"] = Field(
        default="equidistant", description="How a pattern is laid on a dome"
    )
    slope: tuple[Number, Number] | None = Field(default=None, description="[dz/dx, dz/dy] of a flat shape")
    file: str | None = Field(default=None, min_length=1, description="A STEP, IGES or mesh surface")
    scale: Number | None = Field(default=None, gt=0, description="A factor on the size of that file's surface")
    holes: list[list[Point] | Circle] = Field(default=[], description="Openings: lists of corners, or circles")
    edge_members: Literal["full", "half"] = Field(default="full", description="Section of the members along the edge")
    edge_section: str | None = Field(default=None, description="A section for the top-layer members along the edge")


class SlabTable(Table):
    material: str | None = Field(default=None, description="A name from [materials]")
    thickness: Size | None = Field(default=None, description="Of a slab without `plies`")
    plies: Annotated[list[PlyTable], Field(max_length=MAX_PLIES)] | str | None = Field(
        default=None, description='From the bottom up: a list of tables, or such as "[0/±45/90]s" of one `material`'
    )
    ply_thickness: Size | None = Field(default=None, description="Of each ply of a lay-up in that short form")
    offset: Length = Field(
        default=0.0, description="Height of its middle above the top joints; of a `bottom_slab`, above the bottom ones"
    )
    bonded: bool = Field(default=False, description="One piece with the ribs, along their length")
    model: Literal["shell", "bars"] = Field(
        default="shell", description="In the discrete lattice: shell elements, or bars"
    )
    eta: Annotated[Number, Field(gt=0)] | None = Field(
        default=None, description="Dong and Yang's η for equivalent bars"
    )
    force_ratio: Number | None = Field(default=None, description="Principal force ratio from which η follows")


class Region(Table):
    x: Length | Point | None = Field(default=None, description="A value, or a range [from, to]")
    y: Length | Point | None = Field(default=None, description="A value, or a range")
    z: Length | Point | None = Field(default=None, description="A value, or a range")
    r: Length | Point | None = Field(default=None, description="Distance from the z axis: a value, or a range")
    nodes: list[int | str] | None = Field(default=None, description="Joint ids")
    boundary: bool = Field(default=False, description="Only joints on the outer edge")
    openings: bool = Field(default=False, description="Only joints round the openings")
    layer: Layer | None = Field(default=None, description="Only joints of this layer")


Where = Literal["boundary", "everywhere"] | Region


class Zone(Table):
    where: Where = Field(default="everywhere", description="Members whose middles lie there")
    group: Globs = Field(default=[], description="Only members of these groups; globs")
    members: list[int | str] | None = Field(default=None, description="Only members with these ids")
    section: str | None = Field(default=None, description="Their section")
    connection: Connection | None = Field(default=None, description="Their connection")
    joint_stiffness: Joints | None = Field(default=None, description=JOINTS)
    up: Direction | None = Field(
        default=None, description="The direction of their local z, along which `h` is measured"
    )
    release: Literal["from", "to", "both"] | None = Field(
        default=None, description="The end at which they pass no bending moment, as members.csv names their ends"
    )
    remove: bool = Field(default=False, description="Leave them out")
    thickness: Size | None = Field(
        default=None, description="In a zone of its own: a greater thickness for the bonded skin's pockets there"
    )


class Spring(Table):
    ux: LineForce = Field(default=0.0, ge=0, description="Force per motion along x")
    uy: LineForce = Field(default=0.0, ge=0, description="Along y")
    uz: LineForce = Field(default=0.0, ge=0, description="Along z")
    rx: TurnStiffness = Field(default=0.0, ge=0, description="Moment per radian about x")
    ry: TurnStiffness = Field(default=0.0, ge=0, description="About y")
    rz: TurnStiffness = Field(default=0.0, ge=0, description="About z")


class Settlement(Table):
    ux: Length = Field(default=0.0, description="Motion along x")
    uy: Length = Field(default=0.0, description="Along y")
    uz: Length = Field(default=0.0, description="Along z; down is negative")
    rx: Turn = Field(default=0.0, description="Radians about x")
    ry: Turn = Field(default=0.0, description="About y")
    rz: Turn = Field(default=0.0, description="About z")


class Support(Table):
    where: Where | None = Field(
        default=None, description='"boundary", "everywhere", or a table of conditions that must all hold'
    )
    file: str | None = Field(
        default=None, min_length=1, description="In place of `where`: a table of joint ids, and of what holds each"
    )
    fix: list[Dof] = Field(default=[], description="Freedoms held, in its `axes`")
    axes: Literal["global", "cylindrical"] = Field(
        default="global", description="Cylindrical about the z axis: x is radial, and y runs round the hoop"
    )
    rigid: bool = Field(default=False, description="The joints move as one body, as on a stiff ring, which `fix` holds")
    spring: Spring | None = Field(default=None, description="Freedom to the stiffness at each joint")
    layer: Layer | None = Field(default=None, description="Only joints of this layer")
    name: str | None = Field(default=None, description="Name of its node set in decks")


class ResultantTable(Table):
    force: tuple[Force, Force, Force] = Field(default=(0.0, 0.0, 0.0), description="The whole force")
    moment: tuple[Torque, Torque, Torque] = Field(
        default=(0.0, 0.0, 0.0), description="The whole moment, about the centroid of the chosen joints"
    )


class Varies(Table):
    along: Literal["x", "y", "z", "r", "slope", "angle"] = Field(
        description="A coordinate; or in degrees the surface's slope, or the angle round the z axis from x"
    )
    at: list[Length] = Field(min_length=2, description="Its values, rising. One that is given twice makes a step")
    factors: list[Number] = Field(description="The factor at each: linear between them, and zero beyond")


class Load(Table):
    case: str = Field(default="default", min_length=1, description="Load case")
    where: Where = Field(default="everywhere", description="As for supports")
    layer: Layer | None = Field(default=None, description="The loaded layer; spread loads take the top by default")
    point: tuple[Force, Force, Force] | None = Field(default=None, description="Force at each chosen joint")
    moment: tuple[Torque, Torque, Torque] | None = Field(default=None, description="Moment at each chosen joint")
    resultant: ResultantTable | None = Field(
        default=None, description="A total on the chosen joints, spread as on a plane section"
    )
    line: tuple[LineForce, LineForce, LineForce] | None = Field(default=None, description="Force per length")
    along: tuple[LineForce, LineForce, LineForce] | None = Field(
        default=None, description="Force per length on members, which are chosen as in a zone"
    )
    area: tuple[Stress, Stress, Stress] | None = Field(default=None, description="Force per surface area")
    snow: Stress | None = Field(default=None, description="Downward force per plan area")
    pressure: Stress | None = Field(default=None, description="Positive against the normal")
    varies: Varies | None = Field(default=None, description="A factor on a load per area or length")
    follows: bool | None = Field(
        default=None, description="In buckling, a `pressure` turns with the wall, as that of water or a vacuum does"
    )
    gravity: tuple[Acceleration, Acceleration, Acceleration] | None = Field(default=None, description="Acceleration")
    spectrum: Spectrum | None = Field(default=None, description="Shaking of all supports, by a response spectrum")
    temperature: Temperature | None = Field(default=None, description="Rise")
    settlement: Settlement | None = Field(default=None, description="Freedom to the motion of the supports there")
    prestress: Force | None = Field(default=None, description="Tension of each member while its joints are held")
    group: Globs = Field(default=[], description="The groups for `along`, or for `prestress` in place of the cables")
    members: list[int | str] | None = Field(default=None, description="Likewise, the members with these ids")
    on: Literal["joints", "members"] | None = Field(
        default=None, description="Where `gravity`, `area`, `snow` or `pressure` acts; by default on the joints"
    )
    file: str | None = Field(
        default=None, min_length=1, description="A table of joint ids with Fx to Mz, and perhaps a case"
    )


class MeshTable(Table):
    size: Size | None = Field(default=None, description="Element size; by default it follows from the surface")
    calibrate: bool | None = Field(
        default=None, description="Fit the sections to the lattice; by default if it is irregular and not large"
    )
    merge: Number = Field(default=0.02, ge=0, description="Sections that differ by less than this become one")


class MembraneTable(Table):
    thickness: Size | None = Field(default=None, description="For the material card; no result depends on it")
    constants: Literal["cell", "linear", "exact"] = Field(
        default="cell", description="`linear` and `exact` are the temperature-dependent constants of Zhang, Li and Shi"
    )


class MarginsTable(Table):
    safety: Number = Field(default=1.0, gt=0, description="The least load factor with which the wall passes")
    knockdown: Annotated[Number, Field(gt=0, le=1)] | Literal["SP-8007"] | None = Field(
        default=None, description='The factor on general instability: a number, or "SP-8007" for a cylinder'
    )
    choose: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(
        default={}, description='A key as in a sweep, such as `"slab.thickness"` → the values that `size` may take'
    )


class Tolerances(Table):
    deflection: Number = Field(default=0.05, gt=0, description="Of the peak deflection")
    forces: Number = Field(
        default=0.10, gt=0, description="Of member forces; `verify` leaves out those near edges and supports"
    )
    reactions: Number = Field(default=0.10, gt=0, description="Of the supports' reactions")
    frequency: Number = Field(default=0.05, gt=0, description="Of the first frequency")
    stability: Number = Field(default=0.10, gt=0, description="Of the buckling or limit load")


class Model(Table):
    """A validated model. Make one with `lattice2shell.load`."""

    format: Literal[1] = Field(description="Version of the file format")
    units: Literal["m-N", "mm-N"] = Field(description="m-N: kg and Pa. mm-N: tonne and MPa")
    kind: Literal["shell", "membrane"] = Field(default="shell", description="A membrane is plane stress in x-y")
    title: str | None = Field(default=None, description="For decks and reports")
    materials: dict[str, Material] = {}
    sections: dict[str, CrossSection] = {}
    catalogues: dict[str, Catalogue] = {}
    cell: CellTable | None = None
    surface: SurfaceTable | None = None
    host: HostTable | None = None
    lattice: LatticeTable | None = None
    slab: SlabTable | None = None
    bottom_slab: SlabTable | None = None
    zones: list[Zone] = []
    supports: list[Support] = []
    loads: list[Load] = []
    cases: dict[str, Case] = {}
    combinations: dict[str, dict[str, Number]] = Field(default={}, description="Name to a table of load case to factor")
    mesh: MeshTable = Field(default_factory=MeshTable)
    membrane: MembraneTable = Field(default_factory=MembraneTable)
    analysis: AnalysisTable = Field(default_factory=AnalysisTable)
    design: DesignTable | None = None
    margins: MarginsTable | None = None
    tolerances: Tolerances = Field(default_factory=Tolerances)

    _source: Path | None = PrivateAttr(None)
    _folder: Path = PrivateAttr(default_factory=Path.cwd)
    _findings: tuple[Finding, ...] = PrivateAttr(())
    _drawing: Any = PrivateAttr(None)
    _generated: dict[str, bool] = PrivateAttr({})
    _arrays: tuple[object, object, object] | None = PrivateAttr(default=None)
    _catalogued: frozenset[str] = PrivateAttr(frozenset())

    @field_serializer("sections", mode="wrap")
    def _own_sections(self, sections: dict[str, CrossSection], write: Any) -> Any:
        """Write the sections without those that the catalogues add again."""
        return write({name: each for name, each in sections.items() if name not in self._catalogued})

    @property
    def source(self) -> Path | None:
        """Return the file that the model was read from."""
        return self._source

    @property
    def folder(self) -> Path:
        """Return where the model's relative paths start."""
        return self._folder

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self._findings

    @property
    def warnings(self) -> tuple[str, ...]:
        return warnings_of(self._findings)

    @property
    def drawing(self) -> "Drawing | None":
        """Return a lattice that was read from a running program, and stands in place of the files of [lattice]."""
        return self._drawing

    @property
    def arrays(self) -> tuple[object, object, object] | None:
        """Return the joints, members and groups, if they were given in Python."""
        return self._arrays

    @property
    def generated(self) -> dict[str, bool]:
        """Return the names of the combinations that a run has made from [cases], and whether each is for service."""
        return self._generated

    @property
    def spectra(self) -> dict[str, list[Spectrum]]:
        """Return the response spectra of each load case that has any."""
        found: dict[str, list[Spectrum]] = {}
        for load in self.loads:
            if load.spectrum is not None:
                found.setdefault(load.case, []).append(load.spectrum)
        return found

    def is_shaken(self, name: str) -> bool:
        """Tell whether a load case or combination holds a response spectrum."""
        return any(factor and case in self.spectra for case, factor in self.combinations.get(name, {name: 1}).items())

    def with_generated(self, combinations: dict[str, dict[str, float]], generated: dict[str, bool]) -> "Model":
        model = self.model_copy(update={"combinations": combinations})
        model._generated = generated
        return model

    def with_drawing(self, drawing: "Drawing") -> "Model":
        model = self.model_copy()
        model._drawing = drawing
        return model

    @property
    def thickness(self) -> float:
        """Return the thickness of a membrane's material card: as given, or else 10 mm."""
        return self.membrane.thickness or (0.01 if self.units == "m-N" else 10.0)

    @property
    def name(self) -> str:
        return self.title or (self._source.stem if self._source else "model")
