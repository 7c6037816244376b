"""Whether a terminal that is switched on anywhere in the logon areas can decode signalling."""

import importlib.util
import math
from dataclasses import dataclass, replace

import numpy as np

from rrm_core.model.errors import LimitError
from rrm_core.model.scenario import LogonArea, Scenario, Users
from rrm_core.model.schedule import Beams, Plan, Reason, Schedule
from rrm_core.numeric.arrays import Floats, Ints, from_db
from rrm_core.physics.antenna import Antenna
from rrm_core.physics.geometry import EQUATORIAL_RADIUS_M, look
from rrm_core.physics.link import link_budget
from rrm_core.physics.loss_map import with_mapped_loss
from rrm_core.physics.modcods import Ladder
from rrm_core.physics.scene import Scene, locate
from rrm_core.physics.signalling import LOGON_DB
from rrm_core.physics.worst_case import assured_snir

# Coverage is checked at points this far apart at most, in beamwidths. Each must clear the threshold
# by what the SNIR can fall between them.
_CHECKED_BEAMWIDTHS, _CHECKED_DB = 0.035, 0.7
_MAIN_LOBE_BEAMWIDTHS = 1.25
MAX_LOGON_POINTS = 1_500_000
_LISTED_PLACES = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Places:
    """Points spread over the logon areas, each with the usual terminal and its own atmosphere."""

    scene: Scene
    area: Ints


@dataclass(frozen=True, kw_only=True)
class LogonCoverage:
    covered_percent: float  # of the area's ground
    out_of_view_percent: float
    dark_places: list[tuple[float, float]]  # latitude and longitude of a few that are in view


def logon_snir(scenario: Scenario, threshold_db: Floats, guard_db: float) -> Floats:
    """To find the network, and then to decode signalling frames with these thresholds."""
    return from_db(np.maximum(threshold_db, LOGON_DB) + scenario.link.acm_margin_db + guard_db)


def is_logon_barred(scenario: Scenario, ladder: Ladder) -> bool:
    """By distortion and the feeder link, whatever the downlink."""
    needed = logon_snir(scenario, ladder.threshold_db[[ladder.signalling.modcod]], _CHECKED_DB)
    return bool(needed[0] * ladder.fixed_impairment >= 1)


def logon_places(scenario: Scenario, apart_beamwidths: float = _CHECKED_BEAMWIDTHS) -> Places:
    """Rings round each area's centre, the last on its edge."""
    steps = [_step_rad(scenario, area, apart_beamwidths) for area in scenario.logon_areas]
    rings = [
        math.ceil(area.radius_m / EQUATORIAL_RADIUS_M / step)
        for area, step in zip(scenario.logon_areas, steps, strict=True)
    ]
    points = (
        math.pi
        * sum(count * count for count in rings)
        * (apart_beamwidths / _CHECKED_BEAMWIDTHS) ** 2
    )
    if points > MAX_LOGON_POINTS:
        raise LimitError(
            "logon_areas",
            f"checking them for this antenna takes {points:,.0f} points, and "
            f"the limit is {MAX_LOGON_POINTS:,}; make them smaller",
        )
    parts = [_rings(area, count) for area, count in zip(scenario.logon_areas, rings, strict=True)]
    latitude_deg, longitude_deg = np.concatenate(parts, axis=1)
    area = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
    places = with_mapped_loss(scenario, Users.at(latitude_deg, longitude_deg))
    return Places(scene=locate(scenario, places), area=area)


def _step_rad(scenario: Scenario, area: LogonArea, apart_beamwidths: float) -> float:
    """The arc on the ground that is so many beamwidths where the area is nearest the satellite."""
    latitude_deg, longitude_deg = _rings(area, 12)
    range_m = look(scenario.satellite, latitude_deg, longitude_deg, 0 * latitude_deg).range_m.min()
    per_cosine = max(Antenna(scenario.payload.array).in_beamwidths(np.ones(1), np.ones(1)))[0]
    return float(min(apart_beamwidths / per_cosine * range_m / EQUATORIAL_RADIUS_M, 0.02))


def _rings(area: LogonArea, count: int) -> Floats:
    """Latitudes and longitudes, (2, n), evenly spread over the ground."""
    # The Earth curves more than its equator by up to 0.7%, so the circle is drawn that much larger.
    step = 1.007 * area.radius_m / EQUATORIAL_RADIUS_M / max(count, 1)
    arc = np.arange(count + 1) * step
    size = np.maximum(np.ceil(2 * np.pi * np.sin(arc) / max(step, 1e-300)), 1).astype(np.int64)
    bearing = (
        2
        * np.pi
        * (np.arange(size.sum()) - np.repeat(np.cumsum(size) - size, size))
        / np.repeat(size, size)
    )
    arc, centre = np.repeat(arc, size), math.radians(area.latitude_deg)
    outward, north = np.cos(arc), np.sin(arc) * np.cos(bearing)
    up = outward * math.sin(centre) + north * math.cos(centre)
    turn = np.arctan2(
        np.sin(arc) * np.sin(bearing), outward * math.cos(centre) - north * math.sin(centre)
    )
    longitude_deg = (area.longitude_deg + np.degrees(turn) + 180) % 360 - 180
    return np.array([np.degrees(np.arcsin(up.clip(-1, 1))), longitude_deg])


