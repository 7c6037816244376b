"""Commitments against plans known to exist and under overload, and what bounds on waiting cost."""

import sys
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.inputs import airports, default_scenario, uniform_users
from benchmarks.measure import at_least, at_most, timed
from benchmarks.witnesses import witnessed
from rrm_core import LogonArea, Options, Scenario, Superframe, Users, plan_superframe
from rrm_core.numeric.arrays import Floats

LOADS = np.array([0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3])
EUROPE, AMERICA = default_scenario(), default_scenario(longitude_deg=-100)


def rates(scenario: Scenario, users: Users, options: Options | None = None) -> Floats:
    return plan_superframe(scenario, users, options).rate_bps


def geometric_mean(rate_bps: Floats) -> float:
    return float(np.exp(np.log(rate_bps).mean()))


def unmet_percent(rate_bps: Floats, committed_bps: Floats) -> float:
    return float(100 * (committed_bps - rate_bps).clip(0).sum() / committed_bps.sum())


def known_plans(scenario: Scenario, users: Users) -> None:
    plain_s, plain_bps = timed(partial(rates, scenario, users), 3)
    weight = np.random.default_rng(1).choice([1.0, 2, 5], len(users))
    weighted_bps = rates(scenario, replace(users, weight=weight))
    for name, had_bps in (("its own plan", plain_bps), ("other weights", weighted_bps)):
        promised = replace(users, committed_bps=0.9 * had_bps)
        seconds, rate_bps = timed(partial(rates, scenario, promised), 1)
        at_most(f"90% of {name}: missed", (rate_bps < 0.9 * had_bps).sum(), 0)
        at_most("the same: time over a plain plan's", seconds / plain_s, 3)
        rate_bps = rates(scenario, replace(users, committed_bps=0.97 * had_bps))
        at_most(f"97% of {name}: % unmet", unmet_percent(rate_bps, 0.97 * had_bps), 0.5)
    over = replace(users, committed_bps=np.full(len(users), 1.5 * plain_bps.mean()))
    at_most(
        "150% load: time over a plain plan's",
        timed(partial(rates, scenario, over), 1)[0] / plain_s,
        3,
    )


def random_systems(seeds: range) -> None:
    """Each system's rates as commitments, and then as demands."""
    unmet: dict[tuple[str, float], list[float]] = {}
    for users, witness in map(witnessed, seeds):
        beams = "16 beams" if witness.scenario.payload.max_active_beams else "any number of beams"
        for part, field in product((0.9, 0.97), ("committed_bps", "demand_bps")):
            promised_bps = part * witness.rate_bps
            rate_bps = rates(witness.scenario, replace(users, **{field: promised_bps}))
            unmet.setdefault((beams, part), []).append(unmet_percent(rate_bps, promised_bps))
    for (beams, part), percents in sorted(unmet.items()):
        missing = (np.array(percents) > (0 if part == 0.9 else 0.5)).sum()
        at_most(f"{beams}, {part:.0%}: of {len(percents)} requests, those that miss", missing, 0)
        print(f"    the worst leaves {max(percents):.3f}% unmet")


def overloads(scenario: Scenario, users: Users) -> Floats:
    """(loads, stated or ignored, unmet or worst-off), in percent. All commitments are equal."""
    plain_bps, rows = rates(scenario, users), []
    for load in LOADS:
        committed_bps = np.full(len(users), load * plain_bps.mean())
        both = rates(scenario, replace(users, committed_bps=committed_bps)), plain_bps
        rows.append(
            [
                (unmet_percent(x, committed_bps), 100 * min((x / committed_bps).min(), 1))
                for x in both
            ]
        )
    found = np.array(rows)
    unmet, worst = (found[:, 0, k] / found[:, 1, k].clip(1e-9) for k in (0, 1))
    at_most("any load: unmet over that with commitments ignored", unmet.max(), 1.02)
    at_least("any load: worst fraction over the same", worst.min() + 1e-6, 1)
    return found


