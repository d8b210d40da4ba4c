"""A response spectrum on a rigid frame of round tubes, from the modes of OpenSees."""

import numpy as np
import pytest


def cqc(modal, periods, damping=0.05):
    r = periods[:, None] / periods
    rho = 8 * damping**2 * (1 + r) * r**1.5 / ((1 - r**2) ** 2 + 4 * damping**2 * r * (1 + r) ** 2)
    return np.sqrt(np.abs((modal * np.tensordot(rho, modal, 1)).sum(axis=0)))


def opensees_peaks(lattice, masses, held, section, pieces, shaking):
    """Return the peak motions, end forces and reactions for each (direction, spectrum).

    Each member is cut into `pieces`, whose mass is lumped at their ends. Then 250 modes count, and else all.
    """
    ops = pytest.importorskip("openseespy.opensees")
    (A, I, density), xyz, bars = section, list(lattice.xyz), lattice.bars
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    masses, chains, count = list(masses), [], len(xyz)
    for first, second in bars.ends.tolist():
        chains.append([first, *range(len(xyz), len(xyz) + pieces - 1), second])
        xyz += list(np.linspace(xyz[first], xyz[second], pieces + 1)[1:-1])
        masses += [0.0] * (pieces - 1)
        for node in chains[-1][1:] + chains[-1][:-1]:
            masses[node] += density * A * np.linalg.norm(xyz[second] - xyz[first]) / pieces / 2
    for node, (at, mass) in enumerate(zip(xyz, masses, strict=True)):
        ops.node(node, *map(float, at), "-mass", *[float(mass)] * 3, 0.0, 0.0, 0.0)
    fixed = np.flatnonzero(held.any(axis=1))
    for node in fixed.tolist():
        ops.fix(node, *[1] * 6)
    for k, (chain, axes) in enumerate(zip(chains, bars.axes(bars.span(lattice.xyz)), strict=True)):
        ops.geomTransf("Linear", k, *axes[2].tolist())
        for j in range(pieces):
            ops.element("elasticBeamColumn", pieces * k + j, *chain[j : j + 2], A, 210e9, 210e9 / 2.6, 2 * I, I, I, k)
    masses = np.array(masses)
    modes = 3 * int(np.count_nonzero(np.delete(masses, fixed)))
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.algorithm("Linear")
    ops.integrator("LoadControl", 0.0)
    ops.analysis("Static")
    periods = 2 * np.pi / np.sqrt(ops.eigen("-fullGenLapack", modes) if pieces == 1 else ops.eigen(modes := 250))
    properties = ops.modalProperties("-return")
    factors = np.array([properties[f"partiFactorM{axis}"] for axis in "XYZ"])
    ops.timeSeries("Constant", 1)
    axis, states = np.abs(factors).argmax(axis=0), []
    for mode in range(modes):  # under a unit of acceleration, along the axis that excites it most
        ops.responseSpectrumAnalysis(1, int(axis[mode]) + 1, "-mode", mode + 1)
        ops.reactions()
        ends = np.array([ops.eleResponse(k, "localForce") for k in range(pieces * len(chains))]).reshape(-1, pieces, 12)
        forces = [
            ends[..., 6].mean(axis=1),
            ends[:, 0, 3],
            ends[:, 0, 4],
            ends[:, -1, 10],
            ends[:, 0, 5],
            ends[:, -1, 11],
        ]
        on_nodes = ([get(node) for node in range(count)] for get in (ops.nodeDisp, ops.nodeReaction))
        states.append(np.vstack([*on_nodes, np.column_stack(forces)]) / factors[axis[mode], mode])
    found = []
    for direction, spectrum in shaking:
        peaks = cqc(np.array(states) * (np.array(direction) @ factors * spectrum(periods))[:, None, None], periods)
        motion, reactions, forces = np.split(peaks, [count, 2 * count])
        found.append((motion, forces, reactions * held))
    return found
