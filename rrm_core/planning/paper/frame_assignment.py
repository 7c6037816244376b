"""H-RRM, the paper's Algorithm 2: give each point the frame in which it is least disturbed.

The paper calls a frame a colour. No N × N matrix is built: each step computes the one column of Q
that it adds. Equal scores go to the earliest point. Equally quiet frames go to the emptiest, then
the earliest, and a full frame is passed over.
"""

import math

import numpy as np

from rrm_core.model.errors import LimitError
from rrm_core.numeric.arrays import Floats, Ints
from rrm_core.numeric.grid import Grid, build_grid, rows_near, run_near
from rrm_core.numeric.jit import inlined, kernel
from rrm_core.physics.antenna import Antenna
from rrm_core.physics.pattern import Pattern, direction_at, fill_gains, gain

# q = exp(-GAUSSIAN_DECAY r²) for r in beamwidths: equations (39) and (41). The beamwidth is
# that of the antenna's real main lobe.
GAUSSIAN_DECAY = -8 * math.log(2 / math.pi)
MAX_WEIGHED_PAIRS = 4_000_000_000
MAX_TABULATED_PAIRS = 400_000_000  # on the pattern of listed elements, which is slower
MAX_BEAMS_BY_FRAMES = 26_000_000  # points × frames: the matrix A
# The Gaussian is 63 dB down here. Few points are given a longer reach, at no cost worth saving.
_SHORTEST_REACH_BEAMWIDTHS = 2.0
_UNTRUNCATED_POINTS = 1500
_BLOCK = 64
_DONE = -np.inf


def assign_frames(
    antenna: Antenna, u: Floats, v: Floats, frames: int, frame_limit: int, model: str
) -> Ints:
    """Each point's frame. There must be room for all: `len(u) <= frames * frame_limit`."""
    count = len(u)
    if count == 0:
        return np.empty(0, np.int64)
    if count * frames > MAX_BEAMS_BY_FRAMES:
        raise LimitError(
            "superframe.frames",
            f"{count:,} beams × {frames} frames is above the limit of {MAX_BEAMS_BY_FRAMES:,}; "
            "use fewer frames or users",
        )
    if model == "array_pattern":
        most = MAX_WEIGHED_PAIRS if antenna.is_separable else MAX_TABULATED_PAIRS
        _check_pairs(count * count, most, "options.interference_model", "use 'gaussian'")
        return _assign_on_pattern(antenna.pattern, antenna.directions(u, v), frames, frame_limit)
    x, y = antenna.in_beamwidths(u, v)
    span = math.hypot(np.ptp(x), np.ptp(y)) + 1
    reach = span
    if count > _UNTRUNCATED_POINTS:
        reach = max(_SHORTEST_REACH_BEAMWIDTHS, min(span, span * math.sqrt(frames / count)))
    grid = build_grid(x, y, reach / 4)
    pairs = _count_pairs(grid, reach)
    _check_pairs(pairs, MAX_WEIGHED_PAIRS, "users", "use sharing 'auto', or fewer frames")
    frame = np.empty(count, np.int64)
    frame[grid.order] = _assign_on_gaussian(grid, reach, frames, frame_limit)
    return frame


def _check_pairs(pairs: int, most: int, field: str, advice: str) -> None:
    if pairs > most:
        cause = f"H-RRM would weigh {pairs:,} pairs of beams and the limit is {most:,}"
        raise LimitError(field, f"{cause}; {advice}")


@inlined
def _gaussian(squared_beamwidths: float) -> float:
    """exp() as a series and ten squarings: good to 1e-12 near the lobe, and it vectorises."""
    t = min(GAUSSIAN_DECAY * squared_beamwidths, 600.0) * (1 / 1024)
    value = 1 / 720 + t * (1 / 5040 + t * (1 / 40320))
    value = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t * value)))))
    for _ in range(10):
        value *= value
    return 1 / value


@kernel
def _count_pairs(grid: Grid, reach: float) -> int:
    pairs = 0
    for cell in range(len(grid.starts) - 1):
        i = grid.starts[cell]
        if grid.starts[cell + 1] > i:
            for row in range(*rows_near(grid, grid.y[i], reach)):
                first, last = run_near(grid, row, grid.x[i], grid.y[i], reach)
                pairs += (last - first) * (grid.starts[cell + 1] - i)
    return pairs


