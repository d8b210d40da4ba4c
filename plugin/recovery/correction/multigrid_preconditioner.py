"""Take one symmetric multilevel step on the lattice's stiffness, which stands in for its inverse.

Each level takes the wavelengths that it is good at. The smoother takes those of a cell or two, and the shell the long
ones. Chunks of lattice that move as rigid bodies take those in between, so that the number of steps does not grow with
the lattice. Near the edge and the supports, where a continuum is worst, the lattice is solved exactly.
"""

import numpy as np
from scipy import sparse

from lattice2shell.arrays import Bools, Floats, sum_by
from lattice2shell.continuum.shell import Continuum
from lattice2shell.discrete.frame import FrameModel
from lattice2shell.lattice.layout import Layout
from lattice2shell.recovery.correction.smoother import Smoother
from lattice2shell.recovery.dehomogenization.prolongation import Prolongation, rigid_motions
from lattice2shell.solver.linear_algebra.sparse import Solve, factorize
from lattice2shell.solver.mechanism import FactorizedStiffness, Stiffness
from lattice2shell.threads import together

CHUNK = 5.0  # chord lengths across; at this width their factorization costs as much as a few steps
DEGREE = 4  # of the smoother, which must reach across a chunk
CHUNK_WEIGHT = 2.0  # rigid chunks are stiffer than the lattice, so their motion is too small
LOCKING_SPAN = 3.0
"""An element that spans n times as many chords as this gives some motions a shear strain that its own integration
points do not see, and that the lattice feels n² times as stiffly. The shell's part is weighted down by that."""


class Multigrid:
    def __init__(
        self,
        layout: Layout,
        frame: FrameModel,
        lattice: Stiffness,
        continuum: Continuum,
        shell: FactorizedStiffness,
        zone: Bools,
    ) -> None:
        """Set up the levels. `zone` marks the joints that are solved exactly."""
        system, cover = lattice.system, layout.cover
        uv, feet = cover.uv, layout.projected
        if (between := frame.between) is not None:
            uv = np.vstack([uv, cover.mean_places(between)])
            feet = np.vstack([feet, between @ feet])
            zone = np.append(zone, between @ ~zone == 0)
        self._chunks, (self.P, self._smooth) = together(
            lambda: _chunk_level(lattice, feet, CHUNK * layout.pitch),
            lambda: (Prolongation(layout, continuum, shell.system, system, uv), Smoother(lattice, DEGREE)),
        )
        self._K, self._shell = lattice.K, shell
        self._shell_weight = 1 / (1 + np.median(continuum.mesh.areas) / (LOCKING_SPAN * layout.pitch) ** 2)

        self._zone = np.flatnonzero(zone[system.nodes])
        self._zone_rows = lattice.K[self._zone]
        near, node = np.unique(system.nodes[self._zone], return_inverse=True)
        self._in_zone = factorize(self._zone_rows[:, self._zone], node, system.xyz[near]) if len(near) else np.copy

    def __call__(self, forces: Floats) -> Floats:
        """Return an approximate solution for columns of forces."""
        first = self._in_zone(forces[self._zone])
        x = self._smooth(forces - self._zone_rows.T @ first)
        x[self._zone] += first
        left = forces - self._K @ x
        x += self._on_shell(left, self._shell_weight)
        x += self._chunks(left)
        x += self._smooth(forces - self._K @ x)
        x[self._zone] += self._in_zone(forces[self._zone] - self._zone_rows @ x)
        return x

    def from_shell(self, forces: Floats) -> Floats:
        """Return the shell's whole answer, improved by one step. The iteration starts from it."""
        x = self._on_shell(forces, 1.0)
        return x + self(forces - self._K @ x)

    def _on_shell(self, forces: Floats, weight: float) -> Floats:
        return self.P(weight * self._shell.solve(self.P.restrict(forces)))


def _chunk_level(lattice: Stiffness, feet: Floats, width: float) -> Solve:
    """Return a solver for the motion in which the nodes in each cube of this width move as one body."""
    system = lattice.system
    cube = np.floor((feet - feet.min(axis=0)) / width + 0.01).astype(np.int64)  # a regular grid's joints lie inside
    chunk = np.unique(np.ravel_multi_index(tuple(cube.T), cube.max(axis=0) + 1), return_inverse=True)[1]
    sizes = np.bincount(chunk)
    centres = sum_by(chunk, system.xyz, len(sizes)) / sizes[:, None]
    motions = rigid_motions(system, system.xyz - centres[chunk], chunk, len(sizes))
    used = np.flatnonzero(np.bincount(motions.indices))
    motions = motions[:, used]
    K = motions.T.tocsr() @ (lattice.K @ motions)
    # A chunk of one or two joints has more rigid motions than its joints have freedoms.
    solve = factorize(K + sparse.diags(1e-12 * K.diagonal()), used // 6, centres)
    return lambda forces: motions @ (CHUNK_WEIGHT * solve(motions.T @ forces))
