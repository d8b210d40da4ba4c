"""Ribbed walls in CalculiX's twenty-node solids. Each pocket has half a rib along each of its sides."""

import re
import subprocess
from itertools import pairwise

import numpy as np

SQUARE = np.array([[0, 0], [2, 0], [2, 2], [0, 2], [1, 0], [2, 1], [1, 2], [0, 1]]) / 2
BRICK = [(k, level) for ks, level in [(range(4), 0), (range(4), 1), (range(4, 8), 0), (range(4, 8), 1)] for k in ks]
BRICK += [(k, 0.5) for k in range(4)]


def block(corners, along, across, heights):
    """Bricks on a quadrilateral, between the given lines."""
    for r0, r1 in pairwise(along):
        for s0, s1 in pairwise(across):
            r, s = ([r0, s0] + SQUARE * [r1 - r0, s1 - s0]).T
            plan = np.column_stack([(1 - r) * (1 - s), r * (1 - s), r * s, (1 - r) * s]) @ np.array(corners)
            for low, high in pairwise(heights):
                yield [[*plan[k], low + level * (high - low)] for k, level in BRICK]


def mesh(pockets, b, d, t, cuts=(0, 0.06, 0.4, 1), layers=2):
    """Nodes and bricks, for regular polygons (anticlockwise). The ribs stand from z = −d/2 to d/2, under the skin."""
    bricks, skin = [], [d / 2, d / 2 + t]
    whole = [*np.linspace(-d / 2, d / 2, layers + 1), d / 2 + t]
    for outer in map(np.array, pockets):
        centre = outer.mean(axis=0)
        inner = centre + (outer - centre) * (1 - b / 2 / np.linalg.norm((outer[0] + outer[1]) / 2 - centre))
        for k in range(len(outer)):
            (o, o_next, o_last), (i, i_next, i_last) = (
                (p[k], (p[k] + p[(k + 1) % len(p)]) / 2, (p[k] + p[k - 1]) / 2) for p in (outer, inner)
            )
            bricks += block([i, i_next, centre, i_last], cuts, cuts, skin)
            bricks += block([o, o_next, i_next, i], cuts, [0, 1], whole)
            bricks += block([o, i, i_last, o_last], [0, 1], cuts, whole)
    points = np.array(bricks).reshape(-1, 3)
    _, first, number = np.unique((points + 1.234567e-5).round(3), axis=0, return_index=True, return_inverse=True)
    return points[first], number.reshape(-1, 20) + 1


def run(folder, xyz, bricks, E, nu, equations, step):
    """The text of the results. An equation is a list of (node, freedom, weight), with nodes counted from 1."""
    lines = ["*NODE, NSET=ALL", *(f"{k}, {x:.9f}, {y:.9f}, {z:.9f}" for k, (x, y, z) in enumerate(xyz, 1))]
    lines += ["*ELEMENT, TYPE=C3D20, ELSET=WALL"]
    for k, nodes in enumerate(bricks, 1):
        lines += [", ".join(map(str, [k, *nodes[:15]])) + ",", ", ".join(map(str, nodes[15:]))]
    lines += ["*MATERIAL, NAME=M", "*ELASTIC", f"{E}, {nu}", "*SOLID SECTION, ELSET=WALL, MATERIAL=M"]
    for terms in equations:
        lines += ["*EQUATION", str(len(terms)), *(f"{n}, {dof}, {weight:.9f}" for n, dof, weight in terms)]
    (folder / "wall.inp").write_text("\n".join([*lines, *step, "*END STEP", ""]))
    subprocess.run(["ccx", "wall"], cwd=folder, check=True, capture_output=True, timeout=900)
    return (folder / "wall.dat").read_text()


def sector_deflection(folder, corners, bays, pitch=100.0, b=2.0, d=15.0, t=1.5, force=10.0, **fineness):
    """At the centre of a square panel (`corners` = 4) or a hexagonal one (6), with so many bays from there to a side.

    Each inner crossing carries the force, and the edge is supported. One sector between two ribs is meshed.
    """
    angle = 2 * np.pi / corners
    u, v = pitch * np.array([[1, 0], [np.cos(angle), np.sin(angle)]])
    grid = [(i, j) for i in range(bays) for j in range(bays)]
    if corners == 4:
        pockets = [i * u + j * v + np.array([0 * u, u, u + v, v]) for i, j in grid]
    else:
        pockets = [i * u + j * v + np.array([0 * u, u, v]) for i, j in grid if i + j < bays]
        pockets += [i * u + j * v + np.array([u, u + v, v]) for i, j in grid if i + j < bays - 1]
    xyz, bricks = mesh(pockets, b, d, t, **fineness)
    i, j = (xyz[:, :2] @ np.linalg.inv([u, v])).round(5).T
    number, axis = np.arange(1, len(xyz) + 1), xyz[:, 2].round(5) == 0
    edge = (np.maximum(i, j) if corners == 4 else (i + j).round(4)) == bays
    equations = [[(n, 1, np.sin(angle)), (n, 2, -np.cos(angle))] for n in number[(i == 0) & (j > 0)]]
    step = ["*NSET, NSET=CENTRE", str(number[(i == 0) & (j == 0) & axis][0]), "*BOUNDARY"]
    step += [f"{n}, 2, 2" for n in number[j == 0]] + [f"{n}, 1, 1" for n in number[(i == 0) & (j == 0)]]
    step += [*(f"{n}, 3, 3" for n in number[edge & axis]), "*STEP", "*STATIC", "*CLOAD"]
    share = np.where((i == 0) & (j == 0), 1 / corners, np.where((i == 0) | (j == 0), 0.5, 1.0))
    step += [f"{n}, 3, {-force * share[n - 1]:.9f}" for n in number[(i % 1 == 0) & (j % 1 == 0) & axis & ~edge]]
    text = run(folder, xyz, bricks, 70e3, 0.33, equations, [*step, "*NODE PRINT, NSET=CENTRE", "U"])
    return -float(text.split()[-1])


