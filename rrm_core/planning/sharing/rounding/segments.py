"""Cut each beam's dwell into segments of one MODCOD, each a whole number of pieces.

A piece is a slot, or under format 5 a physical-layer frame. Users are in order of their rungs, and
a segment serves a run of them at the lowest rung in it. Long runs lose efficiency and short ones
lose to rounding, so dynamic programming chooses the runs that maximise Σ time × log(bits), each
with at least the bits that it is owed. Where commitments fix a part of a run, all of its rounding
falls on the rest, so only the rest counts in that sum.
"""

import math
from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Floats, Ints
from rrm_core.numeric.jit import helper, inlined, kernel
from rrm_core.numeric.records import record
from rrm_core.physics.framing import Framing
from rrm_core.planning.parameters import ALLOCATION

# Rows of a beam's table, whose columns are sums over its first so many rungs.
_TIME, _BITS, _OWED, _FIXED, _COST = SUM_ROWS = np.arange(5)
_RUNG, _RUN_START = np.arange(2)


@record
class Wants(NamedTuple):
    """Links `starts[b]:starts[b + 1]` are beam b's, best rung first."""

    starts: Ints
    rung: Ints
    time: Floats  # the part of the dwell that each should have
    owed: Floats  # (kinds, links): its bits for all promises, then for fewer and higher ones
    fixed: Floats  # the part of its time that cannot give way to rounding
    # By beam.
    level: Ints
    room: Ints
    slots: Ints  # each segment takes one at least


class Cuts(NamedTuple):
    """Segments, in the order of their beams."""

    beam: Ints
    rung: Ints
    pieces: Ints


class Dwell(NamedTuple):
    size: Ints  # by rung
    bits: Floats
    room: int
    # By run.
    rung: Ints
    pieces: Ints
    ideal: Floats
    fixed: Floats
    least: Ints


@kernel
def cut_dwells(wants: Wants, framing: Framing) -> Cuts:
    """`framing` is by rung."""
    links, rungs, made = len(wants.rung), len(framing.bits) + 1, 0
    cuts = Cuts(np.empty(links, np.int64), np.empty(links, np.int64), np.empty(links, np.int64))
    table, index = np.zeros((len(SUM_ROWS), rungs)), np.empty((2, rungs), np.int64)
    ideal, fixed, least = np.empty(rungs), np.empty(rungs), np.empty(rungs, np.int64)
    for beam in range(len(wants.starts) - 1):
        size, room = framing.size[wants.level[beam]], wants.room[beam]
        rung, pieces = cuts.rung[made:], cuts.pieces[made:]
        dwell = Dwell(size, framing.bits, room, rung, pieces, ideal, fixed, least)
        parts = cut_dwell(wants, beam, dwell, table, index)
        for k in range(parts):
            cuts.beam[made + k] = beam
        made += parts
    return Cuts(cuts.beam[:made], cuts.rung[:made], cuts.pieces[:made])


@helper
def cut_dwell(wants: Wants, beam: int, dwell: Dwell, table: Floats, index: Ints) -> int:
    """Fill in each segment's rung and pieces. Returns how many segments there are."""
    size, room, ideal, parts = dwell.size, dwell.room, dwell.ideal, 0
    for kind in range(len(wants.owed)):
        groups = _sum_by_rung(wants, beam, kind, dwell, table, index)
        # Dearer time merges runs, until what they are owed fits.
        for doubling in range(11):
            parts = _choose_runs(table, index, groups, dwell, float(1 << doubling))
            if _needed(dwell, parts, False) <= room or parts == 1:
                break
        if _needed(dwell, parts, False) <= room:
            break
    while parts > wants.slots[beam] or (parts > 1 and _needed(dwell, parts, True) > room):
        parts -= 1
        ideal[parts - 1] *= size[dwell.rung[parts - 1]] / size[dwell.rung[parts]]
        ideal[parts - 1] += ideal[parts]
        dwell.rung[parts - 1], dwell.fixed[parts - 1] = dwell.rung[parts], 0.0
    _apportion(dwell, parts)
    return parts


@helper
def _needed(dwell: Dwell, parts: int, one_each: bool) -> int:
    """The room for the runs' least pieces, or for one piece each."""
    total = 0
    for k in range(parts):
        total += (1 if one_each else dwell.least[k]) * dwell.size[dwell.rung[k]]
    return total


@helper
def _sum_by_rung(
    wants: Wants, beam: int, kind: int, dwell: Dwell, table: Floats, index: Ints
) -> int:
    groups = 0
    for link in range(wants.starts[beam], wants.starts[beam + 1]):
        rung = wants.rung[link]
        if groups == 0 or rung != index[_RUNG, groups]:
            groups += 1
            index[_RUNG, groups] = rung
            for row in (_TIME, _BITS, _OWED, _FIXED):
                table[row, groups] = table[row, groups - 1]
        table[_TIME, groups] += wants.time[link]
        bits = wants.time[link] * dwell.room / dwell.size[rung] * dwell.bits[rung]
        table[_BITS, groups] += bits
        table[_FIXED, groups] += bits * wants.fixed[link]
        table[_OWED, groups] += wants.owed[kind, link]
    return groups


