"""The verdict that [margins] asks for, on a user's own mesh or on a table of section forces."""

from dataclasses import replace

import numpy as np

from lattice2shell.arrays import Bools
from lattice2shell.design.walls.general_instability import NO_KNOCKDOWN
from lattice2shell.design.walls.margins import GENERAL, RIBS_END, Margins
from lattice2shell.findings import Finding
from lattice2shell.host.margins import with_members, with_pockets
from lattice2shell.host.states import ShellStates
from lattice2shell.host.walls import WalledMesh, WallRegion
from lattice2shell.model.schema import MarginsTable

NEAR_AN_EDGE = "In unsure elements the stresses can be twice the shell's, which would fail. Strengthen the wall there."
_OWN_STEPS = Finding("host-buckling", "General instability is checked only under your buckling steps' loads.", "note")


def host_margins(
    table: MarginsTable, regions: tuple[WallRegion, ...], walled: WalledMesh | None, states: ShellStates, unsure: Bools
) -> tuple[Margins, list[Finding]]:
    """Return the margins of the elements, of which some (n,) are `unsure`, and what there is to say of them."""
    count, notices = len(unsure), []
    corners = np.zeros((count, 1, 3)) if walled is None else walled.mesh.xyz[walled.mesh.corners]
    curvature = np.zeros((count, 2, 2)) if walled is None else walled.curvature
    margins = Margins.blank((*states.cases, "buckling step"), corners, unsure, table.safety)
    for region in regions:
        margins = with_pockets(with_members(margins, region, states), region, states, curvature)
    skinned = (region.cell for region in regions if region.cell.slab is not None)
    notices += [RIBS_END] * any(3 in np.bincount(cell.bars.ends.ravel()) for cell in skinned)
    missing = ["Without a [host] file the wall counts as flat, and as free of pressure."] * (walled is None)
    missing += [each.message for each in states.findings if each.code in ("host-gradient", "host-steps")]
    if not states.buckling_factors:
        missing.append("General instability is missing: no buckling factor was read. Add a buckling step to your deck.")
    else:
        knockdown = table.knockdown if isinstance(table.knockdown, float) else 1.0
        margins = replace(margins, knockdown=knockdown)
        margins = margins.including(np.full(count, knockdown * states.buckling_factors[0]), GENERAL, len(states.cases))
        missing += ["SP-8007 is for a [surface]. Give margins.knockdown as a number."] * (table.knockdown == "SP-8007")
        notices += [_OWN_STEPS, *[NO_KNOCKDOWN] * bool(table.knockdown is None and curvature.any())]
    margins = margins.lacking(missing + [NEAR_AN_EDGE] * margins.weak_at_an_edge)
    return margins, [*notices, *margins.findings]
