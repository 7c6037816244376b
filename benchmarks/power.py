"""The power that `save_power` leaves, from light load to heavy. It redraws the manual's plot."""

from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.networks import at_airports
from benchmarks.tables import print_header, print_row
from rrm_core import Options, Scenario, Users, plan_superframe

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "power.png"
LOADS = (0.1, 0.2, 0.35, 0.5, 0.7, 0.9)
# A region, and how many of its airports, beams and watts.
SYSTEMS = {
    "1,000 US, 8 beams, 400 W": ("US", 1000, 8, 400),
    "3,000 US, 16 beams, 1,000 W": ("US", 3000, 16, 1000),
    "3,000 10°E, 48 beams, 2,000 W": ("10°E", 3000, 48, 2000),
    "All US airports, any beams, 2,000 W": ("US", None, None, 2000),
}


def system(
    region: str, count: int | None, beams: int | None, power_w: float
) -> tuple[Scenario, Users]:
    """Each user demands what a plain plan gives it."""
    scenario, users = at_airports(region, count, beams, power_w)
    return scenario, replace(users, demand_bps=plan_superframe(scenario, users).rate_bps)


def at_load(users: Users, load: float) -> Users:
    return replace(users, demand_bps=load * users.demand_bps)


def _radiated_w(scenario: Scenario, users: Users) -> float:
    plan = plan_superframe(scenario, users, Options(save_power=True))
    assert (plan.rate_bps >= users.demand_bps).all()
    return plan.radiated_power_w


def _plot(curves_w: dict[str, list[float]]) -> None:
    figure = Figure((7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    colours = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
    for (name, power_w), colour in zip(curves_w.items(), colours, strict=True):
        axes.plot([100 * load for load in LOADS], power_w, "o-", color=colour, label=name)
    axes.set(
        xlabel="Demands, % of the rates at full power", ylabel="Radiated power, W", yscale="log"
    )
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.grid(alpha=0.3, which="both")
    axes.legend()
    figure.savefig(PICTURE, dpi=100)


def saved_power() -> None:
    print_header("performance.md, Saved power", "System", *(f"{load:.0%}" for load in LOADS))
    curves_w = {}
    for name, settings in SYSTEMS.items():
        scenario, users = system(*settings)
        curves_w[name] = [_radiated_w(scenario, at_load(users, load)) for load in LOADS]
        print_row(name, *(f"{power_w:,.0f} W" for power_w in curves_w[name]))
    _plot(curves_w)
