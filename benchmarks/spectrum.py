"""Time a response spectrum on a roof of 20,000 members, and compare its forces with those of OpenSees's modes.

python benchmarks/spectrum.py [MODES IN OPENSEES]
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import openseespy.opensees as ops

import lattice2shell

MODEL = Path(__file__).with_name("roof-20000.toml")
DAMPING, ETA = 0.02, (10 / 7) ** 0.5
SHAPES = {  # EN 1998's: the direction, the ground's acceleration, the plateau's factor, TB, TC and TD
    "X": (1, 3.0, 2.5 * ETA, 0.15, 0.5, 2.0),
    "Z": (3, 2.25, 3.0 * ETA, 0.05, 0.15, 1.0),
}


def in_opensees(result, modes):
    """Return each case's axial forces by CQC, from so many modes."""
    lattice, actions = result.lattice, result.actions
    ops.model("basic", "-ndm", 3, "-ndf", 3)
    ops.uniaxialMaterial("Elastic", 0, 210e9)
    ops.uniaxialMaterial("Elastic", 1, 2e5)
    joints, count = len(lattice.xyz), len(lattice.bars)
    for k, (xyz, mass) in enumerate(zip(lattice.xyz.tolist(), actions.added_mass.tolist(), strict=True)):
        ops.node(k, *xyz, "-mass", mass, mass, mass)
        if actions.held[k]:
            ops.fix(k, 0, 0, 1)
            ops.node(joints + k, *xyz)
            ops.fix(joints + k, 1, 1, 1)
            ops.element("zeroLength", count + k, joints + k, k, "-mat", 1, 1, "-dir", 1, 2)
    for k, (ends, A) in enumerate(zip(lattice.bars.ends.tolist(), lattice.bars.column("A").tolist(), strict=True)):
        ops.element("Truss", k, *ends, A, 0, "-rho", 7850 * A, "-cMass", 1)
    ops.numberer("RCM")
    periods = 2 * np.pi / np.sqrt(ops.eigen(modes))
    ops.modalProperties()
    r = periods[:, None] / periods
    rho = 8 * DAMPING**2 * (1 + r) * r**1.5 / ((1 - r**2) ** 2 + 4 * DAMPING**2 * r * (1 + r) ** 2)
    ops.timeSeries("Constant", 1)
    found = {}
    for case, (direction, ground, plateau, tb, tc, td) in SHAPES.items():
        Sa = (
            ground * np.interp(periods, [0, tb], [1, plateau]) * (tc / periods).clip(max=1) * (td / periods).clip(max=1)
        )
        N = np.zeros((modes, count))
        for mode in range(modes):
            ops.responseSpectrumAnalysis(1, direction, "-mode", mode + 1)
            N[mode] = Sa[mode] * np.array([ops.basicForce(k)[0] for k in range(count)])
        found[case] = np.sqrt(np.abs((N * (rho @ N)).sum(axis=0)))
    return found


if __name__ == "__main__":
    for flags in ((), ("--discrete",)):
        with TemporaryDirectory() as folder:
            start, command = (
                perf_counter(),
                [sys.executable, "-m", "lattice2shell", "solve", MODEL, *flags, "-o", folder],
            )
            subprocess.run(command, check=True, capture_output=True)
            print(f"solve {' '.join(flags)}: {perf_counter() - start:.1f} s")
    result, modes = lattice2shell.solve(MODEL, discrete=True), int(sys.argv[1]) if len(sys.argv) > 1 else 200
    start, reference = perf_counter(), in_opensees(result, modes)
    print(f"OpenSees with {modes} modes: {perf_counter() - start:.1f} s")
    for case, N in reference.items():
        off, group = np.abs(result.forces[result.cases.index(case), :, 0] - N), result.lattice.group
        worst = (
            f"{name} {off[group == k].max() / N[group == k].max():.1%}" for k, name in enumerate(result.lattice.groups)
        )
        print(f"{case}, with {len(result.spectra[case][0]['periods'])} modes, is off by at most:", ", ".join(worst))
