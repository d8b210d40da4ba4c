"""A cell's stiffness, and the membrane forces in its plates for each unit state of the wall.

A state has ten parts: ε and κ of the skin's middle; the gradients ∂εx/∂y and ∂εy/∂x, as bending in the wall's own
plane gives them; a rise in temperature; and the load per area along the normal of a flat wall, which bends its ribs
between their joints.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag
from scipy.sparse.linalg import splu

from lattice2shell.arrays import TINY, Bools, Floats, Ints, cross, unit
from lattice2shell.design.walls.cell import Plate
from lattice2shell.design.walls.cell_mesh import CellMesh, Element
from lattice2shell.design.walls.plates import kinematics
from lattice2shell.solver.linear_algebra.sparse import assemble, rows
from lattice2shell.structure.section import free_bending, strain_rotation

PARTS, HEAT, PRESSURE = 10, 8, 9  # how many a state has, and the columns of the last two
DRILLING = 1e-4  # of a plate's D: the spring on a rotation about its normal, where no other plate resists that
FOLDED = 0.99  # the cosine between two plates below which each resists the other's drilling
GROUNDING = 1e-11  # of the diagonal: springs that keep a cell in place under forces that balance
DIRECTIONS = np.radians(np.arange(0, 180, 30))  # in which the skin's compression is probed
OUTSTAND = 3.0  # a plate with a free edge buckles as a hinged one that is so many times as wide


@dataclass(frozen=True)
class Assembly:
    """Matrices on all nodes of the mesh, before images are tied to their masters. There are p Gauss points."""

    mesh: CellMesh
    stiffness: sparse.csr_matrix
    slopes: sparse.csr_matrix  # (p · 2 · 3, freedoms) the displacement's gradient
    forces: Floats  # (p, 3, PARTS) Nx, Ny and Nxy, times the point's area
    in_rib: Bools  # (p,)
    probes: Floats  # (k, PARTS) −N/2D of some places and directions: the square of the wave number that buckles there
    spans: Floats  # (k,) the width of the plate of each
    probed_kind: Ints  # (k,) 1 in a rib
    area: Floats  # (p,)


def assembled(mesh: CellMesh, of_skin: bool = False) -> Assembly:
    """Assemble a cell. With `of_skin`, a state's strain is the skin's own mean, and not the equivalent shell's."""
    pocket, size = mesh.pocket, 6 * len(mesh.xyz)
    normals = np.array([_normal(each) for each in mesh.elements])
    plain = _unfolded(mesh, normals)

    @cache
    def law(plate: Plate | None) -> Floats:
        section = pocket.skin if plate is None else plate.section.shifted(-plate.lift)
        return np.asarray(block_diag(section.ABD, section.S))

    stiffness, slopes, membrane, lumps, forces, areas, owners = sparse.csr_matrix((size, size)), [], [], [], [], [], []
    for orders in sorted({each.orders for each in mesh.elements}):
        chosen = [k for k, each in enumerate(mesh.elements) if each.orders == orders]
        elements, nodes = [mesh.elements[k] for k in chosen], np.array([mesh.nodes[k] for k in chosen])
        axis, normal = np.array([e.axis for e in elements]), normals[chosen]
        C = np.array([law(e.plate) for e in elements])
        at = kinematics(mesh.xyz[nodes], orders, axis, normal, pocket.curvature)
        dofs, stresses = 6 * nodes[..., None] + np.arange(6), C[:, None] @ at.strains
        flat = len(chosen), -1, dofs[0].size
        blocks = (at.strains * at.area[..., None, None]).reshape(flat).swapaxes(1, 2) @ stresses.reshape(flat)
        drilling = DRILLING * (plain[nodes] * C[:, 4, 4, None])[..., None, None]
        drilling = drilling * (normal[:, :, None] * normal[:, None])[:, None]
        stiffness += assemble(blocks, dofs.reshape(len(chosen), -1), size)
        stiffness += assemble(drilling.reshape(-1, 3, 3), dofs[..., 3:].reshape(-1, 3), size)
        slopes.append(rows(at.slopes, dofs[..., :3].reshape(len(chosen), 1, 1, 1, -1), size))
        membrane.append(rows(stresses[:, :, :3], dofs.reshape(len(chosen), 1, 1, -1), size))
        lumps.append(rows(at.area[..., None] * at.shape, dofs[:, None, :, 2], size))
        forces += [_forces(mesh, e, xyz) for e, xyz in zip(elements, at.shape @ mesh.xyz[nodes], strict=True)]
        areas.append(at.area.ravel())
        owners.append(np.repeat(chosen, len(at.shape)))
    N, area, owner = np.concatenate(forces), np.concatenate(areas), np.concatenate(owners)
    in_rib = np.array([each.plate is not None for each in mesh.elements])[owner]
    if in_rib.any() and "free" not in pocket.sides and (pocket.curvature.any() or not pocket.endless):
        axis = np.array([each.axis[:2] for each in mesh.elements])[owner]
        hoop = np.einsum("pc,pcj->pj", strain_rotation(np.arctan2(axis[:, 1], axis[:, 0])) @ pocket.hoop, N)
        lump = sparse.vstack(lumps, "csr").T  # from a load along the normal at each point to the nodes
        on_skin = lump @ ~in_rib
        motion = _bulging(mesh, stiffness, lump @ hoop, on_skin)
        N = N + (sparse.vstack(membrane, "csr") @ motion).reshape(N.shape)
        if of_skin:
            own = np.eye(PARTS)
            own[:3] += np.outer(pocket.hoop, on_skin @ motion / on_skin.sum())
            N = N @ np.linalg.inv(own)
    gradients = sparse.vstack(slopes, "csr")
    return Assembly(mesh, stiffness, gradients, N * area[:, None, None], in_rib, *_probes(mesh, N, owner), area)


