"""Where commitments are not met, and whether any plan could meet them."""

from dataclasses import dataclass

import numpy as np

from rrm_core.checking.statistics import missed_commitment
from rrm_core.model.scenario import Scenario, Users
from rrm_core.model.schedule import Reason
from rrm_core.numeric.arrays import Floats, Ints, sum_by
from rrm_core.physics.end_to_end import end_to_end_snir
from rrm_core.physics.geometry import centres_of
from rrm_core.physics.link import lone_snr
from rrm_core.physics.scene import Scene, locate, receivable

# Short users in one square of this size, or in squares that touch, are in one area.
_SQUARE_BEAMWIDTHS = 0.7


@dataclass(frozen=True, kw_only=True)
class ShortArea:
    """A circle round neighbours whose commitments are missed."""

    latitude_deg: float
    longitude_deg: float
    radius_m: float
    missed_commitments: int
    committed_bps: float
    unmet_committed_bps: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Shortfall:
    unmet_committed_bps: float
    areas: list[ShortArea]  # of the users in view, the most unmet first
    impossible: Ints  # rows of the users whose commitments no plan could meet
    most_bps: Floats  # what each of those would get with the whole payload to itself


def most_bps(scene: Scene, user: Ints) -> Floats:
    """In every frame, from the nearest beam at the most power, with nothing else lit."""
    payload, nearest = scene.scenario.payload, scene.lattice.nearest(scene.u[user], scene.v[user])
    snr, can_receive = lone_snr(scene, user, nearest), receivable(payload, scene.users.take(user))
    for carrier in range(payload.carrier_count):
        rows = np.flatnonzero(can_receive[:, carrier] & (scene.carrier[user] != carrier))
        if len(rows):
            tuned = scene.take(user[rows]).on_carrier(carrier)
            snr[rows] = np.maximum(snr[rows], lone_snr(tuned, np.arange(len(rows)), nearest[rows]))
    snir = end_to_end_snir(snr * payload.beam_power_limit_w, scene.ladder.fixed_impairment)
    efficiency = scene.ladder.best_efficiency(snir * scene.handicap[user])
    in_view = scene.sight[user] == Reason.SERVED
    return np.asarray(payload.symbol_rate_baud * efficiency * in_view)


def find_shortfall(scenario: Scenario, users: Users, rate_bps: Floats) -> Shortfall:
    """For the rates of a plan or of an evaluation."""
    missed = np.flatnonzero(missed_commitment(users, rate_bps))
    scene = locate(scenario, users.take(missed))
    committed_bps, most = scene.users.owed_bps, most_bps(scene, np.arange(len(missed)))
    unmet_bps, seen = committed_bps - rate_bps[missed], np.flatnonzero(scene.sight == Reason.SERVED)
    return Shortfall(
        unmet_committed_bps=float(unmet_bps.sum()),
        areas=_areas(scene.take(seen), unmet_bps[seen]) if len(seen) else [],
        impossible=missed[committed_bps > most],
        most_bps=most[committed_bps > most],
    )


def _neighbourhoods(scene: Scene) -> tuple[int, Ints]:
    """The number of groups of touching squares, and each user's."""
    from scipy.sparse import coo_array, csgraph  # slow to load, and most plans miss nothing

    x, y = (np.floor(a / _SQUARE_BEAMWIDTHS) for a in scene.in_beamwidths(scene.u, scene.v))
    squares, square = np.unique(x + 1j * y, return_inverse=True)
    beside = squares[:, None] + np.array([1j, 1 - 1j, 1, 1 + 1j])
    found = np.searchsorted(squares, beside).clip(max=len(squares) - 1)
    one, side = np.nonzero(squares[found] == beside)
    touching = coo_array((np.ones(len(one)), (one, found[one, side])), (len(squares),) * 2)
    count, group = csgraph.connected_components(touching, directed=False)
    return count, group[square].astype(np.int64)


def _areas(scene: Scene, unmet_bps: Floats) -> list[ShortArea]:
    (count, area), users = _neighbourhoods(scene), scene.users
    latitude_deg, longitude_deg, radius_m = centres_of(
        area, users.latitude_deg, users.longitude_deg
    )
    size, unmet = np.bincount(area), sum_by(area, unmet_bps, count)
    committed = sum_by(area, users.owed_bps, count)
    return [
        ShortArea(
            latitude_deg=round(float(latitude_deg[k]), 4),
            longitude_deg=round(float(longitude_deg[k]), 4),
            radius_m=float(np.ceil(radius_m[k])) + 10,  # and the centre's rounding
            missed_commitments=int(size[k]),
            committed_bps=float(committed[k]),
            unmet_committed_bps=float(unmet[k]),
        )
        for k in np.argsort(-unmet, kind="stable")
    ]
