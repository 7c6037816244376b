"""Two stormy hours and a whole day, replayed for 3,000 terminals on 16 beams."""

import argparse
import json
import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.inputs import airports, default_scenario
from benchmarks.tables import print_header, print_row
from rrm_core.numeric import Floats
from rrm_service.commands import replay as command
from rrm_service.commands.calls import connection
from rrm_service.commands.plan import PAPER_PAYLOAD
from rrm_service.commands.replay_inputs import read_job
from rrm_service.replay.record import Record, Series
from rrm_service.replay.service import Service
from rrm_service.replay.steps import Replay

SYSTEM = {
    "satellite": {"longitude_deg": -100},
    "payload": PAPER_PAYLOAD
    | {"rf_power_w": 1000, "max_active_beams": 16, "processing": "transparent"},
    "superframe": {"framing": "dvb-s2x-format-5"},
}
FLAT = ["--rain-margin-db", "0", "--fade-margin-percent", "0", "--motion-margin-db", "0"]
_KM_PER_DEG = 111.2
_STEPS_BETWEEN_FRESH_PLANS = 60


@dataclass(frozen=True)
class Fleet:
    """Terminals at US airports. A tenth go round in circles: half fly, and half drive."""

    terminals: int = 3000
    peak_demand_bps: float | None = None  # the mean; a fifth are committed to half of theirs
    has_squall: bool = False

    def write(self, folder: Path, step_s: float, steps: int) -> list[str]:
        """Returns the arguments of `rrm replay` for these files."""
        sites, random = airports(default_scenario(34, -100), "US"), np.random.default_rng(0)
        sites = sites.take(random.choice(len(sites), self.terminals, replace=False))
        home_deg = np.column_stack([sites.latitude_deg, sites.longitude_deg])
        users = [self._user(row, *place) for row, place in enumerate(home_deg.tolist())]
        (folder / "system.json").write_text(json.dumps(SYSTEM | {"users": users}))
        with (folder / "log.csv").open("w") as log:
            log.write("time_s,id,lat,lon,fade_db\n")
            for step in range(steps):
                log.writelines(self._rows(home_deg, step * step_s))
        files = [str(folder / "system.json"), "--users", str(folder / "log.csv"), "--keep-users"]
        return [*files, "--step-s", str(step_s), "--noise-db", "0.3"]

    def _user(self, row: int, latitude_deg: float, longitude_deg: float) -> dict[str, Any]:
        user = {"id": f"t{row}", "latitude_deg": latitude_deg, "longitude_deg": longitude_deg}
        if row < self.terminals // 20:
            user["altitude_m"] = 10_000
        if self.peak_demand_bps:
            demand_bps = self.peak_demand_bps * (0.5, 1, 1.5)[row % 3]
            user |= {"demand_bps": demand_bps, "committed_bps": demand_bps / 2 * (row % 5 == 0)}
        return user

    def _rows(self, home_deg: Floats, time_s: float) -> Iterator[str]:
        flying, moving = self.terminals // 20, self.terminals // 10
        place_deg = home_deg.copy()
        place_deg[:flying] += _circling_deg(flying, 0.240, 330, time_s)
        place_deg[flying:moving] += _circling_deg(moving - flying, 0.025, 110, time_s)
        fade_db = _squall_db(place_deg, time_s) * self.has_squall
        fade_db[:flying] = 0
        # The fade is logged well out from the squall, so that each terminal's last is 0.00 dB.
        for row in np.flatnonzero((np.arange(len(fade_db)) < moving) | (fade_db > 1e-4)).tolist():
            latitude_deg, longitude_deg = place_deg[row]
            yield f"{time_s},t{row},{latitude_deg:.4f},{longitude_deg:.4f},{fade_db[row]:.2f}\n"


def _circling_deg(count: int, speed_km_s: float, radius_km: float, time_s: float) -> Floats:
    angle = np.arange(count) + speed_km_s * time_s / radius_km
    circle: Floats = np.column_stack([np.sin(angle), 1.3 * np.cos(angle)])
    return circle * (radius_km / _KM_PER_DEG)


