"""What each feature of a request costs: in time to plan, and in the users' rates."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import arrays
from benchmarks.antenna import with_carriers
from benchmarks.corpus.requests import with_every_feature
from benchmarks.measure import geometric_mean_bps, timed
from benchmarks.networks import at_airports
from benchmarks.tables import print_header, print_row
from rrm_core import LogonArea, Options, Pool, Scenario, Superframe, Users, plan_superframe
from rrm_core.numeric.arrays import Floats

# Region, terminals and beams.
SYSTEMS = (("US", 1000, 8), ("10°E", 3000, 16), ("US", 10_000, 48))
_COLUMNS = [f"{count:,} {region}, {beams} beams" for region, count, beams in SYSTEMS]
# Latitude and longitude, amid each region's terminals.
_LOGON_CENTRE_DEG = {"US": (38, -92), "10°E": (48, 8)}
_POOLS = 20

Request = tuple[Scenario, Users] | tuple[Scenario, Users, Options]


def _in_pools(scenario: Scenario, users: Users, plain_bps: Floats) -> Request:
    """Each pool is committed to 50% to 130% of its plain rate, and may have half as much again."""
    random = np.random.default_rng(0)
    pool = random.integers(_POOLS, size=len(users))
    committed_bps = random.uniform(0.5, 1.3, _POOLS) * np.bincount(pool, plain_bps)
    pools = tuple(
        Pool(id=f"p{row}", committed_bps=rate_bps, max_bps=1.5 * rate_bps)
        for row, rate_bps in enumerate(committed_bps.tolist())
    )
    return replace(scenario, pools=pools), replace(users, pool=pool.astype(float))


def _requests(scenario: Scenario, users: Users, plain_bps: Floats) -> dict[str, Request]:
    def committed(rate_bps: Floats) -> Request:
        return scenario, replace(users, committed_bps=rate_bps)

    row = np.arange(len(users))
    tilted = replace(scenario.satellite, pointing_error_deg=0.05)
    return {
        "One in ten committed to 3 times its plain rate": committed(
            np.where(row % 10 == 0, 3 * plain_bps, 0)
        ),
        "One in two committed to 1.6 times": committed(np.where(row % 2 == 0, 1.6 * plain_bps, 0)),
        "All committed to 1.5 times the mean rate": committed(
            np.full(len(users), 1.5 * plain_bps.mean())
        ),
        f"{_POOLS} pools, with commitments and maxima": _in_pools(scenario, users, plain_bps),
        "Saved power, with demands of half the plain rates": (
            scenario,
            replace(users, demand_bps=0.5 * plain_bps),
            Options(save_power=True),
        ),
        "A pointing error of 0.05°": (replace(scenario, satellite=tilted), users),
        "Listed elements": (arrays.with_array(scenario, arrays.tapered(0.5)), users),
        "2 carriers": (with_carriers(scenario, 2), users),
        "16 carriers": (with_carriers(scenario, 16), users),
        "Many features together": with_every_feature(scenario, users, plain_bps),
    }


def feature_times() -> None:
    plain_times_s, requests = [], []
    for region, count, beams in SYSTEMS:
        scenario, users = at_airports(region, count, beams, power_w=60 * beams)
        plain_s, plain = timed(partial(plan_superframe, scenario, users), 5)
        plain_times_s.append(plain_s)
        requests.append(_requests(scenario, users, plain.rate_bps))
    print_header("performance.md, Time to plan", "Request", *_COLUMNS)
    print_row("Plain plan", *(f"{plain_s:.2f} s" for plain_s in plain_times_s))
    for name in requests[0]:
        cells = []
        for of_system, plain_s in zip(requests, plain_times_s, strict=True):
            taken_s, _ = timed(partial(plan_superframe, *of_system[name]))
            cells.append(f"× {taken_s / plain_s:.1f}")
        print_row(name, *cells)


def _rate_ratios(region: str, count: int, beams: int) -> dict[str, float]:
    """Geometric mean rates, over the plain plan's."""
    scenario, users = at_airports(region, count, beams, power_w=60 * beams)
    latitude_deg, longitude_deg = _LOGON_CENTRE_DEG[region]
    area = LogonArea(latitude_deg=latitude_deg, longitude_deg=longitude_deg, radius_m=9e5)
    bound_s = np.where(np.arange(count) % 10 == 0, 0.01, np.nan)
    plain_bps = geometric_mean_bps(plan_superframe(scenario, users))
    requests = {
        "Format 5": (replace(scenario, superframe=Superframe(framing="dvb-s2x-format-5")), users),
        "A revisit bound of 17.5 ms on all": (
            replace(scenario, superframe=Superframe(max_revisit_s=0.0175)),
            users,
        ),
        "A revisit bound of 10 ms on one in ten": (scenario, replace(users, max_revisit_s=bound_s)),
        "A logon area of 900 km radius, amid the terminals": (
            replace(scenario, logon_areas=(area,)),
            users,
        ),
    }
    return {
        name: geometric_mean_bps(plan_superframe(*request)) / plain_bps
        for name, request in requests.items()
    }


def feature_rates() -> None:
    ratios = [_rate_ratios(*system) for system in SYSTEMS]
    print_header("performance.md, Framing, revisit bounds and logon", "Request", *_COLUMNS)
    for name in ratios[0]:
        print_row(name, *(f"{of_system[name]:.1%}" for of_system in ratios))
