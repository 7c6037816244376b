"""Which lattice beam serves each point: the nearest (57), or QVD (58), Algorithm 4.

A payload cannot light one beam twice in a frame. Where points want the same beam, the one that it
suits best keeps it and the others take their next choice, or -1 when they have none left.
"""

import numpy as np

from rrm_core.model.scenario import Options
from rrm_core.numeric.arrays import Floats, Ints, run_starts
from rrm_core.numeric.jit import kernel
from rrm_core.physics.lattice import Lattice
from rrm_core.physics.pattern import Pattern, direction_at, gain
from rrm_core.physics.summed_gains import counts_own_point, summed_gains


def steer(lattice: Lattice, options: Options, u: Floats, v: Floats, frame: Ints) -> Ints:
    """Each point's beam index. Points must be in frame order."""
    candidates, cost = rank_candidates(lattice, options, u, v, frame)
    starts = run_starts(frame, int(frame.max(initial=0)) + 1)
    return _settle(candidates, cost, starts, len(lattice))


def rank_candidates(
    lattice: Lattice, options: Options, u: Floats, v: Floats, frame: Ints
) -> tuple[Ints, Floats]:
    """Each point's candidate beams and what each costs; padding costs infinity."""
    radius = options.max_offset_beamwidths * lattice.antenna.array.beamwidth
    candidates = lattice.candidates(u, v, radius)
    if options.beam_selection == "nearest":
        cost = np.hypot(lattice.u[candidates] - u[:, None], lattice.v[candidates] - v[:, None])
        return candidates, np.where(candidates < 0, np.inf, cost)
    points = lattice.antenna.directions(u, v)
    total = summed_gains(lattice, points, frame, candidates)
    own_part = float(counts_own_point(lattice))
    return candidates, _interference_over_carrier(
        lattice.antenna.pattern, total, own_part, points, candidates, lattice.directions
    )


@kernel
def _interference_over_carrier(
    pattern: Pattern,
    total: Floats,
    own_part: float,
    points: Floats,
    candidates: Ints,
    centres: Floats,
) -> Floats:
    """Equation (58), from each candidate's gains summed over its frame's points."""
    cost = np.full(candidates.shape, np.inf)
    for i in range(len(candidates)):
        for c in range(candidates.shape[1]):
            if candidates[i, c] >= 0:
                centre = direction_at(centres, candidates[i, c])
                own = gain(pattern, direction_at(points, i), centre)
                # Rounding noise must not decide: a lone point keeps its nearest beam.
                cost[i, c] = max(total[i, c] / max(own, 1e-30) - own_part, 1e-9)
    return cost


@kernel
def _settle(candidates: Ints, cost: Floats, frame_starts: Ints, lattice_size: int) -> Ints:
    """Deferred acceptance: a point that is turned away asks for its next best beam."""
    chosen = np.full(len(candidates), -1, np.int64)
    holder, held_at = np.full(lattice_size, -1, np.int64), np.zeros(lattice_size)
    for frame in range(len(frame_starts) - 1):
        begin = frame_starts[frame]
        for first_asker in range(begin, frame_starts[frame + 1]):
            asker = first_asker
            while asker >= begin:
                best = 0
                for c in range(candidates.shape[1]):
                    if cost[asker, c] < cost[asker, best]:
                        best = c
                beam, offer = candidates[asker, best], cost[asker, best]
                if offer == np.inf:
                    chosen[asker] = -1
                    break
                cost[asker, best] = np.inf
                if holder[beam] < begin or offer < held_at[beam]:
                    chosen[asker], held_at[beam] = beam, offer
                    holder[beam], asker = asker, holder[beam]
    return chosen
