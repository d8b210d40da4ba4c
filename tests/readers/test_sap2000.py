"""SAP2000's tables. The values are closed forms, or OpenSees's."""

import numpy as np
import pytest
from helpers.peers import solve_linear
from numpy.testing import assert_allclose

import lattice2shell as l2s

E, G, A, I22, I33, J, L, WEIGHT = 2e11, 8e10, 0.01, 2e-5, 8e-5, 3e-5, 4.0, 8e4
HELD = "U1=Yes U2=Yes U3=Yes R1=Yes R2=Yes R3=Yes"
MATERIALS, SECTIONS = "MATERIAL PROPERTIES 02 - BASIC MECHANICAL PROPERTIES", "FRAME SECTION PROPERTIES 01 - GENERAL"
JOINTS, FRAMES, ASSIGNED = "JOINT COORDINATES", "CONNECTIVITY - FRAME", "FRAME SECTION ASSIGNMENTS"
SUPPORTS, FORCES, SPREAD = "JOINT RESTRAINT ASSIGNMENTS", "JOINT LOADS - FORCE", "FRAME LOADS - DISTRIBUTED"
RELEASES, MESHING = "FRAME RELEASE ASSIGNMENTS 1 - GENERAL", "FRAME AUTO MESH ASSIGNMENTS"
PATTERNS, CASES, STATIC = "LOAD PATTERN DEFINITIONS", "LOAD CASE DEFINITIONS", "CASE - STATIC 1 - LOAD ASSIGNMENTS"
CANTILEVER = {
    "PROGRAM CONTROL": 'CurrUnits="N, m, C"',
    MATERIALS: f"Material=S UnitWeight={WEIGHT} E1={E} G12={G} A1=1e-5\nMaterial=T E1={E / 4}",
    SECTIONS: f"SectionName=P Material=S Area={A} TorsConst={J} I22={I22} I33={I33} I3Mod=1",
    JOINTS: f"Joint=1 XorR=0 Y=0 Z=0\nJoint=2 XorR={L} Y=0 Z=0",
    FRAMES: "Frame=1 JointI=1 JointJ=2",
    ASSIGNED: "Frame=1 AnalSect=P",
    SUPPORTS: f"Joint=1 {HELD}",
    FORCES: "Joint=2 LoadPat=TIP F1=5 F3=-1",
}
TIP = L**3 / (3 * E * I33)


def solved(folder, tables, analysis="static", **model):
    text = "".join(f'TABLE:  "{name}"\n{rows}\n \n' for name, rows in (CANTILEVER | tables).items())
    (folder / "a.s2k").write_text(text + "END TABLE DATA\n")
    lattice = {"file": str(folder / "a.s2k")} | model.pop("lattice", {})
    return l2s.solve({"format": 1, "units": "m-N", "lattice": lattice} | model, discrete=True, analysis=analysis)


def motion(result, case, joint=1):
    return result.motion[result.cases.index(case), joint]


def test_modifiers_multiply_and_leave_the_weight_alone(tmp_path):
    tables = {
        SECTIONS: CANTILEVER[SECTIONS].replace("I3Mod=1", "I3Mod=0,5 AMod=1000 A2Mod=0"),
        "FRAME PROPERTY MODIFIERS": "Frame=1 AMod=2 I33Mod=0.5 WeightMod=3 MassMod=3",
        PATTERNS: "LoadPat=DEAD SelfWtMult=1",
    }
    found = solved(tmp_path, tables)
    assert_allclose(motion(found, "TIP")[[0, 2]], [5 * L / (2000 * E * A), -4 * TIP])
    assert_allclose(motion(found, "DEAD")[2], -3 * WEIGHT * A * L**4 / (8 * E * I33 / 4))
    assert_allclose(motion(solved(tmp_path, {ASSIGNED: "Frame=1 AnalSect=P MatProp=T"}), "TIP")[2], -4 * TIP)