def pocket_factors(folder, corners, pitch, b, d, t, E, nu, N, modes=4):
    """The buckling factors of an endless wall under (Nx, Ny), in modes that repeat every two pockets.

    Its pockets are triangles (`corners` = 3) with a side along x, or squares. It is kept flat as a whole.
    """
    u, v = pitch * np.array([[1, 0], [0.5, 0.75**0.5] if corners == 3 else [0, 1]])
    periods = np.array([u, v]) * (1 if corners == 3 else 2)
    pockets = [[0 * u, u, v], [u, u + v, v]]
    if corners == 4:
        pockets = [origin + np.array([0 * u, u, u + v, v]) for origin in (0 * u, u, v, u + v)]
    xyz, bricks = mesh(pockets, b, d, t, (0, 0.08, 0.3, 0.6, 1), layers=4)
    place = (xyz[:, :2] @ np.linalg.inv(periods)).round(5)
    keys = [(*(p % 1 + 0.0), round(z, 4)) for p, z in zip(place, xyz[:, 2], strict=True)]
    first = {key: k for k, key in enumerate(keys) if place[k].max() < 1}
    strain, equations = len(xyz) + 1, []  # a node whose ux and uy are the wall's strains
    for k in np.flatnonzero(place.max(axis=1) == 1):
        twin = first[keys[k]]
        for dof, apart in enumerate([*(xyz[k] - xyz[twin])[:2], 0.0], 1):
            equations.append([(k + 1, dof, 1), (twin + 1, dof, -1), *[(strain, dof, -apart)] * int(abs(apart) > 1e-3)])
    area = abs(np.linalg.det(periods))
    step = ["*BOUNDARY", f"{first[0, 0, 0] + 1}, 1, 3", "*STEP", "*BUCKLE", f"{modes}, 1e-4", "*CLOAD"]
    step += [f"{strain}, {dof}, {force * area:.3f}" for dof, force in enumerate(N, 1)]
    text = run(folder, np.vstack([xyz, [0, 0, 0]]), bricks, E, nu, equations, step)
    return [float(value) for value in re.findall(r"^\s+\d+\s+(\S+E\S+)\s*$", text, re.MULTILINE)]


def hexagon_stresses(folder, side, b, d, t, E, nu, Nx, Mx):
    """The ribs' greatest von Mises stress in an endless wall of hexagons under Nx, and under Mx, clear of the joints.

    Two more nodes carry the wall's ε and κ, in units of 1/100 and 1/10,000, without which CalculiX pivots for minutes.
    """
    angles = np.radians(30 + 60 * np.arange(6))
    corners, periods = side * np.c_[np.cos(angles), np.sin(angles)], side * np.array([[3**0.5, 0], [0.75**0.5, 1.5]])
    xyz, bricks = mesh([corners], b, d, t, (0, 0.1, 0.3, 0.6, 1), layers=4)
    xyz[:, 2] -= (d + t) / 2
    place, first, equations, count = xyz[:, :2] @ np.linalg.inv(periods) + 0.01234, {}, [], len(xyz)
    for k, (x, y, z) in enumerate(xyz):
        twin = first.setdefault((*(place[k] % 1).round(3), round(z, 3)), k)
        X, Y, _ = xyz[twin]
        stretch = np.array([[x - X, 0, (y - Y) / 2], [0, y - Y, (x - X) / 2], [0, 0, 0]])
        bend = z * stretch - np.outer([0, 0, 0.5], [x * x - X * X, y * y - Y * Y, x * y - X * Y])
        for dof, row in enumerate(np.hstack([stretch / 1e2, bend / 1e4]) if twin != k else (), 1):
            terms = [(count + 1 + j // 3, j % 3 + 1, -weight) for j, weight in enumerate(row) if abs(weight) > 1e-8]
            equations.append([(k + 1, dof, 1), (twin + 1, dof, -1), *terms])
    area, steps = np.linalg.det(periods), ["*BOUNDARY", f"{np.linalg.norm(xyz, axis=1).argmin() + 1}, 1, 3"]
    for node, force in ((count + 1, Nx * area / 1e2), (count + 2, Mx * area / 1e4)):
        steps += ["*STEP", "*STATIC", "*CLOAD, OP=NEW", f"{node}, 1, {force:.6f}", "*EL PRINT, ELSET=WALL", "S"]
        steps += ["*END STEP"]
    text = run(folder, np.vstack([xyz, np.zeros((2, 3))]), bricks, E, nu, equations, steps[:-1])
    S = np.array(re.sub("stresses.*", "", text).split(), float).reshape(2, len(bricks), 27, 8)[..., 2:]
    mises = np.sqrt(((S[..., :3] - S[..., [1, 2, 0]]) ** 2).sum(axis=-1) / 2 + 3 * (S[..., 3:] ** 2).sum(axis=-1))
    centres = xyz[bricks[:, :8] - 1].mean(axis=1)
    clear = np.linalg.norm(centres[:, None, :2] - corners, axis=2).min(axis=1) > 2 * b
    return mises[:, clear & (centres[:, 2] < -t / 2)].max(axis=(1, 2))
