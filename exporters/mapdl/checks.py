"""Make runs of one element with known answers, which confirm the conventions that the decks rest on."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.errors import SolverError
from lattice2shell.exporters.mapdl import read
from lattice2shell.exporters.mapdl.analyses import run
from lattice2shell.exporters.mapdl.deck import build
from lattice2shell.exporters.mapdl.instance import Instance, instance
from lattice2shell.exporters.mapdl.text import NUMBER, rows
from lattice2shell.readers.decks.ansys.loads import MOTIONS
from lattice2shell.structure import (
    PINNED,
    RIGID,
    Analysis,
    Bars,
    LoadCase,
    Profile,
    Section,
    Settings,
    Shells,
    Springs,
    Structure,
    quad,
)
from lattice2shell.structure.structure import CONSTANT

_XYZ = np.column_stack([quad.NODES / 2, np.zeros(8)])
_G = 1e-3  # each imposed strain
# No two terms are alike, so that none can pass for another.
_SECTION = Section(
    A=1e8 * np.array([[9.0, 2.1, 1.2], [2.1, 7.0, 0.6], [1.2, 0.6, 3.1]]),
    B=1e7 * np.array([[2.3, 0.9, 0.15], [0.4, 1.7, 0.25], [0.35, 0.55, 0.7]]),
    D=1e6 * np.array([[8.2, 1.5, 0.8], [1.5, 6.1, 0.3], [0.8, 0.3, 2.6]]),
    S=1e7 * np.array([[5.3, 0.45], [0.45, 3.7]]),
    NT=np.array([9e3, 6e3, 1e3]),
    MT=np.array([4e2, 2e2, 0.5e2]),
)
Measure = Callable[[Instance], Floats]


def doctor(settings: Settings) -> list[tuple[str, bool, str]]:
    """Return each check, whether it is confirmed, and the detail."""
    results = []
    try:
        with instance(settings) as ansys:
            results.append(("MAPDL runs", True, f"release {ansys.mapdl.version}"))
            for name, measure, expected in _checks():
                try:
                    found = measure(ansys)
                except SolverError as error:
                    if ansys.busy:
                        raise
                    results.append((name, False, str(error)))
                    continue
                detail = ", ".join(f"{a:.5g} for {b:.5g}" for a, b in zip(found, expected, strict=True))
                results.append((name, bool(np.allclose(found, expected, rtol=0.01, atol=0)), detail))
    except SolverError as error:
        results.append(("MAPDL runs", False, str(error)))
    return results


def _checks() -> Iterator[tuple[str, Measure, list[float]]]:
    A, B, D, S = (_G * getattr(_SECTION, name) for name in "ABDS")
    x, y = _G * _XYZ[:, 0], _G * _XYZ[:, 1]
    bent = {2: -x * _XYZ[:, 0] / 2, 4: x}
    yield "GENS: shear strain is engineering", _imposed({0: y}, [3]), [A[2, 2]]
    yield "GENS: sign of curvature and of M", _imposed(bent, [4]), [D[0, 0]]
    yield "GENS: sign of B", _imposed(bent, [1]), [B[0, 0]]
    yield "GENS: a row of B is a force", _imposed(bent, [2]), [B[1, 0]]
    yield "GENS: twist is engineering", _imposed({2: -x * _XYZ[:, 1] / 2, 3: -x / 2, 4: y / 2}, [6]), [D[2, 2]]
    yield "GENS: no hidden shear factor", _imposed({2: x}, [7]), [S[0, 0]]
    yield "GENS: sign of SSMT and SSBT", _imposed({}, [1, 4], rise=1.0), [-_SECTION.NT[0], -_SECTION.MT[0]]
    yield "ESYS: y is projected when x is near the normal", _imposed({1: y}, [1], tilt=60.0), [A[0, 0]]
    free = np.linalg.solve(_SECTION.A, np.column_stack([[1.0, 0, 0], _SECTION.NT])).T
    yield "PLANE183: order of TB,ANEL, and expansion", _membrane, list(free.ravel())
    even = replace(_SECTION, B=(_SECTION.B + _SECTION.B.T) / 2)
    yield "Layers: order and stiffness", _imposed(bent, [1, 4], section=even, layered=True), [B[0, 0], D[0, 0]]
    yield "BEAM188: the third node lies in x-z", lambda ansys: _beam(ansys)[:2], [2 / 3e5, 3 / 12e5]
    yield "BEAM188: order and signs of its forces", lambda ansys: _beam(ansys)[2:], [1.5, 5.0, -3.0, 2.0]
    yield "A part's heating is added to TREF", _imposed({}, [1], rise=1.0, reference=22.0), [-_SECTION.NT[0]]
    yield "GENS: SSPM is a mass per area, without rotary inertia", _flap, [np.sqrt(3) / (2 * np.pi)]
    yield "PERTURB: constant heating is not scaled", _heated_strut, [800.0]


def _square(section: Section, fixed: Floats, *cases: LoadCase, plane: bool = False) -> Structure:
    shells = Shells(np.arange(8)[None], (section,), np.zeros(1, int), np.eye(3)[:1])
    return Structure(_XYZ, fixed, cases, shells=shells, plane=plane)


def _imposed(
    motions: dict[int, Floats],
    items: list[int],
    rise: float = 0.0,
    tilt: float = 0.0,
    section: Section = _SECTION,
    layered: bool = False,
    reference: float = 0.0,
) -> Measure:
    """Return a reader of the SMISC items of a shell with every freedom given. `tilt` turns its ESYS about y.

    With a `reference` temperature it is heated as a part is.
    """
    case = LoadCase("check", np.zeros((8, 6)), shell_temperature=np.array([rise]))
    deck = build(_square(section, np.ones((8, 6), bool), case), Analysis(), layered)
    given = [rows(f"D,%d,{MOTIONS[k]},{NUMBER}", np.arange(8) + 1, values) for k, values in motions.items()]
    # One more element, apart and free at one edge, leaves MAPDL some equations to solve.
    idle = ["ET,9,LINK180", "SECTYPE,99,LINK", "SECDATA,1", "MP,EX,99,1", "MP,PRXY,99,0", "N,9,2,0,0", "N,10,3,0,0"]
    idle += ["TYPE,9", "MAT,99", "SECNUM,99", "EN,2,9,10", "D,9,UX,0"]
    idle += [f"D,{node},{label},0" for node in (9, 10) for label in ("UY", "UZ")]
    more = ["/PREP7", *given, *idle, f"LOCAL,11,0,0,0,0,0,0,{tilt:g}", "CSYS,0", "FINISH"]

    def measure(ansys: Instance) -> Floats:
        text = replace(deck, model=deck.model + more).text(Analysis())
        if reference:
            text = text.replace("\nSOLVE", f"\nTREF,{reference:g}\n{deck.piece(case, (case,))}SOLVE")
        ansys.run(text)
        return np.array([read.smisc(ansys, item, 1)[0] for item in items])

    return measure


def _membrane(ansys: Instance) -> Floats:
    """Return the strains of a free element under a unit Nxx, and then under one degree."""
    fixed, pull = np.zeros((8, 6), bool), np.zeros((8, 6))
    fixed[0, :2] = fixed[1, 1] = True
    pull[[1, 2, 5], 0], pull[[0, 3, 7], 0] = np.array([1, 1, 4]) / 6, -np.array([1, 1, 4]) / 6
    cases = LoadCase("pull", pull), LoadCase("heat", 0 * pull, shell_temperature=np.ones(1))
    u = run(ansys, build(_square(_SECTION, fixed, *cases, plane=True), Analysis()), Analysis()).motion
    return u[:, [1, 3, 3], [0, 1, 0]].ravel()


def _beam(ansys: Instance) -> Floats:
    """Return a unit cantilever's uy and uz at its tip, then N, T, My and Mz at its root. It lies along x."""
    profile = Profile("check", E=1e11, nu=0.3, A=1e-2, Iy=4e-6, Iz=1e-6, J=2e-6)
    bars = Bars(np.array([[0, 1]]), (profile,), np.zeros(1, int), np.full(1, RIGID), np.eye(3)[2:], np.ones(1))
    case = LoadCase("check", np.array([[0.0] * 6, [1.5, 2, 3, 5, 0, 0]]))
    structure = Structure(np.outer([0, 1], [1.0, 0, 0]), np.outer([1, 0], [1] * 6) > 0, (case,), bars)
    solution = run(ansys, build(structure, Analysis()), Analysis())
    return np.concatenate([solution.motion[0, 1, 1:3], solution.bar_forces[0, 0, [0, 1, 2, 4]]])