def test_weight_without_mass_and_mass_without_weight(tmp_path):
    tables = {
        MATERIALS: f"Material=S UnitWeight={WEIGHT} UnitMass=0 E1={E} G12={G}",
        PATTERNS: "LoadPat=DEAD SelfWtMult=2",
        "JOINT ADDED MASS BY WEIGHT ASSIGNMENTS": "Joint=2 Weight1=980.665 Weight2=980.665 Weight3=980.665",
        "MASS SOURCE": "MassSource=A Elements=No Masses=No Loads=No IsDefault=No\n"
        "MassSource=B Elements=Yes Masses=Yes Loads=Yes IsDefault=Yes LoadPat=TIP Multiplier=196.133",
    }
    assert_allclose(motion(solved(tmp_path, tables), "DEAD")[2], -2 * WEIGHT * A * L**4 / (8 * E * I33))
    assert_allclose(solved(tmp_path, tables, "modal").frequencies[0], np.sqrt(3 * E * I22 / L**3 / 120) / (2 * np.pi))


@pytest.mark.parametrize("units", ["m-N", "mm-N"])
def test_the_mass_of_a_load_lies_at_the_ends_of_its_frames_pieces(units, tmp_path):
    tables = {
        SUPPORTS: "Joint=1 U1=Yes U2=Yes U3=Yes R1=Yes\nJoint=2 U2=Yes U3=Yes",
        SPREAD: "Frame=1 LoadPat=SNOW Dir=Gravity RelDistA=0 RelDistB=1 FOverLA=980.665 FOverLB=980.665",
        "FRAME ADDED MASS ASSIGNMENTS": "Frame=1 MassPerLen=30",
        "MASS SOURCE": "MassSource=B Elements=Yes Masses=Yes Loads=Yes LoadPat=SNOW Multiplier=2",
        MESHING: "Frame=1 AutoMesh=Yes AtJoints=Yes NumSegments=8",
    }
    right = np.pi / (2 * L**2) * np.sqrt(E * I22 / (230 + WEIGHT * A / 9.80665))
    assert_allclose(solved(tmp_path, tables, "modal", units=units).frequencies[0], right, rtol=1e-4)


def test_coordinate_systems_and_joints_own_axes(tmp_path):
    """The tip is at global (0, 4, 0). Its own axis 1 is global z, and is sprung."""
    tables = {
        "COORDINATE SYSTEMS": "Name=C Type=Cylindrical X=0 Y=1 Z=0 AboutZ=60 AboutY=0 AboutX=0",
        JOINTS: "Joint=1 XorR=0 Y=0 Z=0\nJoint=2 CoordSys=C CoordType=Cylindrical XorR=3 T=30 Z=0",
        "JOINT LOCAL AXES ASSIGNMENTS 1 - TYPICAL": "Joint=2 AngleA=30 AngleB=-90 AngleC=0",
        "JOINT SPRING ASSIGNMENTS 1 - UNCOUPLED": "Joint=2 CoordSys=Local U1=1e6",
        FORCES: "Joint=2 LoadPat=TIP CoordSys=Local F1=1\nJoint=2 LoadPat=TIP CoordSys=C F1=2",
    }
    right = [L**3 / (3 * E * I22), 3**0.5 * L / (E * A), 1 / (1e6 + 1 / TIP)]
    assert_allclose(motion(solved(tmp_path, tables), "TIP")[:3], right)


def test_heating_in_fahrenheit(tmp_path):
    tables = {"PROGRAM CONTROL": 'CurrUnits="N, m, F"', "FRAME LOADS - TEMPERATURE": "Frame=1 LoadPat=SUN Temp=50"}
    assert_allclose(motion(solved(tmp_path, tables), "SUN")[0], 50e-5 * L)


def test_cases_and_combinations(tmp_path):
    tables = {
        FORCES: "Joint=2 LoadPat=D F3=1\nJoint=2 LoadPat=S F3=10",
        CASES: "Case=D Type=LinStatic\nCase=S Type=LinStatic\nCase=EMPTY Type=LinStatic\nCase=QUAKE Type=LinRespSpec",
        STATIC: "Case=D LoadName=D LoadSF=1\nCase=S LoadName=S LoadSF=2\nCase=EMPTY LoadName=NONE LoadSF=1",
        "COMBINATION DEFINITIONS": 'ComboName=TWICE ComboType="Linear Add" CaseName=ULS ScaleFactor=2\n'
        'ComboName=ULS ComboType="Linear Add" CaseName=D ScaleFactor=1.35\nComboName=ULS CaseName=S ScaleFactor=1.5\n'
        "ComboName=ULS CaseName=EMPTY ScaleFactor=9\nComboName=ALL ComboType=Envelope CaseName=D ScaleFactor=1",
    }
    found = solved(tmp_path, tables, combinations={"TWICE": {"D": 3}})
    factors = dict(zip(found.cases, found.motion[:, 1, 2] / TIP, strict=True))
    assert factors == pytest.approx({"D": 1, "S": 10, "case S": 20, "ULS": 31.35, "TWICE": 3})
    assert "QUAKE, ALL are left out" in " ".join(found.warnings)


