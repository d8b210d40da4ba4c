"""The shell's states from the strains that CalculiX prints for each layer."""

import mmap
import re
from collections.abc import Iterator, Sequence
from io import BytesIO
from pathlib import Path

import numpy as np

from lattice2shell.arrays import EQUAL, NOISE, Floats, Ints
from lattice2shell.errors import InputError
from lattice2shell.exporters.shared.layer_stack import Stack, fit_stacks
from lattice2shell.findings import Finding
from lattice2shell.host.equilibrium import shear_from_moments
from lattice2shell.host.programs.inp_writer import stacks_of
from lattice2shell.host.states import ShellStates
from lattice2shell.host.walls import WalledMesh
from lattice2shell.readers.results.calculix import times_within_steps

_HEADING = re.compile(
    rb"\n (?:(?P<kind>strains|mechanical strains) \(elem[^\n]* set (?P<set>\S+) +and time +(?P<time>\S+)\s*?\n\r?\n"
    rb"| *(?P<mode>E I G E N V A L U E +N U M B E R)"
    rb"| *B U C K L I N G +F A C T O R +O U T P U T\D+(?P<factors>(?: *\d+ +\S+ *\r?\n)+))"
)
_BLANK_LINE = re.compile(rb"\n\r?\n|\Z")
GAUSS = np.array([-0.5, 0.5]) / np.sqrt(3)  # the heights of the points in a layer of unit thickness
SAFE_FACTOR = 4.5  # CalculiX skips factors below a half, and a cantilever's second is nine times its first
UNEVEN = 0.05  # of the greatest rise: a difference through the thickness that would bend the wall notably


def read_calculix(path: Path, walled: WalledMesh, steps: list[int]) -> ShellStates:
    """Read the last state of each of the deck's `steps` from a .dat file. Modes are left out."""
    walls, count = walled.walls, len(walled.mesh.ids)
    stacks: Sequence[Stack] = ()
    states: list[Floats] = []  # each (n, 9): ε, κ, γ and the rise
    factors: list[float] = []
    uneven, layers = False, []
    for kind, text in _tables(path, walled.stamp):
        if kind == b"factors":
            factors += map(float, text.split()[1::2])
            continue
        ids, strains = _parsed(text)
        if not np.array_equal(np.unique(ids), walled.mesh.ids):
            raise ValueError("a table of strains lacks some elements")
        stacks = () if walls[0].plane else stacks or _written_stacks(walled, ids)
        found = [
            _by_layer(ids, strains, walled.mesh.ids[wall.rows], (len(stacks[w].Q), 2) if stacks else (1, 1))
            for w, wall in enumerate(walls)
        ]
        if kind == b"strains":
            states.append(np.zeros((count, 9)))
            layers = found
        for w, wall in enumerate(walls):
            if kind == b"strains":
                states[-1][wall.rows, :8] = _through_thickness(found[w], stacks[w] if stacks else None)
                continue
            alpha = stacks[w].alpha if stacks else wall.section.alpha[None]
            thermal = (layers[w] - found[w])[..., :3].mean(axis=2)
            rise = np.einsum("nki,ki->n", thermal, alpha) / max((alpha**2).sum(), NOISE**2)
            states[-1][wall.rows, 8] = rise
            noise = EQUAL * np.abs(layers[w]).max()
            uneven |= bool(np.abs(thermal - rise[:, None, None] * alpha).max() > UNEVEN * np.abs(thermal).max() + noise)
    if not states:
        raise InputError(
            f"{path}: it has no strains of this wall in a static step (the set {walled.stamp}), so it is the result of "
            "another deck, or the cell or the mesh has changed since. Run the deck that `export` writes."
        )
    table = np.array(states)
    for w, wall in enumerate(walls):
        table[:, wall.rows, :6] -= table[:, wall.rows, 8:] * wall.section.free_strain
        if stacks and stacks[w].error:  # the forces are in equilibrium, so they are what is kept
            table[:, wall.rows, :6] @= stacks[w].section().ABD @ wall.section.compliance
    if thin := [wall.rows for wall in walls if not wall.cell.depth and not wall.plane]:  # their own γ is mostly noise
        rows = np.concatenate(thin)
        table[:, rows, 6:8] = shear_from_moments(table[..., :6], walled)[:, rows]
    positive = tuple(sorted(factor for factor in factors if factor > 0))
    findings = [Finding("host-gradient", "The temperature varies through the wall. Only its mean counts.")] * uneven
    if positive and positive[0] < SAFE_FACTOR:
        words = "CalculiX skips buckling factors below about 0.5. To be sure of the lowest, run a tenth of the load."
        findings.append(Finding("host-buckling-skipped", words))
    cases = tuple(f"step {k}" for k in steps)
    if len(states) != len(steps):
        cases = tuple(f"state {k + 1}" for k in range(len(states)))
        words = f"{path.name} has {len(states)} states for {len(steps)} steps. Did the run end, and is its .sta there?"
        findings.append(Finding("host-steps", words))
    return ShellStates(
        cases, walled.mesh.ids, table[..., :6], table[..., 6:8], table[..., 8], positive, tuple(findings)
    )


