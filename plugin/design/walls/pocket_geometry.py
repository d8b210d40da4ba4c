"""The pockets of a lattice's skin: their shapes, their ribs, and their states as the joints move."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from lattice2shell.arrays import Bools, Floats, Ints, cross2, dot, norm, unit
from lattice2shell.cell.constants import neutral_height
from lattice2shell.design.walls.cell import Pocket, Rib, Side
from lattice2shell.design.walls.ribs import rib_plates
from lattice2shell.discrete.frame import sheets_of
from lattice2shell.lattice.faces import STRAIGHT, Faces, pair_keys
from lattice2shell.lattice.layout import Layout
from lattice2shell.loading.actions import Actions
from lattice2shell.model.schema import Model
from lattice2shell.structure import Section, quad
from lattice2shell.structure.section import strain_rotation

FREE, OPEN, HELD, MEMBER = range(-4, 0)  # sides, the weakest first; a bonded rib has a number of its own from zero
NAMES: dict[int, Side] = {FREE: "free", OPEN: "open", HELD: "held", MEMBER: "held"}
ALIKE = 0.004  # of a pocket's size: shapes that differ by less are one
PARALLEL = np.cos(np.radians(20))  # ribs that meet at less, as a cone's stringers do, bound a strip
SYMMETRIC = 0.03  # of its width: a pocket whose opposite corners match so nearly is made to repeat by itself
FREE_END = 3.0  # widths of a strip, within which the buckle at a free end dies out
ROUNDEST = 1.09  # a square's least eigenvalue over that of a circle of its area, which has the least of all shapes
ILL_TOLD = 0.01  # of a pocket's size: a fit leaves out a term that shows less, as κ across ribs that are all parallel
STEEP = 0.15  # of the wall's greatest strain: a greater change from a pocket's middle to its side bears on its ribs


class Pockets:
    """The f panels of one skin. Each has axes of its own, with x along its longest rib, at `angle` (f,) from the
    section's. The skin's middle is at `height` above the joints."""

    def __init__(self, layout: Layout, skin: Section, faces: Faces, restrained: Bools, model: Model) -> None:
        """`skin` is about the level of its joints, and `restrained` (joints, 6) are the supports."""
        lattice, self._layout = layout.lattice, layout
        self.height = neutral_height(skin)
        shape = len(faces.sizes), len(lattice.xyz)
        self.means = csr_matrix((1 / faces.sizes[faces.face], (faces.face, faces.tail)), shape)  # of each one's corners
        self._skin, self.centres = skin.shifted(self.height), self.means @ lattice.xyz
        member, code, self._ribs = self._sides(faces, restrained, model)
        normal = unit(faces.area_vectors(lattice.xyz))
        axes = quad.frames(normal, faces.mean(layout.cover.axis))[:, :2]
        span = np.einsum("sij,sj->si", axes[faces.face], lattice.xyz[faces.head] - lattice.xyz[faces.tail])
        bearing = np.arctan2(span[:, 1], span[:, 0])
        rank = norm(span) * (1 - ALIKE * ((bearing + ALIKE) % np.pi)) + norm(span).max() * (code >= MEMBER)
        sides, place = faces.in_order(), np.arange(faces.sizes.max())
        first = np.where(sides < 0, -1.0, rank[sides]).argmax(axis=1)
        self._real = place < faces.sizes[:, None]  # the other columns repeat the first corner
        sides = np.take_along_axis(sides, (first[:, None] + place * self._real) % faces.sizes[:, None], axis=1)
        self.joints, self.members, self._code = faces.tail[sides], member[sides], code[sides]
        self.angle = bearing[sides[:, 0]]
        self._axes = quad.frames(normal, np.einsum("fi,fij->fj", span[sides[:, 0]], axes))[:, :2]
        self._corners = self._flat(lattice.xyz[self.joints] - self.centres[:, None])
        self._span = np.roll(self._corners, -1, axis=1) - self._corners
        self._area = cross2(self._corners, self._span).sum(axis=1) / 2
        self._curvature = self._gradient(lattice.normal)

    def states(
        self, motion: Floats, loads: Floats, mean: Floats | None = None, middles: Floats | None = None
    ) -> Floats:
        """Return the state (f, PARTS) of each, as the joints move by `motion` (n, 6). `loads` (n, 2) are their rise in
        temperature and the load per area along their normals.

        The joints alone misjudge a long pocket near an edge. So give the real skin's `mean` strains (f, 3) in the
        sections' axes if they are known, or else the displacements (f, 3) of a curved shell at the pockets' `middles`.
        """
        tilt = np.cross(motion[:, 3:], self._layout.lattice.normal)
        moved = motion[:, :3] + self.height * tilt
        stretch = self._gradient(moved)
        strain = _strain(stretch) if mean is None else np.einsum("fij,fj->fi", strain_rotation(self.angle), mean)
        if middles is not None:
            bulge = dot(middles - self.means @ motion[:, :3], np.cross(self._axes[:, 0], self._axes[:, 1]))
            strain += bulge[:, None] * _strain(self._curvature)
        # Only the ribs tell of the wall's curvature, since a joint in the bare skin turns as that wrinkles.
        along, spin = unit(self._span), (stretch - stretch.swapaxes(1, 2)) / 2
        rigid = self._span @ (self._curvature.swapaxes(1, 2) @ spin).swapaxes(1, 2)  # what a rigid turn would show
        bend = np.einsum("fis,fs->fi", self._bending_fit, dot(along, self._change(tilt) + rigid))
        # What the sides stretch by beyond the mean strain tells how that varies across the pocket.
        beyond = dot(along, self._change(moved) - self._span @ stretch.swapaxes(1, 2))
        gradients = np.einsum("fis,fs->fi", self._gradient_fit, beyond)
        return np.column_stack([strain, bend, gradients, self.means @ loads])

    def straightened(self, states: Floats, level: Floats) -> Floats:
        """Return the states (cases, f, PARTS) with no curvature and the strain at a `level` (f,) above the joints.

        Where that is NaN they keep their own; else those that touch the edge get none.
        """
        straight = states.copy()
        straight[..., :3] += (level - self.height)[:, None] * states[..., 3:6]
        straight[..., 3:6] = 0.0
        straight[:, (self._layout.cover.rim[self.joints] == 0).any(axis=1)] = 0.0
        return np.where(np.isnan(level)[:, None], states, straight)

    def shapes(self, states: Floats) -> tuple[list[Pocket], Ints]:
        """Return the different pockets, and which (f,) each panel is. `states` (cases, f, PARTS) tell where the force
        varies steeply."""
        layout, size, skin = self._layout, np.sqrt(self._area), self._skin
        change = np.abs(states[..., 6:8]) * np.ptp(self._corners, axis=1)[:, ::-1] / 2
        greatest = np.maximum(np.abs(states[..., :3]).max(axis=(1, 2)), change.max(axis=(1, 2)))
        steep = (change.max(axis=2) > STEEP * greatest[:, None]).any(axis=0)
        curved = layout.periodic is not None and layout.lattice.bonded is not None  # else the panels are flat
        curvature = (self._curvature + self._curvature.swapaxes(1, 2)) / 2 * curved
        curvature *= np.abs(curvature) * size[:, None, None] > ALIKE**2
        askew = skin.rotated(30)
        isotropic = all(np.allclose(a, b, atol=ALIKE * b.max()) for a, b in ((askew.A, skin.A), (askew.D, skin.D)))
        angle = ((self.angle + ALIKE) % np.pi - ALIKE) * (not isotropic)
        rise = curvature.reshape(-1, 4) * self._area[:, None] / (np.sqrt(12) * skin.gyration) / 8  # in thicknesses
        measures = [self._corners.reshape(len(size), -1) / size[:, None], np.log(size), angle, rise]
        keys = np.column_stack([np.rint(np.column_stack(measures) / ALIKE), self._code, steep]).astype(np.int32)
        rows = np.ascontiguousarray(keys).view(f"V{keys[0].nbytes}").ravel()
        _, first, which = np.unique(rows, return_index=True, return_inverse=True)
        widest, found = float(np.ptp(self._corners[..., 1], axis=1).max()), []
        for k in first:
            corners, codes, endless = _outline(
                self._corners[k, self._real[k]], self._code[k, self._real[k]], layout.double
            )
            sides = tuple(NAMES[code] if code < 0 else self._ribs[code] for code in codes)
            turned = skin.rotated(-np.degrees(angle[k]))
            found.append(Pocket(corners, sides, turned, curvature[k], endless, bool(steep[k]), widest))
        return found, which

    def _sides(self, faces: Faces, restrained: Bools, model: Model) -> tuple[Ints, Ints, list[Rib]]:
        """Return the member on each side or −1, each side's code, and the ribs that the codes count."""
        lattice, bars = self._layout.lattice, self._layout.lattice.bars
        members, sides = (pair_keys(ends, len(lattice.xyz)) for ends in (bars.ends, faces.sides))
        order = np.argsort(members)
        member = order[np.searchsorted(members, sides, sorter=order) % len(order)]
        member[members[member] != sides] = -1
        _, which, count = np.unique(sides, return_inverse=True, return_counts=True)
        supported = dot(restrained[:, :3], lattice.normal**2) > 1 / 2  # more along the normal than not
        code = np.where(count[which] > 1, OPEN, np.where(supported[faces.sides].all(axis=1), HELD, FREE))
        code[member >= 0] = MEMBER
        if lattice.bonded is None:
            return member, code, []
        rows, height = member[member >= 0], heights(self._layout) - self.height
        kind = np.rint(height[rows] / (ALIKE * self._skin.gyration)) * len(bars.profiles) + bars.profile[rows]
        _, first, code[member >= 0] = np.unique(kind, return_index=True, return_inverse=True)
        ribs = ((bars.profiles[bars.profile[k]], height[k]) for k in rows[first])
        return member, code, [rib_plates(model.sections[p.name], model.materials, p, z, self._skin) for p, z in ribs]

    def _flat(self, vectors: Floats) -> Floats:
        return np.asarray(vectors @ self._axes.swapaxes(1, 2))

    def _gradient(self, vectors: Floats) -> Floats:
        """Return the mean gradient (f, 2, 2) of a field (n, 3) in each pocket's plane, by Gauss's theorem."""
        at_corners = self._flat(vectors[self.joints])
        on_sides = (at_corners + np.roll(at_corners, -1, axis=1)) / 2
        return np.asarray(on_sides.swapaxes(1, 2) @ (self._span[..., ::-1] * [1, -1]) / self._area[:, None, None])

    def _change(self, vectors: Floats) -> Floats:
        """Return how a field (n, 3) changes along each side (f, k, 2)."""
        at_corners = self._flat(vectors[self.joints])
        return np.asarray(np.roll(at_corners, -1, axis=1) - at_corners)

    @cached_property
    def _gradient_fit(self) -> Floats:
        """(f, 2, k) ∂εx/∂y and ∂εy/∂x from the sides' elongations. A triangle shows neither."""
        terms = unit(self._span) * self._span * (self._corners + self._span / 2)[..., ::-1]
        return _least_squares(terms * (self._real.sum(axis=1) > 3)[:, None, None], self._area)

    @cached_property
    def _bending_fit(self) -> Floats:
        """(f, 3, k) κ from how far each rib turns between its ends."""
        (x, y), length = np.moveaxis(unit(self._span), 2, 0), norm(self._span) * (self._code >= MEMBER)
        return _least_squares(np.dstack([x * x, y * y, x * y]) * length[..., None], np.sqrt(self._area))