@inlined
def _least(table: Floats, first: int, last: int, bits: float) -> int:
    return max(1, math.ceil((table[_OWED, last] - table[_OWED, first]) / bits))


@inlined
def _fixed(table: Floats, first: int, last: int) -> float:
    """A run's fixed bits. The sums' rounding must not make them more than all its bits."""
    bits = table[_BITS, last] - table[_BITS, first]
    return float(min(table[_FIXED, last] - table[_FIXED, first], bits))


@helper
def _choose_runs(table: Floats, index: Ints, groups: int, dwell: Dwell, time_price: float) -> int:
    """Fill in each run's rung, and its ideal and least pieces. Returns how many runs there are."""
    for last in range(1, groups + 1):
        rung, table[_COST, last] = index[_RUNG, last], np.inf
        piece = dwell.size[rung] / dwell.room
        for first in range(last):
            time = table[_TIME, last] - table[_TIME, first] + 1e-15
            bits = table[_BITS, last] - table[_BITS, first] + 1e-15
            fixed = _fixed(table, first, last)
            time *= 1 - fixed / bits
            fixed_pieces = fixed / dwell.bits[rung]
            least = max(_least(table, first, last, dwell.bits[rung]), int(fixed_pieces) + 1)
            count = max(least, int(fixed_pieces + time / piece / time_price + 0.5))
            flexible = (count * dwell.bits[rung] - fixed) / (bits - fixed)
            cost = time_price * count * piece - time * math.log(flexible)
            cost += table[_COST, first] + ALLOCATION.worth_a_segment
            if cost < table[_COST, last]:
                table[_COST, last], index[_RUN_START, last] = cost, first
    parts, last = 0, groups
    while last > 0:
        parts, last = parts + 1, index[_RUN_START, last]
    last = groups
    for k in range(parts - 1, -1, -1):
        first, rung = index[_RUN_START, last], index[_RUNG, last]
        fixed = _fixed(table, first, last)
        time = table[_TIME, last] - table[_TIME, first]
        time *= 1 - fixed / (table[_BITS, last] - table[_BITS, first] + 1e-15)
        dwell.fixed[k] = fixed / dwell.bits[rung]
        dwell.ideal[k] = dwell.fixed[k] + time * dwell.room / dwell.size[rung]
        dwell.rung[k], dwell.least[k] = rung, _least(table, first, last, dwell.bits[rung])
        last = first
    return parts


@helper
def _worth(dwell: Dwell, run: int, pieces: int) -> float:
    """Flatter than a logarithm, since users can move between segments and idle symbols cannot."""
    has, wants = max(pieces - dwell.fixed[run], 0.0), dwell.ideal[run] - dwell.fixed[run]
    worth = dwell.size[dwell.rung[run]] * math.sqrt(has * wants)
    return float(worth + 1e3 * dwell.room * min(pieces / dwell.least[run], 1.0))


@helper
def _apportion(dwell: Dwell, parts: int) -> None:
    """Whole pieces that fill the dwell as far as they can, each run having one at least."""
    pieces, spare = dwell.pieces, dwell.room
    for k in range(parts):
        size = dwell.size[dwell.rung[k]]
        pieces[k] = min(dwell.room // size, max(dwell.least[k], int(dwell.ideal[k] + 0.5)))
        spare -= pieces[k] * size
    while True:
        # The best move gives up one piece or none, and takes as many of another run's as then fit.
        best, giver, taker, taken = -np.inf if spare < 0 else 1e-9, -1, -1, 0
        for give in range(-1 + (spare < 0), parts):
            if give >= 0 and pieces[give] == 1:
                continue
            freed, loss = 0, 0.0
            if give >= 0:
                freed = dwell.size[dwell.rung[give]]
                loss = _worth(dwell, give, pieces[give]) - _worth(dwell, give, pieces[give] - 1)
            for take in range(parts):
                size, more, gain = dwell.size[dwell.rung[take]], 0, -loss
                if spare >= 0 and take != give:
                    more, has = min((spare + freed) // size, 1 + freed // size), pieces[take]
                    gain += _worth(dwell, take, has + more) - _worth(dwell, take, has)
                gain /= freed if spare < 0 else 1
                if gain > best:
                    best, giver, taker, taken = gain, give, take, more
        if taker < 0:
            return
        if giver >= 0:
            pieces[giver], spare = pieces[giver] - 1, spare + dwell.size[dwell.rung[giver]]
        pieces[taker], spare = pieces[taker] + taken, spare - taken * dwell.size[dwell.rung[taker]]