def _written_stacks(walled: WalledMesh, ids: Ints) -> Sequence[Stack]:
    """Return the stacks that have a point for each row of `ids`. Earlier releases always wrote the exact ones."""
    points = np.where(walled.mesh.corners[:, 2] == walled.mesh.corners[:, 3], 6, 8)  # in a triangle's or a quad's layer
    for stacks in stacks_of(walled), fit_stacks([wall.section for wall in walled.walls]):
        if len(ids) == sum(len(s.Q) * points[wall.rows].sum() for s, wall in zip(stacks, walled.walls, strict=True)):
            return stacks
    raise ValueError("it has other layers than the deck: export again if tolerances.deflection has changed")


def _tables(path: Path, stamp: str) -> Iterator[tuple[bytes, bytes]]:
    """Yield the kind and the rows of each table of our set that ends a step, and of each table of buckling factors."""
    if not path.stat().st_size:
        return
    early = times_within_steps(path.with_suffix(".sta"))
    in_mode = skipped = False
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        at = 0
        while found := _HEADING.search(data, at):
            at = found.end() - 1
            if found["factors"]:
                yield b"factors", found["factors"]
            elif found["mode"]:
                in_mode = True
            elif found["set"] == stamp.encode():
                if found["kind"] == b"strains":
                    skipped = in_mode or bool(np.isclose(early, float(found["time"]), EQUAL, 0).any())
                    in_mode = False
                start, at = at + 1, next(_BLANK_LINE.finditer(data, at)).start()
                if not skipped:
                    yield found["kind"], data[start:at]


def _parsed(text: bytes) -> tuple[Ints, Floats]:
    """Return each row's element, and its strains xx, yy, xy, xz and yz with engineering shear."""
    try:
        table = np.loadtxt(BytesIO(text), usecols=(0, 2, 3, 5, 6, 7), ndmin=2)
    except ValueError:  # Fortran drops the E before an exponent of three digits
        table = np.loadtxt(BytesIO(re.sub(rb"(?<=\d)(?=-\d{3})", b"E", text)), usecols=(0, 2, 3, 5, 6, 7), ndmin=2)
    if not np.isfinite(table).all():
        raise ValueError("some strains are no numbers")
    return table[:, 0].astype(int), table[:, 1:] * [1, 1, 2, 2, 2]


def _by_layer(ids: Ints, strains: Floats, wanted: Ints, levels: tuple[int, int]) -> Floats:
    """Return the mean strains (n, layers, 2, 5) of each layer's points. `levels` counts the layers and their levels."""
    numbers, first, points = np.unique(ids, return_index=True, return_counts=True)
    rows = np.searchsorted(numbers, wanted)
    found = np.zeros((len(wanted), levels[0], 2, 5))
    for count in np.unique(points[rows]):
        alike = points[rows] == count
        at_points = strains[first[rows[alike], None] + np.arange(count)]
        found[alike] = at_points.reshape(alike.sum(), *levels, -1, 5).mean(axis=3)
    return found


def _through_thickness(strains: Floats, stack: Stack | None) -> Floats:
    """Return the ε, κ and γ (n, 8) that give the same section forces as the layers' strains, which may warp."""
    mean = strains.mean(axis=2)
    if stack is None:
        return np.pad(mean[:, 0, :3], ((0, 0), (0, 5)))
    t = stack.thickness
    z = stack.height[:, None] + t[:, None] * GAUSS  # (layers, 2)
    stress = np.einsum("kij,nkpj->nkpi", stack.Q, strains[..., :3])
    forces = np.einsum("qkp,nkpi->nqi", t[:, None] / 2 * np.array([np.ones_like(z), z]), stress).reshape(-1, 6)
    return np.hstack([forces @ np.linalg.inv(stack.section().ABD), t @ mean[..., 3:] / t.sum()])
