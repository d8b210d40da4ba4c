"""Small structures for the built-in solver's tests."""

from dataclasses import replace

import numpy as np

from lattice2shell.solver import solve
from lattice2shell.structure import PINNED, RIGID, Analysis, Bars, LoadCase, Profile, Shells, Structure, quad

STEEL = Profile("steel", 2e11, 0.3, 1e-3, 2e-6, 1e-6, 1.5e-6, 7850.0, 1.2e-5)
TRUSS = replace(STEEL, Iy=0.0, Iz=0.0, J=0.0)


def run(structure, kind="static", **options):
    return solve(structure, Analysis(kind, **options))


def frame(xyz, ends, fixed, loads=None, connection=RIGID, profile=STEEL, up=(0, 0, 1), arms=None, heat=0.0, **more):
    """`fixed` maps a node to its held freedoms, such as "012"; `loads` maps (node, freedom) to a value."""
    xyz, m = np.array(xyz, float), len(ends)
    held, forces = np.zeros((len(xyz), 6), bool), np.zeros((len(xyz), 6))
    for node, dofs in fixed.items():
        held[node, [int(dof) for dof in dofs]] = True
    for place, value in (loads or {}).items():
        forces[place] = value
    up = np.broadcast_to(np.array(up, float), (m, 3))
    bars = Bars(np.array(ends), (profile,), np.zeros(m, int), np.broadcast_to(connection, m), up, np.ones(m), arms)
    return Structure(xyz, held, (LoadCase("load", forces, np.full(m, heat)),), bars, **more)


def line(count, length=2.0):
    return np.outer(np.linspace(0, length, count + 1), [1, 0, 0]), np.arange(count)[:, None] + [0, 1]


def grid(count, connection=RIGID, rise=0.0, profile=STEEL, load=-1e3):
    """A triangulated 10 m square on a paraboloid, pinned all round and loaded at every joint."""
    x, y = (a.ravel() for a in np.meshgrid(*[np.linspace(-5, 5, count + 1)] * 2, indexing="ij"))
    at = np.arange(len(x)).reshape(count + 1, -1)
    pairs = [(at[:-1], at[1:]), (at[:, :-1], at[:, 1:]), (at[:-1, :-1], at[1:, 1:])]
    ends = np.concatenate([np.stack([a.ravel(), b.ravel()], 1) for a, b in pairs])
    xyz = np.stack([x, y, rise * (1 - (x**2 + y**2) / 50)], 1)
    up = xyz[ends].mean(1) * [rise / 25, rise / 25, 0] + [0, 0, 1]
    edge = np.flatnonzero(np.maximum(abs(x), abs(y)) > 4.9999)
    return frame(xyz, ends, dict.fromkeys(edge, "012"), {(..., 2): load}, connection, profile, up)


def star_dome(connection=PINNED, profile=TRUSS):
    """The 24-member shallow dome, loaded at its crown."""
    a = np.radians(60 * np.arange(6))
    rings = [(2.5, a, 0.6216), (5.0, a + np.pi / 6, 0.0)]
    xyz = np.vstack([[0, 0, 0.8216], *(np.stack([r * np.cos(t), r * np.sin(t), z + 0 * t], 1) for r, t, z in rings)])
    ends = [
        e for i in range(6) for e in [(0, 1 + i), (1 + i, 1 + (i + 1) % 6), (1 + i, 7 + i), (1 + i, 7 + (i - 1) % 6)]
    ]
    return frame(xyz, ends, dict.fromkeys(range(7, 13), "012"), {(0, 2): -1e4}, connection, profile)


def shell(surface, count, section, distort=0.0, axis=(1, 0, 0)):
    """A mesh of surface(u, v) over the unit square, free and unloaded, and each node's u and v."""
    corner = np.stack(np.meshgrid(*[np.linspace(0, 1, count + 1)] * 2, indexing="ij"), -1)
    corner[1:-1, 1:-1] += distort / count * np.random.default_rng(1).uniform(-1, 1, (count - 1, count - 1, 2))
    uv = np.zeros((2 * count + 1, 2 * count + 1, 2))
    uv[::2, ::2] = corner
    uv[1::2, ::2], uv[::2, 1::2] = (corner[1:] + corner[:-1]) / 2, (corner[:, 1:] + corner[:, :-1]) / 2
    i, j = (a.reshape(-1, 1) for a in np.meshgrid(*[2 * np.arange(count) + 1] * 2, indexing="ij"))
    r, s = quad.NODES.astype(int).T
    used, nodes = np.unique((i + r) * (2 * count + 1) + j + s, return_inverse=True)
    u, v = uv.reshape(-1, 2)[used].T
    e = count**2
    shells = Shells(nodes.reshape(e, 8), (section,), np.zeros(e, int), np.tile(np.array(axis, float), (e, 1)))
    case = LoadCase("load", np.zeros((len(u), 6)), shell_temperature=np.zeros(e))
    return Structure(np.stack(surface(u, v), 1), np.zeros((len(u), 6), bool), (case,), shells=shells), u, v


def flat(u, v):
    return u, v, 0 * u


def hold(structure, where, dofs):
    structure.fixed[np.ix_(where, [int(dof) for dof in dofs])] = True


def spread(structure, traction):
    """Add the consistent forces of traction(position, normal) per unit area."""
    points, weights = quad.gauss(3)
    corners, N = structure.xyz[structure.shells.nodes], quad.shape(points)
    vectors = quad.area_vectors(corners, points)
    area = np.linalg.norm(vectors, axis=-1, keepdims=True)
    forces = np.einsum("p,pi,epk->eik", weights, N, area * traction(N @ corners, vectors / area))
    np.add.at(structure.cases[0].forces[:, :3], structure.shells.nodes, forces)