def _squall_db(place_deg: Floats, time_s: float) -> Floats:
    """10 dB deep, and far faster than weather, so that a fade changes by up to 1 dB in 10 s."""
    centre_deg = [36 + 3 * np.sin(time_s / 300), -92 + 9 * np.sin(time_s / 270)]
    away_km = (place_deg - centre_deg) * [_KM_PER_DEG, 0.8 * _KM_PER_DEG]
    return np.asarray(10 * np.exp(-(away_km**2).sum(axis=1) / (2 * 190**2)))


@dataclass
class Run:
    record: Record
    fresh_s: list[float]
    over_fresh: list[float]  # the geometric mean rate of the plan in force over a fresh plan's

    @property
    def series(self) -> Series:
        return self.record.series


def run(folder: Path, *flags: str) -> Run:
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    job, _ = read_job(parser.parse_args(flags), folder)
    result = Run(Record(job), [], [])
    with closing(job.log), connection(None) as send:
        replay = Replay(job, Service(send))
        for step in replay.steps():
            result.record.add(step)
            if (job.clock.steps - 1 - step.number) % _STEPS_BETWEEN_FRESH_PLANS == 0:
                fresh, name = replay.fresh_plan(), "geometric_mean_rate_bps"
                result.fresh_s.append(fresh.waited_s)
                result.over_fresh.append(
                    step.decision.plan.summary[name] / fresh.plan.summary[name]
                )
    return result


def off_air_in_rain(series: Series) -> float:
    return series.total("users_in_rain_off_air") / series.total("users_in_rain")


def storms() -> None:
    print_header(
        "performance.md, Storms and a whole day",
        *("Storm", "Policy", "Terminals in rain", "Their time off the air"),
        *("Carried, Gbit/s", "Over the flat margin's", "Uploads in 720 steps"),
    )
    policies = {"flat margin": FLAT, "default": []}
    always_free = {"default, with the beams free at every step": ["--move-every-s", "0"]}
    for storm, fleet, rain, tried in (
        ("rain", Fleet(), ["--rain-percent", "25"], policies | always_free),
        ("squall", Fleet(has_squall=True), [], policies),
    ):
        with tempfile.TemporaryDirectory() as folder:
            files = fleet.write(Path(folder), 10, 720)
            runs = {name: run(Path(folder), *files, *rain, *flags) for name, flags in tried.items()}
        flat_bps = runs["flat margin"].series.mean("carried_bps")
        for policy, result in runs.items():
            series = result.series
            print_row(
                *(storm, policy, round(series.mean("users_in_rain"))),
                f"{off_air_in_rain(series):.2%}",
                f"{series.mean('carried_bps') / 1e9:.2f}",
                f"{series.mean('carried_bps') / flat_bps:.1%}",
                round(series.total("uploads")),
            )


def days() -> None:
    print_header(
        "performance.md, Storms and a whole day",
        *("Demands", "Time off the air: all, in rain", "Guarantees broken", "Uploads"),
        *("Rate: last, least", "A step, s", "Over a fresh plan's time"),
    )
    for demands, fleet, curve in (
        ("none", Fleet(), []),
        ("a daily curve", Fleet(peak_demand_bps=12e6), ["--demand-curve"]),
    ):
        with tempfile.TemporaryDirectory() as folder:
            files = fleet.write(Path(folder), 60, 1440)
            day = run(Path(folder), *files, "--rain-percent", "7", *curve)
        series, step_s = day.series, day.series.mean("plan_time_s")
        off_air = series.total("users_off_air") / series.total("users_wanting_traffic")
        print_row(
            demands,
            f"{off_air:.3%}, {off_air_in_rain(series):.1%}",
            round(series.total("guarantees_broken")),
            round(series.total("uploads")),
            f"{day.over_fresh[-1]:.1%}, {min(day.over_fresh):.1%}",
            f"{step_s:.2f}",
            f"{step_s / np.mean(day.fresh_s):.2f}",
        )
