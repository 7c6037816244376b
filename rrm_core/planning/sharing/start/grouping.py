"""Cut the users into compact groups of one beam-frame each. A busy place makes several groups."""

import numpy as np

from rrm_core.numeric.arrays import Floats, Ints, sum_by
from rrm_core.numeric.grid import square_of
from rrm_core.numeric.jit import kernel
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import MAIN_LOBE_BEAMWIDTHS, START


def group_centres(scene: Scene, wanted: Ints, mass: Floats, budget: int) -> tuple[Floats, Floats]:
    """`u` and `v` of at most `budget` groups, given each user's share of a beam-frame."""
    x, y = scene.in_beamwidths(scene.u[wanted], scene.v[wanted])
    site = square_of(x, y, START.cell_beamwidths / 2)
    sites, mass = int(site.max()) + 1, np.maximum(mass, 1e-12)
    total = sum_by(site, mass, sites)
    x, y = sum_by(site, mass * x, sites) / total, sum_by(site, mass * y, sites) / total
    frames, widest = scene.scenario.superframe.frames, START.widest_beamwidths
    orders = np.array([np.argsort(x, kind="stable"), np.argsort(y, kind="stable")])

    def groups(scale: float) -> Floats:
        return _bisect(np.array([x, y]), scale * total, orders.copy(), widest, frames)

    scale, too_much = 1.0, 1.0
    while len(centres := groups(scale)) > budget:
        # Short of beams, reaching everyone matters more than each area's due.
        scale, widest = scale * 0.8 * budget / len(centres), widest * 1.08
    # Beams left over go to the busiest areas, unless the groups' corners are beyond a main lobe.
    while too_much - scale > 0.02 and widest < 2 * MAIN_LOBE_BEAMWIDTHS:
        if len(more := groups(middle := (scale + too_much) / 2)) > budget:
            too_much = middle
        else:
            scale, centres = middle, more
    unit_x, unit_y = scene.in_beamwidths(np.ones(1), np.ones(1))
    return centres[:, 0] / unit_x, centres[:, 1] / unit_y


@kernel
def _bisect(position: Floats, mass: Floats, orders: Ints, widest: float, frames: int) -> Floats:
    """A k-d tree over sites. `orders` holds them sorted along each axis, and stays so per node."""
    count = len(mass)
    centres = np.empty((int(mass.sum()) + count + 2, 2))
    is_low, scratch = np.zeros(count, np.bool_), np.empty(count, np.int64)
    pending, made, owed = [(0, count)], 0, 0.0
    while pending:
        first, last = pending.pop()
        width = position[0, orders[0, last - 1]] - position[0, orders[0, first]]
        height = position[1, orders[1, last - 1]] - position[1, orders[1, first]]
        axis = int(height > width)
        order, total, sum_x, sum_y = orders[axis], 0.0, 0.0, 0.0
        for site in order[first:last]:
            total += mass[site]
            sum_x += mass[site] * position[0, site]
            sum_y += mass[site] * position[1, site]
        beams = min(max(1, int(total + owed + 0.5)), frames * (last - first))
        if last - first == 1 or (beams == 1 and max(width, height) <= widest):
            for _ in range(beams):
                centres[made, 0], centres[made, 1] = sum_x / total, sum_y / total
                made += 1
            # Rounding is passed to the next group, which is a neighbour.
            owed = min(max(owed + total - beams, -0.5), 0.5)
            continue
        cut = first + 1
        if beams == 1:
            middle = position[axis, order[first]] + max(width, height) / 2
            while position[axis, order[cut]] < middle:
                cut += 1
        else:
            missing = total * (beams // 2) / beams - mass[order[first]]
            while cut < last - 1 and missing > mass[order[cut]] / 2:
                missing -= mass[order[cut]]
                cut += 1
        for place in range(first, last):
            is_low[order[place]] = place < cut
        low, high = first, cut
        for site in orders[1 - axis, first:last]:
            scratch[low if is_low[site] else high] = site
            low, high = low + is_low[site], high + (not is_low[site])
        for place in range(first, last):
            orders[1 - axis, place] = scratch[place]
        pending.append((cut, last))
        pending.append((first, cut))
    return centres[:made]