@kernel
def _closest_to_another(grid: Grid, reach: float) -> int:
    """The point with the worst single interferer."""
    best, closest = 0, reach * reach
    for i in range(len(grid.x)):
        within = math.sqrt(closest) + 1e-9
        for row in range(*rows_near(grid, grid.y[i], within)):
            for j in range(*run_near(grid, row, grid.x[i], grid.y[i], within)):
                squared = (grid.x[i] - grid.x[j]) ** 2 + (grid.y[i] - grid.y[j]) ** 2
                earlier = squared == closest and grid.order[i] < grid.order[best]
                if j != i and (squared < closest or earlier):
                    best, closest = i, squared
    return best


@inlined
def _quietest_frame(interference: Floats, point: int, load: Ints, frame_limit: int) -> int:
    best, least = -1, np.inf
    for frame in range(len(load)):
        level = interference[frame, point]
        if load[frame] < frame_limit and (
            level < least or (level == least and load[frame] < load[best])
        ):
            best, least = frame, level
    load[best] += 1
    return best


@inlined
def _block_peak(bits: Ints, block: int) -> int:
    peak = -1
    for j in range(np.uint64(block * _BLOCK), np.uint64((block + 1) * _BLOCK)):
        peak = max(peak, bits[j])
    return peak


@kernel
def _assign_on_gaussian(grid: Grid, reach: float, frames: int, frame_limit: int) -> Ints:
    x, y, count = grid.x, grid.y, len(grid.x)
    blocks = (count + _BLOCK - 1) // _BLOCK
    interference = np.zeros((frames, count))
    score = np.zeros(blocks * _BLOCK)
    score[count:] = _DONE
    # Non-negative floats order as their bits do, and an integer maximum vectorises.
    bits = score.view(np.int64)
    peaks = np.zeros(blocks, np.int64)
    load, chosen = np.zeros(frames, np.int64), np.empty(count, np.int64)
    point = _closest_to_another(grid, reach)
    for _ in range(count):
        frame = chosen[point] = _quietest_frame(interference, point, load, frame_limit)
        score[point] = _DONE
        column, at_x, at_y = interference[frame], x[point], y[point]
        for row in range(*rows_near(grid, at_y, reach)):
            first, last = run_near(grid, row, at_x, at_y, reach)
            for j in range(np.uint64(first), np.uint64(last)):
                column[j] += _gaussian((x[j] - at_x) ** 2 + (y[j] - at_y) ** 2)
                score[j] = column[j] if 0 <= score[j] < column[j] else score[j]
            for block in range(first // _BLOCK, (last + _BLOCK - 1) // _BLOCK):
                peaks[block] = _block_peak(bits, block)
        top = 0
        for block in range(blocks):
            top = max(top, peaks[block])
        earliest = count
        for block in range(blocks):
            if peaks[block] == top:
                for i in range(block * _BLOCK, (block + 1) * _BLOCK):
                    if bits[i] == top and grid.order[i] < earliest:
                        point, earliest = i, grid.order[i]
                if top == 0:
                    break  # nobody is disturbed at all, so any point will do
    return chosen


@inlined
def _add_beam(
    pattern: Pattern, directions: Floats, point: int, column: Floats, score: Floats
) -> None:
    here = direction_at(directions, point)
    for j in range(len(column)):
        column[j] += gain(pattern, direction_at(directions, j), here)
        score[j] = column[j] if 0 <= score[j] < column[j] else score[j]


@kernel
def _assign_on_pattern(pattern: Pattern, directions: Floats, frames: int, frame_limit: int) -> Ints:
    """Section III-C: q is the full array factor, sidelobes and grating lobes included."""
    count = directions.shape[1]
    interference, score = np.zeros((frames, count)), np.zeros(count)
    bits = score.view(np.int64)
    point, worst = 0, -1
    for i in range(count - 1):
        top = 0
        fill_gains(pattern, direction_at(directions, i), directions, (i + 1, count), score)
        for j in range(np.uint64(i + 1), np.uint64(count)):
            top = max(top, bits[j])
        if top > worst:
            point, worst = i, top
    score[:] = 0.0
    load, chosen = np.zeros(frames, np.int64), np.empty(count, np.int64)
    for _ in range(count):
        frame = chosen[point] = _quietest_frame(interference, point, load, frame_limit)
        score[point] = _DONE
        # Two copies of the loop, each of which knows its kind of antenna, so that one vectorises.
        if pattern.rows:
            _add_beam(pattern, directions, point, interference[frame], score)
        else:
            _add_beam(pattern, directions, point, interference[frame], score)
        point = int(np.argmax(bits))
    return chosen
