"""Walls, and the comparison of their ribs' forces with those of the real lattice."""

import tomllib
from pathlib import Path

import numpy as np
from helpers import host_decks as decks
from scipy.spatial import KDTree

import lattice2shell as l2s
from lattice2shell.host.ribs import member_forces
from lattice2shell.runs.own_mesh import read_host

FLAT = {"x_axis": [1, 0, 0], "inside": [0, 0, -100]}
ROUND_Z = {"axis": [[0, 0, 0], [0, 0, 1]]}


def example(name):
    model = tomllib.loads((Path(l2s.__file__).with_name("examples") / f"{name}.toml").read_text())
    for material in model["materials"].values():
        material.setdefault("alpha", 2e-5)
    return model


def hosted(model, path, text, **host):
    path.write_text(text)
    wall = {key: value for key, value in model.items() if key not in ("surface", "loads", "supports", "mesh", "zones")}
    return wall | {"host": {"file": str(path), **host}}


def in_calculix(model, job, folder, **host):
    model = hosted(model, folder / "mine.inp", decks.inp(job, model.get("kind") == "membrane"), **host)
    return model, l2s.solve(model, solver="calculix", directory=folder / "run")


def strip(size=(10, 8), **mesh):
    """A heated cantilever plate, pulled, sheared and bent."""
    job = decks.grid(lambda u, v: (400 * u, 300 * v, 0.0), *size, skew=0.03, **mesh)
    job.held, job.heat = [(job.at(0, 0), [1, 2, 3, 4, 5, 6])], 10.0
    job.load_edge(job.at(0, 400), [30, 10, 0.5])
    return job


def against_lattice(model, result, lattice):
    """The rms error over the rms force, and the error of the peak, of the members two cells or more from an edge."""
    walled = read_host(l2s.load(model)).walled
    mesh, xyz, ends = walled.mesh, lattice.lattice.xyz, lattice.lattice.bars.ends
    middles, along = xyz[ends].mean(axis=1), np.diff(xyz[ends], axis=1)[:, 0]
    edges = mesh.xyz[walled.sides[0]]
    rim = np.vstack([edges[:, 0] * t + edges[:, 1] * (1 - t) for t in np.linspace(0, 1, 9)])
    inner = KDTree(rim).query(middles)[0] >= 2 * np.max(model["cell"]["pitch"])
    middles, along, true = middles[inner], along[inner], lattice.forces[0, inner, 0]
    N = np.zeros((len(mesh.ids), len(walled.walls[0].cell.bars)))
    for wall in walled.walls:
        for case, rows, forces in member_forces(wall, result.states):
            N[rows] += forces[..., 0] * (case == 0)
    near = KDTree(mesh.centres).query(middles, 6)[1]
    axes = walled.axes[near[:, 0]]
    span = walled.walls[0].cell.span
    kind = np.abs(np.einsum("mij,mj,ki->mk", axes, along, span / np.linalg.norm(span, axis=1)[:, None])).argmax(1)
    offsets = np.einsum("mij,mkj->mki", axes[:, :2], mesh.centres[near] - middles[:, None])
    plane = np.linalg.pinv(np.concatenate([np.ones((*near.shape, 1)), offsets], axis=2))[:, 0]
    found = (plane * N[near, kind[:, None]]).sum(axis=1)
    rms, peak = np.linalg.norm(found - true) / np.linalg.norm(true), np.abs(found).max() / np.abs(true).max() - 1
    print(f"{len(true)} members: rms {rms:.2%}, peak {peak:+.2%}")
    return rms, abs(peak)