def plot(curves: dict[str, Floats], path: Path) -> None:
    figure = Figure((9, 3.4), layout="constrained")
    labels = "Committed rate unmet, %", "Worst-off user's part of its commitment, %"
    for k, (axes, label) in enumerate(zip(figure.subplots(1, 2), labels, strict=True)):
        for (name, found), colour in zip(curves.items(), ("#0072B2", "#D55E00"), strict=True):
            axes.plot(100 * LOADS, found[:, 0, k], "o-", color=colour, label=name)
            axes.plot(
                100 * LOADS, found[:, 1, k], "--", color=colour, label=f"{name}, ignoring them"
            )
        axes.set(
            xlabel="Commitments, % of the plain plan's throughput", ylabel=label, ylim=(0, None)
        )
        axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=100)


def on_the_air(
    scenario: Scenario, users: Users, ocean: tuple[float, float], dense: tuple[float, float]
) -> None:
    def under(bound_s: float | Floats = np.nan, **superframe: object) -> Floats:
        system = replace(scenario, superframe=Superframe(**superframe))  # type: ignore[arg-type]
        return rates(system, replace(users, max_revisit_s=np.full(len(users), bound_s)))

    plain_bps, tenth = under(), np.arange(len(users)) % 10 == 0
    framed_bps = under(framing="dvb-s2x-format-5")
    at_least("format 5: % of ideal throughput", 100 * framed_bps.sum() / plain_bps.sum(), 94)
    ratio = geometric_mean(under(0.0175)) / geometric_mean(under(frames=15))
    at_least("17.5 ms: % of a 15-frame cycle's geometric mean", 100 * ratio, 99)
    ratio = geometric_mean((under(np.where(tenth, 0.01, np.nan)) / plain_bps)[~tenth])
    at_most("10 ms on a tenth: % cost to the others", 100 * (1 - ratio), 5)
    area = LogonArea(latitude_deg=ocean[0], longitude_deg=ocean[1], radius_m=1.2e6)
    ratio = geometric_mean(rates(replace(scenario, logon_areas=(area,)), users) / plain_bps)
    at_most("a logon area of 1,200 km: % cost", 100 * (1 - ratio), 5)
    area = LogonArea(latitude_deg=dense[0], longitude_deg=dense[1], radius_m=9e5)
    framed = replace(scenario, superframe=Superframe(framing="dvb-s2x-format-5"))
    ratio = geometric_mean(rates(replace(framed, logon_areas=(area,)), users) / framed_bps)
    at_most("a logon area over dense traffic: % cost", 100 * (1 - ratio), 5)


def main(picture: Path) -> None:
    sets = {
        "US": (AMERICA, airports(AMERICA, "US"), (-10, -120), (38, -92)),
        "10°E": (EUROPE, airports(EUROPE), (-25, -15), (48, 8)),
    }
    curves = {}
    for name, (scenario, users, ocean, dense) in sets.items():
        print(name)
        known_plans(scenario, users)
        curves[name] = overloads(scenario, users)
        on_the_air(scenario, users, ocean, dense)
    plot(curves, picture)
    print("Uniform")
    known_plans(EUROPE, uniform_users(EUROPE, 15_764))
    print("Random systems")
    random_systems(range(1000, 1090))
    print("Others")
    four_beams = default_scenario(max_active_beams=4, rf_power_w=400)
    few = rates(four_beams, sets["10°E"][1])
    longer = rates(replace(four_beams, superframe=Superframe(frames=240)), sets["10°E"][1])
    print(
        f"  with 4 beams, 240 frames give {geometric_mean(longer / few):.2f} times the rate of 30"
    )
    at_least("10°E, 4 beams of 100 W: geometric mean, Mbit/s", geometric_mean(few) / 1e6, 0.275)
    deep = rates(AMERICA, sets["US"][1], Options(refinement="deep"))
    at_least("US, deep: geometric mean, Mbit/s", geometric_mean(deep) / 1e6, 3.55)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