def pockets_of(model: Model, layout: Layout, restrained: Bools) -> list[Pockets]:
    """Return the pockets of each skin."""
    return [Pockets(layout, *sheet, restrained, model) for sheet in sheets_of(model, layout)]


def pocket_joints(skins: list[Pockets]) -> Ints:
    """Return the corners (f, k) of all pockets, filled up with the first."""
    most = max(skin.joints.shape[1] for skin in skins)
    return np.vstack([np.hstack([s.joints, s.joints[:, :1].repeat(most - s.joints.shape[1], axis=1)]) for s in skins])


def heat_and_pressure(layout: Layout, actions: Actions, case: str) -> Floats:
    """Return each joint's rise in temperature and the load per area along its normal (joints, 2)."""
    lattice, found = layout.lattice, np.zeros((len(actions.fixed), 2))
    areas = layout.top_areas[:, 3] + (layout.bottom_faces.tributary(lattice.xyz)[:, 3] if layout.double else 0)
    for factor, load in zip(actions.factors.get(case, ()), actions.loads, strict=False):
        if load.heated is not None:
            found[:, 0] += factor * load.temperature * load.heated
        if load.per_area and not load.placed:
            found[:, 1] += factor * dot(load.forces[:, :3], lattice.normal) / np.where(areas > 0, areas, np.inf)
    return found


