"""`save_power` beside a bisection on `rf_power_w`, from light load to heavy. Redraws the plot."""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.inputs import airports, default_scenario
from benchmarks.measure import at_most, timed
from benchmarks.networks import REGIONS
from rrm_core import Options, Scenario, Users, plan_superframe
from rrm_core.numeric.arrays import Floats

LOADS = np.array([0.1, 0.2, 0.35, 0.5, 0.7, 0.9])
# A region, and how many of its airports, beams and watts.
SYSTEMS = {
    "US, 1,000 terminals, 8 beams": ("US", 1000, 8, 400),
    "US, 3,000 terminals, 16 beams": ("US", 3000, 16, 1000),
    "10°E, 3,000 terminals, 48 beams": ("10°E", 3000, 48, 2000),
    "US, all airports, any beams": ("US", None, None, 2000),
    "10°E, all airports, any beams": ("10°E", None, None, 2000),
}
_HALVINGS = 8  # of the range from 0.5% to all of the power, in decibels: to within 2%


def system(
    region: str, count: int | None, beams: int | None, power_w: float
) -> tuple[Scenario, Users]:
    """Each user demands what a plain plan gives it."""
    longitude_deg, country = REGIONS[region]
    scenario = default_scenario(34, longitude_deg, max_active_beams=beams, rf_power_w=power_w)
    users = airports(scenario, country)
    if count:
        users = users.take(np.random.default_rng(0).choice(len(users), count, replace=False))
    return scenario, replace(users, demand_bps=plan_superframe(scenario, users).rate_bps)


def at_load(users: Users, load: float) -> Users:
    return replace(users, demand_bps=load * users.demand_bps)


def bisected_w(scenario: Scenario, users: Users, halvings: int = _HALVINGS) -> float:
    """The least `rf_power_w` that is found at which a plain plan meets every demand."""
    enough_w = scenario.payload.rf_power_w
    too_little_w = enough_w / 200
    for _ in range(halvings):
        middle_w = float(np.sqrt(enough_w * too_little_w))
        if (plan_superframe(scenario.at_power(middle_w), users).rate_bps >= users.demand_bps).all():
            enough_w = middle_w
        else:
            too_little_w = middle_w
    return enough_w


def _measured(scenario: Scenario, users: Users) -> list[float]:
    plain_s, _ = timed(partial(plan_superframe, scenario, users), 3)
    saving_s, plan = timed(partial(plan_superframe, scenario, users, Options(save_power=True)), 3)
    assert (plan.rate_bps >= users.demand_bps).all()
    return [plan.radiated_power_w, bisected_w(scenario, users), saving_s / plain_s]


def _plot(curves: dict[str, Floats], path: Path) -> None:
    figure = Figure((7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    colours = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
    for (name, found), colour in zip(curves.items(), colours, strict=True):
        axes.plot(
            100 * LOADS, found[:, 0], "-", color=colour, label=f"{name}, {SYSTEMS[name][3]:,} W"
        )
        axes.plot(100 * LOADS, found[:, 1], "o", color=colour, markerfacecolor="none")
    axes.plot([], [], "o", color="grey", markerfacecolor="none", label="bisection on rf_power_w")
    axes.set(
        xlabel="Demands, % of the plain plan's rates", ylabel="Radiated power, W", yscale="log"
    )
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.grid(alpha=0.3, which="both")
    axes.legend()
    figure.savefig(path, dpi=100)


def main() -> None:
    curves = {}
    for name, settings in SYSTEMS.items():
        scenario, users = system(*settings)
        found = curves[name] = np.array([_measured(scenario, at_load(users, x)) for x in LOADS])
        print(name)
        for load, (radiated_w, least_w, time) in zip(LOADS, found, strict=True):
            at_most(
                f"{load:.0%}: {radiated_w:,.0f} W, over the bisection's", radiated_w / least_w, 1.1
            )
            at_most(f"{load:.0%}: time over a plain plan's", time, 3)
    _plot(curves, Path(sys.argv[1]))


if __name__ == "__main__":
    main()
