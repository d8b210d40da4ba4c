"""The buckling of flat plates under uniform Nx, Ny and Nxy, by Ritz's method.

Each function gives the inverse of the load factor, which is zero for a plate that does not buckle.
"""

import numpy as np

from lattice2shell.arrays import NOISE, Floats, cross2, dot, norm, unit
from lattice2shell.structure.section import strain_rotation

DEGREE = 6  # of the polynomials that multiply a plate's simplest shape; they follow three half-waves
POINTS = 8  # Gauss points each way
WAVES = np.geomspace(0.02, 12.0, 80)  # a strip's wave numbers times half its width; the steps cost under 0.3 %

Shape = tuple[Floats, Floats, Floats]  # w (...), its gradient (..., 2) and its second derivatives (..., 2, 2)


def polygons(corners: Floats, N: Floats, GJ: Floats, of_ribs: Floats, D: Floats) -> Floats:
    """Convex plates with anticlockwise `corners` (f, k, 2) about their centres, on supports along their sides.

    The ribs there resist twisting with `GJ` (f, k), and lose that as they near their own load, whose inverse factor
    is `of_ribs`. Where a rib gives way first it governs, and the plate's figure is that beside unloaded ribs.
    """
    count, sides = len(corners), np.roll(corners, -1, axis=1) - corners
    t, weight = np.polynomial.legendre.leggauss(POINTS)
    t, weight = (t + 1) / 2, weight / 2
    on_sides = corners[:, :, None] + t[:, None] * sides[:, :, None]  # (f, k, points, 2)
    area = (cross2(corners, sides)[..., None, None] * np.outer(weight, weight * t)).reshape(count, -1)
    _, slope, bent = _shapes(corners, (on_sides[..., None, :] * t[:, None]).reshape(count, -1, 2))
    curvature = np.stack([bent[..., 0, 0], bent[..., 1, 1], 2 * bent[..., 0, 1]], axis=-1)
    K, G = _energy(curvature, D[None], area), _energy(slope, -N[:, [[0, 2], [2, 1]]], area)

    along = unit(sides).repeat(POINTS, axis=1)
    bent = _shapes(corners, on_sides.reshape(count, -1, 2))[2]
    twist = np.einsum("fnpij,fpi,fpj->fnp", bent, along, along[..., ::-1] * [-1, 1])
    share = (GJ * norm(sides))[..., None] * weight
    K += twist * share.reshape(count, 1, -1) @ twist.swapaxes(1, 2)
    lost = twist * (share * of_ribs[..., None]).reshape(count, 1, -1) @ twist.swapaxes(1, 2)
    together = _greatest(K, G + lost)
    return np.where(together > of_ribs.max(axis=1), together, _greatest(K, G))


def strips(across: Floats, N: Floats, D: Floats) -> Floats:
    """Endless strips with hinged sides. `across` (f, 2) leads straight from one side to the other."""
    angle = np.arctan2(across[:, 1], across[:, 0])  # of the strip's own x; its waves run along y
    back = strain_rotation(-angle)
    D, N = back.swapaxes(1, 2) @ D @ back, np.einsum("fij,fi->fj", back, N)
    x, weight = np.polynomial.legendre.leggauss(POINTS)
    terms = [np.polynomial.Polynomial([0] * power + [1, 0, -1]) for power in range(5)]
    w, dw, ddw = (np.array([term.deriv(order)(x) for term in terms]) + 0 * WAVES[:, None, None] for order in range(3))
    ik = 1j * WAVES[:, None, None]
    curvature, slope = np.stack([ddw, ik**2 * w, 2 * ik * dw]), np.stack([dw, ik * w])
    K, G = (
        np.tensordot(law, np.einsum("ikmp,jknp,p->ijkmn", field.conj(), field, weight), 2)
        for law, field in ((D, curvature), (-N[:, [[0, 2], [2, 1]]], slope))
    )
    return np.asarray(_greatest(K, G).max(axis=1) * dot(across, across) / 4)


def _shapes(corners: Floats, points: Floats) -> Shape:
    """(f, shapes, points) polynomials that vanish on all sides."""
    size = np.sqrt(dot(corners, corners).mean(axis=1))[:, None]
    inward = unit(np.roll(corners, -1, axis=1) - corners)[..., ::-1] * [-1, 1] / size[..., None]

    def times(shape: Shape, rate: Floats, origin: Floats | float = 0.0) -> Shape:
        """With the linear function that has this gradient (f, 2), and is zero at `origin`."""
        (w, slope, bent), rate = shape, rate[:, None]
        factor, mixed = dot(points - origin, rate), slope[..., None] * rate[..., None, :]
        slope = slope * factor[..., None] + w[..., None] * rate
        return w * factor, slope, bent * factor[..., None, None] + mixed + mixed.swapaxes(-1, -2)

    simplest: Shape = np.ones(points.shape[:2]), np.zeros(points.shape), np.zeros((*points.shape, 2))
    for k in range(corners.shape[1]):
        simplest = times(simplest, inward[:, k], corners[:, k, None])
    r, s = np.linalg.inv(np.linalg.cholesky(corners.swapaxes(1, 2) @ corners)).swapaxes(0, 1)  # in which it is round
    rows = [[simplest]]
    for _ in range(DEGREE):
        rows.append([*(times(shape, r) for shape in rows[-1]), times(rows[-1][-1], s)])
    in_order = [shape for row in rows for shape in row]
    w, slope, bent = (np.stack(part, axis=1) for part in zip(*in_order, strict=True))
    return w, slope, bent


def _energy(field: Floats, law: Floats, area: Floats) -> Floats:
    """(f, n, n) from the `field` (f, n, points, i) of each shape."""
    flat = (*field.shape[:2], -1)
    return (field @ law[:, None] * area[:, None, :, None]).reshape(flat) @ field.reshape(flat).swapaxes(1, 2)


def _greatest(K: Floats, G: Floats) -> Floats:
    """Of the μ in G x = μ K x, or zero."""
    white = np.linalg.inv(np.linalg.cholesky(K * (1 + NOISE * np.eye(K.shape[-1]))))
    return np.maximum(np.linalg.eigvalsh(white @ G @ white.conj().swapaxes(-1, -2))[..., -1], 0.0)