def _least_squares(terms: Floats, size: Floats) -> Floats:
    """Return the matrices that fit `terms` (f, k, j), and leave out what those tell little of beside their `size`."""
    normal = terms.swapaxes(1, 2) @ terms + (ILL_TOLD * size[:, None, None]) ** 2 * np.eye(terms.shape[2])
    return np.asarray(np.linalg.solve(normal, terms.swapaxes(1, 2)))


def heights(layout: Layout) -> Floats:
    """Return the heights (m,) of the members' axes above their joints."""
    bars = layout.lattice.bars
    return np.zeros(len(bars)) if bars.arms is None else dot(bars.arms[:, 0], layout.lattice.normal[bars.ends[:, 0]])


def _strain(gradient: Floats) -> Floats:
    return np.column_stack([gradient[:, 0, 0], gradient[:, 1, 1], gradient[:, 0, 1] + gradient[:, 1, 0]])


def _outline(corners: Floats, codes: Ints, on_struts: bool) -> tuple[Floats, list[int], bool]:
    """Return the corners and sides of a pocket that fills the plane and stands for this one, and if it is endless."""
    span = np.roll(corners, -1, axis=0) - corners
    along, ribs, (length, width) = unit(span), codes >= MEMBER, np.ptp(corners, axis=0)
    if OPEN in codes and not on_struts:
        if ribs.any() and (np.abs(along[ribs, 0]) > PARALLEL).all():
            far = along[:, 0] < (-PARALLEL if (along[:, 0] < -PARALLEL).any() else 0.0)
            last = min(codes[far & (codes != OPEN)], default=codes[0])
            if FREE in codes[~far]:
                return _rectangle(FREE_END * width, width), [codes[0], FREE, last, HELD], False
            return _rectangle(width, width), [codes[0], OPEN, last, OPEN], True
        codes = np.where(codes == OPEN, HELD, codes)
    turns = np.roll(along, 1, axis=0)
    kept = np.flatnonzero(dot(turns, along) < -np.cos(STRAIGHT))  # a joint in a straight side is no corner
    if len(kept) > 2 and (cross2(turns, along)[kept] > 0).all():
        sides = [int(each.min()) for each in np.split(np.roll(codes, -kept[0]), kept[1:] - kept[0])]
        points, half = corners[kept] - corners[kept].mean(axis=0), len(kept) // 2
        opposite = np.roll(points, half, axis=0)
        repeats = len(kept) == 4 or (len(kept) == 6 and sides[:3] == sides[3:] and FREE not in sides)
        if repeats and norm(points + opposite).max() < SYMMETRIC * width:
            return (points - opposite) / 2, sides, False
        if len(kept) < 5:
            return points, sides, False
    facing = along @ np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]).T  # (sides, those of a rectangle)
    sides = [int(codes[(facing.argmax(axis=1) == k) | (facing[:, k] == facing[:, k].max())].min()) for k in range(4)]
    part = 1.0 if FREE in sides else min(ROUNDEST * cross2(corners, span).sum() / 2 / (length * width), 1.0)
    return _rectangle(*((part * length, width) if length > width else (length, part * width))), sides, False


def _rectangle(length: float, width: float) -> Floats:
    return np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * [length / 2, width / 2]