def test_a_buckling_case_after_a_nonlinear_one(tmp_path):
    tables = {
        FORCES: "Joint=2 LoadPat=D F1=-1e5\nJoint=2 LoadPat=S F1=-1e3",
        CASES: "Case=PD Type=NonStatic InitialCond=Zero\nCase=B Type=LinBuckling InitialCond=PD",
        STATIC: "Case=PD LoadName=D LoadSF=2",
        "CASE - STATIC 4 - NONLINEAR PARAMETERS": "Case=PD GeoNonLin=P-Delta",
        "CASE - BUCKLING 2 - LOAD ASSIGNMENTS": "Case=B LoadName=S LoadSF=4",
    }
    right = (np.pi**2 * E * I22 / (2 * L) ** 2 - 2e5) / 4e3
    assert_allclose(solved(tmp_path, tables, "buckling").buckling_factors[0], right, rtol=1e-3)


def test_a_nonlinear_case_of_several_patterns_and_one_that_buckles_after_it(tmp_path):
    P, k = 3e5, np.sqrt(3e5 / (E * I22))
    tables = {
        FORCES: f"Joint=2 LoadPat=D F1={-P / 2}\nJoint=2 LoadPat=W F2=100",
        CASES: "Case=PD Type=NonStatic InitialCond=Zero\nCase=B Type=LinBuckling InitialCond=PD",
        STATIC: "Case=PD LoadName=D LoadSF=2\nCase=PD LoadName=W LoadSF=1",
        "CASE - STATIC 4 - NONLINEAR PARAMETERS": "Case=PD GeoNonLin=P-Delta",
        "CASE - BUCKLING 2 - LOAD ASSIGNMENTS": "Case=B LoadName=D LoadSF=1\nCase=B LoadName=S LoadSF=1",
    }
    tables[FORCES] += "\nJoint=2 LoadPat=S F1=-1e3"
    assert_allclose(motion(solved(tmp_path, tables), "PD")[1], 100 * (np.tan(k * L) - k * L) / (P * k), rtol=5e-3)
    right = (np.pi**2 * E * I22 / (2 * L) ** 2 - P) / (P / 2 + 1e3)
    assert_allclose(solved(tmp_path, tables, "buckling").buckling_factors[0], right, rtol=2e-3)


def test_the_names_before_version_12(tmp_path):
    tables = {CASES: "LoadCase=DEAD SelfWtMult=1", FORCES: "Joint=2 LoadCase=TIP F3=1"}
    assert solved(tmp_path, tables).cases == ("TIP", "DEAD")


@pytest.mark.parametrize("freed", ["M3I=Yes M3J=Yes", "M2I=Yes M3I=Yes M2J=Yes M3J=Yes TI=Yes", "M3J=Yes"])
@pytest.mark.parametrize("plane", [True, False])
def test_a_joint_at_which_every_frame_is_released(freed, plane, tmp_path):
    tables = {
        "ACTIVE DEGREES OF FREEDOM": "UY=No RX=No RZ=No" if plane else "UY=Yes",
        JOINTS: "Joint=1 XorR=0 Y=0 Z=0\nJoint=2 XorR=3 Y=0 Z=4\nJoint=3 XorR=6 Y=0 Z=0",
        FRAMES: "Frame=1 JointI=1 JointJ=2\nFrame=2 JointI=3 JointJ=2",
        ASSIGNED: "Frame=1 AnalSect=P\nFrame=2 AnalSect=P",
        SUPPORTS: "Joint=1 U1=Yes U2=Yes U3=Yes\nJoint=3 U1=Yes U2=Yes U3=Yes\nJoint=2 U2=Yes",
        RELEASES: f"Frame=1 {freed}\nFrame=2 {freed}",
        FORCES: "Joint=2 LoadPat=TIP F3=-1.6",
    }
    assert_allclose(solved(tmp_path, tables).forces[0, :, 0], -1)