def _normal(element: Element) -> Floats:
    (first, second), (third, _) = element.corners
    return np.array([0.0, 0, 1]) if first[2] == second[2] else unit(cross(third - first, second - first))


def _unfolded(mesh: CellMesh, normals: Floats) -> Bools:
    """Return the nodes (n,) at which all plates lie in one plane."""
    master = mesh.master[np.concatenate(mesh.nodes)]
    normal = np.repeat(normals, [len(each) for each in mesh.nodes], axis=0)
    first = normal[np.unique(master, return_index=True)[1]][master]
    return (np.bincount(master, np.abs((normal * first).sum(axis=1)) < FOLDED) == 0)[mesh.master]


def _forces(mesh: CellMesh, element: Element, xyz: Floats) -> Floats:
    """Return N (p, 3, PARTS) at some points of an element. A rib stretches with the wall, and is free to contract."""
    tile, skin, plate = mesh.tiles[element.tile], mesh.pocket.skin, element.plate
    x, y = (tile.turn * (xyz[:, :2] - tile.corners.mean(axis=0)) * [not mesh.pocket.endless, 1]).T
    lateral = np.linalg.inv(skin.A)
    strain = np.zeros((len(xyz), 3, PARTS))
    strain[..., :3] = np.eye(3)
    strain[..., 6], strain[..., 7] = np.outer(y, lateral[0] / lateral[0, 0]), np.outer(x, lateral[1] / lateral[1, 1])
    if plate is None:
        return np.asarray(
            skin.A @ strain + np.column_stack([np.zeros((3, 3)), skin.B, np.zeros((3, 2)), -skin.NT, np.zeros(3)])
        )
    N, (c, s, _) = np.zeros_like(strain), element.axis
    if plate.loaded:
        strain[..., 3:6] = (xyz[:, 2] + plate.lift)[:, None, None] * np.eye(3)
        compliance = np.linalg.inv(plate.section.A)[0]
        N[:, 0] = [c * c, s * s, c * s] @ strain / compliance[0]
        N[:, 0, HEAT] = -compliance @ plate.section.NT / compliance[0]
    return N


def _bulging(mesh: CellMesh, stiffness: sparse.csr_matrix, inward: Floats, on_skin: Floats) -> Floats:
    """Return how the cell moves (freedoms, PARTS) as a pressure acts on its skin alone, whose unit loads are `on_skin`.

    In a curved wall that pressure balances the `inward` pull of the hoop forces. In a flat one the joints take it.
    """
    dof = (6 * mesh.master[:, None] + np.arange(6)).ravel()
    tie, pressure = sparse.csr_matrix((np.ones(len(dof)), (np.arange(len(dof)), dof))), np.eye(PARTS)[PRESSURE]
    if inward.any():
        pressure = inward.sum(axis=0) / on_skin.sum()
    else:
        tie = tie[:, np.setdiff1d(dof, 6 * mesh.held + 2)]
    K = tie.T @ stiffness @ tie
    factors = factorized(K + sparse.diags(GROUNDING * K.diagonal()))
    return np.asarray(tie @ factors.solve(tie.T @ (np.outer(on_skin, pressure) - inward)))


def factorized(matrix: sparse.spmatrix) -> sparse.linalg.SuperLU:
    """Factorize a real or complex matrix that is positive definite."""
    options = {"SymmetricMode": True}
    return splu(sparse.csc_matrix(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)


def _probes(mesh: CellMesh, N: Floats, owner: Ints) -> tuple[Floats, Floats, Ints]:
    """Return the probes, their spans and their kinds, for each element of a plate that can buckle by itself."""
    along, found = strain_rotation(DIRECTIONS)[:, 0], []
    bending = np.einsum("di,ij,dj->d", along * [1, 1, 2], free_bending(mesh.pocket.skin), along * [1, 1, 2])
    width = mesh.pocket.width * (OUTSTAND if "free" in mesh.pocket.sides else 1.0)
    for k, element in enumerate(mesh.elements):
        own, plate = N[owner == k], element.plate
        if plate is None:
            found += [[*row, width, 0] for row in -(along * [1, 1, 2]) @ own.mean(axis=0) / (2 * bending[:, None])]
        elif plate.loaded and not plate.lift:
            span = OUTSTAND * (plate.y[1] - plate.y[0] + plate.z[1] - plate.z[0])
            found += [[*row, span, 1] for row in -own[[0, -1], 0] / (2 * plate.section.D[0, 0])]  # at both edges
    probes = np.array(found)
    coarse = np.rint(20 * probes / np.maximum(np.abs(probes).max(axis=0), TINY))  # those within 5 % are one
    probes = probes[np.unique(coarse + 0.0, axis=0, return_index=True)[1]]
    return probes[:, :-2], probes[:, -2], probes[:, -1].astype(int)
