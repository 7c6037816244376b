"""The order in which one round tries its moves: serve, then drop and move, then add."""

import numpy as np

from rrm_core.numeric.arrays import Floats, Ints
from rrm_core.numeric.jit import helper, kernel
from rrm_core.numeric.sorting import rising
from rrm_core.planning.parameters import MOVES
from rrm_core.planning.search.changes import gain_of_darkening
from rrm_core.planning.sharing.beams import moves
from rrm_core.planning.sharing.beams.incremental import bit_cost, neediest
from rrm_core.planning.sharing.beams.moves import REFUSED, WORK, State


@kernel
def sweep(state: State, unserved: Ints, beams: Ints, luck: Floats) -> None:
    """`luck` is from 0 to 1 for each of these `beams`, so that each round tries others first."""
    objective, scope = state.objective, state.scope
    for cluster in unserved:
        for _ in range(MOVES.tries):
            if bit_cost(objective, cluster, -1) == np.inf and scope.left[WORK] > 0:
                gained = moves.add_beam(state, cluster, True)
                # A cluster on its own may be worth a beam in every frame.
                while gained > REFUSED and scope.left[WORK] > 0:
                    gained = moves.add_beam(state, cluster, False)
        _forget_tries(state)

    harm, merit = np.empty(len(beams)), np.empty(len(beams))
    for k in range(len(beams)):
        harm[k] = _harm(state, beams[k])
        merit[k] = (objective.price[beams[k]] + scope.at_stake[beams[k]]) / harm[k]
    kept_for_adding = scope.left[WORK] // 2
    for k in rising(merit):
        beam = beams[k]
        if merit[k] < 1 and objective.group[beam] >= 0:
            harm[k] = _harm(state, beam)
            if harm[k] > (1 + MOVES.reluctance) * objective.price[beam] + scope.at_stake[beam]:
                moves.drop_beam(state, beam)
        if objective.group[beam] >= 0 and scope.wide[beam] and scope.left[WORK] > kept_for_adding:
            moves.move_beam(state, beam)
            _forget_tries(state)

    # Another beam is most likely to pay beside one that is dear and does little harm.
    for k in range(len(beams)):
        price = objective.price[beams[k]]
        merit[k] = -price * (1 + luck[k]) / (harm[k] + price / 2)
    failed = np.zeros(len(objective.budget), np.bool_)
    for k in rising(merit):
        beam = beams[k]
        while objective.price[beam] > MOVES.long_shot * harm[k] and scope.left[WORK] > 0:
            cluster = neediest(objective, beam)
            if cluster < 0 or failed[cluster]:
                break
            # A cluster with several beams is tried for all of them at once.
            has_several = MOVES.long_shot * objective.budget[cluster] > objective.price[beam]
            for _ in range(MOVES.tries if has_several else 1):
                failed[cluster] = moves.add_beam(state, cluster, scope.wide[beam]) == REFUSED
                if not failed[cluster]:
                    break
            _forget_tries(state)


@helper
def _harm(state: State, beam: int) -> float:
    """What darkening a beam would give the others; a little, at least."""
    group = state.objective.group[beam]
    return max(gain_of_darkening(state.tables, group, beam), 1e-9) if group >= 0 else 1.0


@helper
def _forget_tries(state: State) -> None:
    for group in range(len(state.scope.tried)):
        state.scope.tried[group] = state.scope.closed[group]