def opensees(xyz, frames):
    """`frames` hold the ends, the angle, the released end, and a load: two places and two forces per length."""
    ops = pytest.importorskip("openseespy.opensees")
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    for k, point in enumerate(xyz, start=1):
        ops.node(k, *point)
        ops.fix(k, *[int(k <= 3)] * 6)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for k, ((a, b), angle, released, (start, end, first, last)) in enumerate(frames, start=1):
        length = np.linalg.norm(xyz[b - 1] - xyz[a - 1])
        x = (xyz[b - 1] - xyz[a - 1]) / length
        up = (np.eye(3)[2] - x[2] * x) / np.hypot(*x[:2])
        y = np.cos(np.radians(angle)) * up + np.sin(np.radians(angle)) * np.cross(x, up)
        ops.geomTransf("Linear", k, *np.cross(x, y))
        ops.element("elasticBeamColumn", k, a, b, A, E, G, J, I22, I33, k)
        for t, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
            force = weight / 2 * (end - start) * length * np.interp(t, [-1, 1], [first, last]) * np.eye(3)[2]
            place = np.interp(t, [-1, 1], [start, end])
            if not released:
                ops.eleLoad("-ele", k, "-type", "-beamPoint", force @ y, force @ np.cross(x, y), place, force @ x)
        if released:
            ops.remove("element", k)
            ops.element("elasticBeamColumn", k, a, b, A, E, G, J, I22, I33, k, "-releasez", released)
    solve_linear(ops)
    return np.array([ops.nodeDisp(k + 1) for k in range(len(xyz))])


@pytest.mark.parametrize("seed", range(4))
def test_loads_and_releases_of_frames_that_are_meshed_against_opensees(seed, tmp_path):
    """A joint on each frame splits it here, and not there. OpenSees puts no point load on a released frame."""
    random = np.random.default_rng(seed)
    xyz, frames = random.uniform(-3, 3, (6, 3)), []
    tables = {name: "" for name in (JOINTS, FRAMES, ASSIGNED, SPREAD, RELEASES, MESHING, FORCES)}
    tables[angles := "FRAME LOCAL AXES ASSIGNMENTS 1 - TYPICAL"] = ""
    joints = list(xyz)
    for k, (a, b) in enumerate([(i, j) for i in range(1, 7) for j in range(max(i + 1, 4), 7)], start=1):
        angle, released = random.uniform(0, 180), [0, 1, 0, 2, 0, 3][k % 6]
        start, end, first, last = load = *np.sort(random.uniform(0, 1, 2)), *random.uniform(-1e4, 1e4, 2)
        frames.append(((a, b), angle, released, load))
        joints += [xyz[a - 1] + t * (xyz[b - 1] - xyz[a - 1]) for t in random.uniform(0.1, 0.9, 2)]
        rows = {FRAMES: f"JointI={a} JointJ={b}", ASSIGNED: "AnalSect=P", angles: f"Angle={angle}"}
        rows[MESHING] = "AutoMesh=Yes AtJoints=Yes"
        rows[RELEASES] = ["M3I=No", "M3I=Yes", "M3J=Yes", "M3I=Yes M3J=Yes"][released]
        if not released:
            rows[SPREAD] = f"LoadPat=Q Dir=Z RelDistA={start} RelDistB={end} FOverLA={first} FOverLB={last}"
        tables |= {name: f"{tables[name]}Frame={k} {row}\n" for name, row in rows.items()}
    tables[JOINTS] = "\n".join(f"Joint={k} XorR={x} Y={y} Z={z}" for k, (x, y, z) in enumerate(joints, start=1))
    tables[SUPPORTS] = "\n".join(f"Joint={k} {HELD}" for k in (1, 2, 3))
    ours, theirs = solved(tmp_path, tables), opensees(xyz, frames)
    assert len(ours.lattice.bars) > 2.5 * len(frames)
    assert_allclose(ours.motion[0, :6], theirs, atol=1e-7 * np.abs(theirs).max())