def signalling_heard(places: Scene, schedule: Schedule) -> Ints:
    """For each place, the row of a beam whose signalling frame it can decode, or -1."""
    threshold_db, signalling = np.full(len(schedule.beams), np.inf), schedule.signalling
    threshold_db[signalling.beam] = places.ladder.threshold_db[signalling.modcod]
    return beams_heard(places, schedule.beams, threshold_db)


def beams_heard(places: Scene, beams: Beams, threshold_db: Floats) -> Ints:
    """For each place, the row of the first beam that it hears above that beam's threshold, or -1.

    In each frame and on each carrier, a place listens to the nearest beam, within its main lobe.
    """
    from scipy.spatial import KDTree  # SciPy takes a second to load

    lattice, needed = places.lattice, logon_snir(places.scenario, threshold_db, _CHECKED_DB)
    points = np.column_stack(places.in_beamwidths(places.u, places.v))
    centres = places.in_beamwidths(lattice.u[beams.beam_index], lattice.v[beams.beam_index])
    heard, sending = np.full(len(places.u), -1), np.isfinite(threshold_db)
    for carrier in np.unique(beams.carrier[sending]):
        tuned = places.on_carrier(carrier)
        for frame in np.unique(beams.frame[sending & (beams.carrier == carrier)]):
            dark = np.flatnonzero((heard < 0) & (places.sight == Reason.SERVED))
            if len(dark) == 0:
                return heard
            in_frame = np.flatnonzero(beams.frame == frame)
            lit, rows = beams.take(in_frame), in_frame[beams.carrier[in_frame] == carrier]
            tree = KDTree(np.column_stack([along[rows] for along in centres]))
            distance, nearest = tree.query(points[dark], distance_upper_bound=_MAIN_LOBE_BEAMWIDTHS)
            near = np.isfinite(distance)
            point, beam = dark[near], rows[np.asarray(nearest)[near]]
            point, beam = point[sending[beam]], beam[sending[beam]]
            link = np.searchsorted(in_frame, beam)
            closes = link_budget(tuned, lit, point, link).snir >= needed[beam]
            # The worst case takes many link budgets, and is no better than the nominal one.
            if tuned.spread is not None and closes.any():
                worst = assured_snir(tuned, lit, point[closes], link[closes])
                closes[closes] = worst >= needed[beam[closes]]
            heard[point[closes]] = beam[closes]
    return heard


def lacks_signalling(plan: Plan) -> bool:
    """Whether it has logon areas and lit beams, but no frame that a new terminal could read."""
    schedule = plan.schedule
    return bool(plan.scenario.logon_areas and len(schedule.beams) and not schedule.signals.any())


def lacks_logon_maps(scenario: Scenario) -> bool:
    """A plan records its users' losses but not its areas', and is evaluated without `itur` too."""
    needed = bool(scenario.logon_areas) and scenario.link.atmosphere != "none"
    return needed and importlib.util.find_spec("itur") is None


def logon_coverage(scenario: Scenario, schedule: Schedule) -> list[LogonCoverage]:
    """For each of the scenario's logon areas. Without the ITU's maps, it is for clear air."""
    if not scenario.logon_areas:
        return []
    if lacks_logon_maps(scenario):
        scenario = replace(scenario, link=replace(scenario.link, atmosphere="none"))
    places, found = logon_places(scenario), []
    heard, unseen, users = (
        signalling_heard(places.scene, schedule) >= 0,
        places.scene.sight != Reason.SERVED,
        places.scene.users,
    )
    for rows in (np.flatnonzero(places.area == k) for k in range(len(scenario.logon_areas))):
        dark = rows[~heard[rows] & ~unseen[rows]]
        dark = dark[:: math.ceil(len(dark) / _LISTED_PLACES) or 1]
        found.append(
            LogonCoverage(
                covered_percent=math.floor(1e4 * heard[rows].mean()) / 100,
                out_of_view_percent=math.ceil(1e4 * unseen[rows].mean()) / 100,
                dark_places=list(
                    zip(
                        users.latitude_deg[dark].round(4).tolist(),
                        users.longitude_deg[dark].round(4).tolist(),
                        strict=True,
                    )
                ),
            )
        )
    return found