def _flap(ansys: Instance) -> Floats:
    """Return the frequency of a stiff unit square, hinged at one edge and on a spring at the other: ω² = 3 k / m."""
    fixed, bearings = np.zeros((8, 6), bool), np.zeros((8, 6))
    fixed[:, [0, 1, 5]] = fixed[[0, 3, 7], 2] = True
    bearings[5, 2] = 10.0
    square = _square(replace(Section.plate(2e11, 0.0, 0.02), mass_per_area=10.0), fixed, LoadCase("none", 0 * bearings))
    modal = Analysis("modal", 1)
    return np.array(run(ansys, build(replace(square, springs=Springs.bearings(bearings)), modal), modal).frequencies)


def _heated_strut(ansys: Instance) -> Floats:
    """Return the buckling factor λ of two links in line, 1 and 2 long, whose joint has a side stiffness of 1000.

    Constant heating squeezes both by 400, and a growing unit force pushes the joint: 1000 = 1.5 × 400 + λ / 2.
    """
    profile = Profile("check", E=1e11, nu=0.3, A=1e-3, Iy=1e-6, Iz=1e-6, alpha=1e-6)
    ends, share = np.array([[0, 1], [0, 2], [0, 3]]), np.array([1, 1, 1e-5])
    bars = Bars(ends, (profile,), np.zeros(3, int), np.full(3, PINNED), np.eye(3)[[2, 2, 2]], share)
    fixed, push, heat = np.ones((4, 6), bool), np.zeros((4, 6)), np.array([4.0, 4.0, 0.0])
    fixed[0, :2], push[0, 0] = False, -1.0
    cases = LoadCase("all", push, heat), LoadCase(CONSTANT, 0 * push, heat)
    structure = Structure(np.array([[0.0, 0, 0], [-1, 0, 0], [2, 0, 0], [0, 1, 0]]), fixed, cases, bars)
    buckling = Analysis("buckling", 1)
    return np.array(run(ansys, build(structure, buckling), buckling).buckling_factors)