def test_a_point_load_where_its_frame_is_split_counts_once(tmp_path):
    tables = {
        JOINTS: CANTILEVER[JOINTS] + "\nJoint=M XorR=2 Y=0 Z=0",
        MESHING: "Frame=1 AutoMesh=Yes AtJoints=Yes",
        "FRAME LOADS - POINT": "Frame=1 LoadPat=Q Dir=2 DistType=AbsDist AbsDist=2 Force=16\n"
        "Frame=1 LoadPat=Q Dir=Gravity RelDist=1 Force=1",
    }
    assert_allclose(motion(solved(tmp_path, tables), "Q")[2], (5 - 1) * TIP)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"JOINT ADDED MASS ASSIGNMENTS": "Joint=2 Mass1=5"}, "the same in each direction"),
        ({RELEASES: "Frame=1 PI=Yes"}, "a force is released"),
        (
            {RELEASES: "Frame=1 M3J=Yes", "FRAME OFFSET ALONG LENGTH ASSIGNMENTS": "Frame=1 LengthJ=.2"},
            "moves a release",
        ),
        ({"FRAME INSERTION POINT ASSIGNMENTS": 'Frame=1 CardinalPt="8 (top center)" Transform=Yes'}, "on its axis"),
        ({PATTERNS: 'LoadPat=W AutoLoad="Eurocode1 2005"'}, "AutoLoad is not read"),
        ({"ANALYSIS OPTIONS": 'GeomMod="Scaled Mode Shape"'}, "GeomMod is not read"),
        ({"JOINT CONSTRAINT ASSIGNMENTS": "Joint=2 Constraint=D"}, "JOINT CONSTRAINT ASSIGNMENTS is not read"),
        ({SECTIONS: "SectionName=P Shape=Nonprismatic"}, "'P' is not read: it tapers"),
        ({FORCES: "Joint=7 LoadPat=TIP F1=1"}, r"line \d+: the row cannot be used: joint 7 is not defined"),
    ],
)
def test_a_refusal_names_its_cause(tables, words, tmp_path):
    with pytest.raises(l2s.InputError, match=words):
        solved(tmp_path, tables)


def test_loads_that_the_model_leaves_out_stay_out(tmp_path):
    tables = {SPREAD: "Frame=1 LoadPat=Q Dir=Z RelDistA=0 RelDistB=1 FOverLA=1 FOverLB=1"}
    assert solved(tmp_path, tables, lattice={"leave_out": "FRAME LOADS*"}).cases == ("TIP",)


@pytest.mark.parametrize(("active", "inertia"), [("UY=No RX=No RZ=No", I33), ("UZ=No RX=No RY=No", I22)])
@pytest.mark.parametrize("up", ["z", "y"])
def test_members_stay_in_a_plane_models_plane(active, inertia, up, tmp_path):
    tables = {
        "ACTIVE DEGREES OF FREEDOM": active,
        SUPPORTS: "Joint=1 U1=Yes U2=Yes U3=Yes\nJoint=2 U2=Yes U3=Yes",
        FORCES: "Joint=2 LoadPat=TIP F1=-1000",
        MATERIALS: f"Material=S UnitWeight={8000 * 9.80665} UnitMass=8000 E1={E} G12={G}",
    }
    euler = np.pi**2 * E * inertia / L**2 / 1000
    factors = solved(tmp_path, tables, "buckling", lattice={"up_axis": up}).buckling_factors
    assert_allclose(factors[:2], [euler, 4 * euler], rtol=0.01)
    lowest = solved(tmp_path, tables, "modal", lattice={"up_axis": up}).frequencies[0]
    assert_allclose(lowest, np.pi / 2 / L**2 * np.sqrt(E * inertia / (8000 * A)), rtol=1e-3)
    tables[RELEASES] = "Frame=1 TI=Yes M2I=Yes M3I=Yes M2J=Yes M3J=Yes"
    assert_allclose(solved(tmp_path, tables, "buckling", lattice={"up_axis": up}).buckling_factors[0], euler, rtol=1e-3)
