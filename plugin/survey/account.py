"""Say what surface was found, and check it against the members that it should cover."""

import numpy as np

from lattice2shell.arrays import Floats, dot, norm, unit
from lattice2shell.findings import Finding, listed
from lattice2shell.lattice.lattice import BOTTOM, OFF, Lattice
from lattice2shell.lattice.layout import Cover
from lattice2shell.surface.triangles import Triangles

MOST_SAMPLED = 20_000  # members; they give the area to within a percent
OUTSIDE = 0.3  # of a member's length: one whose middle lies further beside every panel is not under the load
MOST_UNCOVERED = 0.02  # of the members


def account(lattice: Lattice, cover: Cover, units: str) -> list[Finding]:
    area = float(norm(cover.faces.area_vectors(lattice.xyz)).sum()) * (1e-6 if units == "mm-N" else 1.0)
    openings, off = int(cover.rim.max()), (lattice.layer[lattice.bars.ends] == OFF).any(axis=1)
    layers = "two layers" if (lattice.layer == BOTTOM).any() else "one layer"
    holes = f"{openings} opening{'s' * (openings > 1)}, on which no load per area acts" if openings else "no opening"
    columns = f"{off.sum():,} members of columns or other parts off the surface" if off.any() else "no column"
    size = f"{area:,.0f}" if area >= 1000 else f"{area:.4g}"
    words = f"The surface has {layers}, {size} m² of panels, {holes}, and {columns}."
    found = [Finding("surface", words, "warning" if openings else "note")]
    members = np.flatnonzero(~off)[:: np.count_nonzero(~off) // MOST_SAMPLED + 1]
    beside = _beside_the_panels(lattice, cover, lattice.xyz[lattice.bars.ends[members]])
    if (part := beside.mean()) > MOST_UNCOVERED:
        ids = lattice.member_ids[members[beside]]
        words = (
            f"{part:.0%} of the members lie beside the top layer's panels, so about {area * part / (1 - part):.3g} m² "
            f"gets no load per area: {listed(ids)}. If the layers were misread, name them in lattice.layers."
        )
        found.append(Finding("unloaded-area", words, members=tuple(ids[:20].tolist())))
    return found


def _beside_the_panels(lattice: Lattice, cover: Cover, ends: Floats) -> Floats:
    """Judged in space, with the panels' own normals, so that it owes nothing to the flattened surface."""
    points, corners = np.vstack([lattice.xyz, cover.faces.mean(lattice.xyz)]), cover.faces.fan(len(lattice.xyz))
    middles = ends.mean(axis=1)
    triangle, weights = Triangles(points, corners).locate(middles)
    weights = np.maximum(weights, 0.0)
    miss = middles - np.einsum("pk,pki->pi", weights / weights.sum(axis=1, keepdims=True), points[corners[triangle]])
    across = unit(cover.faces.area_vectors(lattice.xyz))[cover.faces.face[triangle]]
    return norm(miss - dot(miss, across)[:, None] * across) > OUTSIDE * norm(ends[:, 1] - ends[:, 0])
