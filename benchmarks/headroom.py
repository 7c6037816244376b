"""The time of a quote of headroom, and how near the grid's estimate comes to it."""

import statistics
from functools import partial

import numpy as np

from benchmarks.measure import timed
from benchmarks.networks import LOADS, Network, network
from benchmarks.tables import print_header, print_row
from rrm_core import Users, estimate_headroom, find_headroom, plan_superframe

_PLACES = 9


def _near_an_airport(net: Network, random: np.random.Generator) -> Users:
    site = net.sites.take(random.choice(len(net.sites), 1))
    north_deg, east_deg = random.normal(0, 2, 2)
    return Users.at(site.latitude_deg + north_deg, site.longitude_deg + east_deg)


def quotes() -> None:
    print_header(
        "performance.md, Headroom",
        "Load",
        "Median quote, Mbit/s",
        "Time for one place, s: median, slowest",
        "Grid's estimate over the quote: least, most",
    )
    for load in LOADS:
        net, random = network("US", 600, 8, load), np.random.default_rng(0)
        plan = plan_superframe(net.scenario, net.users)
        quotes_bps, times_s, estimate_ratios = [], [], []
        for _ in range(_PLACES):
            place = _near_an_airport(net, random)
            taken_s, (quote,) = timed(partial(find_headroom, plan, place))
            times_s.append(taken_s)
            quotes_bps.append(quote.headroom_bps)
            if quote.headroom_bps > 0:
                estimate_ratios.append(estimate_headroom(plan, place)[0] / quote.headroom_bps)
        print_row(
            load,
            f"{statistics.median(quotes_bps) / 1e6:.0f}",
            f"{statistics.median(times_s):.1f}, {max(times_s):.1f}",
            f"{min(estimate_ratios):.2f}, {max(estimate_ratios):.2f}",
        )
