"""Simulated annealing over the beams' modulators. A move swaps two modulators within one frame.

The cost is the number of split users, plus two smaller terms that are named below. Choosing the
best numbers is a graph colouring, so the result is not always the least that is possible.
"""

import math
from typing import NamedTuple

import numpy as np

from rrm_core.model.schedule import Schedule
from rrm_core.numeric.arrays import Bools, Ints, run_starts
from rrm_core.numeric.jit import helper, kernel
from rrm_core.numeric.randomness import next_random

# Costs and temperatures are in split users.
_FURTHER_MODULATOR_COST = 0.2  # rewards each step towards gathering a user that has many dwells
_OFF_PREFERRED_COST = 0.5  # a new beam leaves its users' former modulator only to gather a user
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 1.0, 0.1
_BLIND_MOVES = 0.1  # the part that try any modulator, and not one that the beam's users are on
_MOVES_PER_BEAM = 3000
_MOST_DWELLS_READ = 30_000_000  # bounds the time on large payloads


class _Links(NamedTuple):
    """Between beams and the users that have several dwells. Nobody else can be split."""

    user_start: Ints  # user `i` is in `beam[user_start[i] : user_start[i + 1]]`
    beam: Ints
    beam_start: Ints  # likewise, of each beam's users
    user: Ints


class _Numbering(NamedTuple):
    frame: Ints  # this and the next three are by beam
    is_free: Bools
    preferred: Ints  # or -1
    modulator: Ints
    beam_at: Ints  # by frame and modulator, or -1
    spread: Ints  # by user: the number of modulators that it is on


def anneal(schedule: Schedule, start: Ints, is_free: Bools, preferred: Ints, count: int) -> Ints:
    """Each beam's modulator, of `count`. Only the free beams leave the one that they start on."""
    frame, (user, beam) = schedule.beams.frame, schedule.user_dwells
    dwells = np.bincount(user)
    user, beam = user[dwells[user] > 1], beam[dwells[user] > 1]
    movable = np.unique(beam[is_free[beam]])
    if len(movable) == 0:
        return start
    by_beam = np.argsort(beam, kind="stable")
    links = _Links(
        run_starts(user, len(dwells)), beam, run_starts(beam[by_beam], len(frame)), user[by_beam]
    )
    beam_at = np.full((frame[-1] + 1, count), -1)
    beam_at[frame, start] = np.arange(len(frame))
    spread = np.bincount(np.unique(user * count + start[beam]) // count, minlength=len(dwells))
    numbering = _Numbering(frame, is_free, preferred, start.copy(), beam_at, spread)
    dwells_read_per_move = dwells[user[is_free[beam]]].sum() / len(movable)
    moves = min(_MOVES_PER_BEAM * len(movable), int(_MOST_DWELLS_READ / dwells_read_per_move))
    _make_moves(numbering, links, movable, moves, np.zeros(1, np.uint64))
    return numbering.modulator


@kernel
def _make_moves(state: _Numbering, links: _Links, movable: Ints, moves: int, random: Ints) -> None:
    for move in range(moves):
        temperature = _FIRST_TEMPERATURE + (_LAST_TEMPERATURE - _FIRST_TEMPERATURE) * move / moves
        beam = movable[_pick(0, len(movable), random)]
        own, tried = state.modulator[beam], _modulator_to_try(state, links, beam, random)
        other = state.beam_at[state.frame[beam], tried]
        if tried == own or (other >= 0 and not state.is_free[other]):
            continue
        # No user is in two beams of a frame, so the two halves of a swap are independent.
        cost = _move(state, links, beam, tried) + _move(state, links, other, own)
        if cost <= 0 or next_random(random) < math.exp(-cost / temperature):
            state.beam_at[state.frame[beam], tried] = beam
            state.beam_at[state.frame[beam], own] = other
        else:
            _move(state, links, beam, own)
            _move(state, links, other, tried)


@helper
def _pick(start: int, stop: int, random: Ints) -> int:
    return start + int(next_random(random) * (stop - start))


@helper
def _modulator_to_try(state: _Numbering, links: _Links, beam: int, random: Ints) -> int:
    if next_random(random) < _BLIND_MOVES:
        return _pick(0, state.beam_at.shape[1], random)
    user = links.user[_pick(links.beam_start[beam], links.beam_start[beam + 1], random)]
    dwell = links.beam[_pick(links.user_start[user], links.user_start[user + 1], random)]
    return int(state.modulator[dwell])


@helper
def _move(state: _Numbering, links: _Links, beam: int, to: int) -> float:
    """Put the beam, if there is one, on that modulator, and return the rise in cost."""
    if beam < 0:
        return 0.0
    left, preferred = state.modulator[beam], state.preferred[beam]
    cost = _OFF_PREFERRED_COST * (int(left == preferred) - int(to == preferred))
    for link in range(links.beam_start[beam], links.beam_start[beam + 1]):
        user, on_left, on_new = links.user[link], 0, 0
        for dwell in range(links.user_start[user], links.user_start[user + 1]):
            on_left += state.modulator[links.beam[dwell]] == left
            on_new += state.modulator[links.beam[dwell]] == to
        before = state.spread[user]
        after = before - int(on_left == 1) + int(on_new == 0)
        state.spread[user] = after
        cost += int(after > 1) - int(before > 1) + _FURTHER_MODULATOR_COST * (after - before)
    state.modulator[beam] = to
    return cost
