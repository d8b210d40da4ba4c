"""Say what surface was found, and check it against the members that it should cover."""

import numpy as np

from lattice2shell.arrays import Floats, Ints, dot, norm, unit
from lattice2shell.findings import Finding, listed
from lattice2shell.lattice.faces import pair_keys
from lattice2shell.lattice.lattice import BOTTOM, OFF, Lattice
from lattice2shell.lattice.layout import Cover, Panelling

MOST_SAMPLED = 20_000  # members; they give the area to within a percent
OUTSIDE = 0.3  # of a member's length: one whose middle lies further beside every panel is not under the load
MOST_UNCOVERED = 0.02  # of the members; a few stick out at any trimmed edge
WHOLE_FROM = 1000  # m², from which four digits need no decimals


def describe_surface(lattice: Lattice, cover: Cover, units: str) -> list[Finding]:
    square_metres = 1e-6 if units == "mm-N" else 1.0
    area = float(norm(cover.faces.area_vectors(lattice.xyz)).sum()) * square_metres
    off = (lattice.layer[lattice.bars.ends] == OFF).any(axis=1)
    return [_description(lattice, cover, area, int(off.sum())), *_unloaded(lattice, cover, area, np.flatnonzero(~off))]


def describe_panels(lattice: Lattice, found: Panelling, units: str) -> Finding:
    """Describe the panels of a lattice that is no surface, in a warning if they leave room for doubt."""
    area = float(norm(found.faces.area_vectors(lattice.xyz)).sum()) * (1e-6 if units == "mm-N" else 1.0)
    words = (
        f"The lattice is no single surface. Loads per area act on its {len(found.faces.sizes):,} panels, "
        f"{area:,.4g} m², and its boundary is the {np.count_nonzero(found.rim == 0):,} joints round them."
    )
    sides = pair_keys(found.faces.sides, len(lattice.xyz))
    bare = lattice.member_ids[~np.isin(pair_keys(lattice.bars.ends, len(lattice.xyz)), sides)]
    doubts = {
        f"It has {found.rim.max()} openings, on which they do not act.": found.rim.max() > 0,
        "It branches: each branch is loaded, and pressure acts from above, or else from outside.": found.branches,
        f"{len(bare):,} members are sides of no panel: {listed(bare)}.": len(bare) > 0,
    }
    more = [words for words, holds in doubts.items() if holds]
    return Finding("panels", " ".join([words, *more]), "warning" if more else "note")


def _description(lattice: Lattice, cover: Cover, area: float, members_off: int) -> Finding:
    openings = int(cover.rim.max())
    layers = "two layers" if (lattice.layer == BOTTOM).any() else "one layer"
    holes = f"{openings} opening{'s' * (openings > 1)}, on which no load per area acts" if openings else "no opening"
    columns = f"{members_off:,} members of columns or other parts off the surface" if members_off else "no column"
    size = f"{area:,.0f}" if area >= WHOLE_FROM else f"{area:.4g}"
    words = f"The surface has {layers}, {size} m² of panels, {holes}, and {columns}."
    return Finding("surface", words, "warning" if openings else "note")


def _unloaded(lattice: Lattice, cover: Cover, area: float, on_surface: Ints) -> list[Finding]:
    sampled = on_surface[:: len(on_surface) // MOST_SAMPLED + 1]
    beside = _beside_the_panels(lattice, cover, lattice.xyz[lattice.bars.ends[sampled]])
    part = beside.mean()
    if part <= MOST_UNCOVERED:
        return []
    ids = lattice.member_ids[sampled[beside]]
    words = (
        f"{part:.0%} of the members lie beside the top layer's panels, so about {area * part / (1 - part):.3g} m² "
        f"gets no load per area: {listed(ids)}. If the layers were misread, name them in lattice.layers."
    )
    return [Finding("unloaded-area", words, members=tuple(ids[:20].tolist()))]


def _beside_the_panels(lattice: Lattice, cover: Cover, ends: Floats) -> Floats:
    """Mark the members beside the panels. It is judged in space, and owes nothing to the flattened surface."""
    fans, middles = cover.faces.triangles(lattice.xyz), ends.mean(axis=1)
    triangle, weights = fans.locate(middles)
    weights = np.maximum(weights, 0.0)
    weights /= weights.sum(axis=1, keepdims=True)
    miss = middles - np.einsum("pk,pki->pi", weights, fans.points[fans.corners[triangle]])
    across = unit(cover.faces.area_vectors(lattice.xyz))[cover.faces.face[triangle]]
    sideways = miss - dot(miss, across)[:, None] * across
    return norm(sideways) > OUTSIDE * norm(ends[:, 1] - ends[:, 0])
