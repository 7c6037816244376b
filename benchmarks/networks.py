"""Terminals with demands and two priorities on a small payload, and how they change in service."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.inputs import airports, default_scenario
from rrm_core import Limits, LogonArea, ProtectedSite, Scenario, Superframe, Users, plan_superframe
from rrm_core.numeric.arrays import Ints

# The satellite's longitude, and the country whose airports stand for terminals.
REGIONS = {"US": (-100, "US"), "10°E": (10, None)}
# All demands over a plain plan's throughput, and a committed terminal's rate over its demand.
LOADS = {"light": (0.3, 0.5), "full": (1.0, 0.5), "tight": (1.1, 0.85), "sold out": (1.45, 0.9)}
PART_CHANGED = 0.04  # of the terminals, in each update


@dataclass(frozen=True)
class Network:
    scenario: Scenario
    users: Users
    sites: Users  # where newcomers appear
    usual_bps: float
    committed_part: float

    def transparent(self) -> "Network":
        """With the modulators at the gateway."""
        payload = replace(self.scenario.payload, processing="transparent")
        return replace(self, scenario=replace(self.scenario, payload=payload))

    def terminals(self, count: int, random: np.random.Generator) -> Users:
        """A third have no commitment, a third one at priority 0, and a third one at priority 1."""
        places = self.sites.take(random.choice(len(self.sites), count))
        demand_bps = self.usual_bps * random.choice([0.5, 1.0, 1.5], count)
        kind = random.integers(3, size=count)
        return replace(
            places,
            demand_bps=demand_bps,
            committed_bps=self.committed_part * demand_bps * (kind > 0),
            priority=1.0 * (kind == 2),
        )

    def changed(self, users: Users, part: float, random: np.random.Generator) -> tuple[Users, Ints]:
        """The users after that part of them change, and each one's row before.

        In equal numbers they are replaced by newcomers elsewhere, travel some tens of kilometres,
        fade by up to 4 dB or clear, and change their demands.
        """
        rows = random.choice(len(users), round(part * len(users)), replace=False)
        replaced, moved, faded, busier = np.array_split(rows, 4)
        previous_row = np.arange(len(users))
        previous_row[replaced] = len(users) + np.arange(len(replaced))
        after = users.joined(self.terminals(len(replaced), random)).take(previous_row)
        previous_row[replaced] = -1
        after.latitude_deg[moved] += random.normal(0, 0.2, len(moved))
        after.longitude_deg[moved] += random.normal(0, 0.2, len(moved))
        after.longitude_deg[moved] = after.longitude_deg[moved].clip(-180, 180)
        after.attenuation_db[faded] = random.uniform(-4, 4, len(faded)).clip(0)
        after.demand_bps[busier] = self.usual_bps * random.uniform(0.4, 1.6, len(busier))
        return after, previous_row


def at_airports(
    region: str, count: int | None = None, beams: int | None = None, power_w: float = 2000
) -> tuple[Scenario, Users]:
    """Users with nothing but a position, at so many of the region's airports or at all."""
    longitude_deg, country = REGIONS[region]
    scenario = default_scenario(34, longitude_deg, max_active_beams=beams, rf_power_w=power_w)
    users = airports(scenario, country)
    if count:
        users = users.take(np.random.default_rng(0).choice(len(users), count, replace=False))
    return scenario, users


def network(region: str, terminals: int, beams: int, load: str, seed: int = 0) -> Network:
    longitude_deg, country = REGIONS[region]
    scenario = default_scenario(34, longitude_deg, max_active_beams=beams, rf_power_w=60 * beams)
    scenario = replace(scenario, superframe=Superframe(framing="dvb-s2x-format-5"))
    sites, random = airports(scenario, country), np.random.default_rng(seed)
    demanded, committed_part = LOADS[load]
    plain = plan_superframe(scenario, sites.take(random.choice(len(sites), terminals)))
    usual_bps = demanded * float(plain.rate_bps.sum()) / terminals
    empty = Network(scenario, sites, sites, usual_bps, committed_part)
    return replace(empty, users=empty.terminals(terminals, random))


def payload_changes(net: Network) -> dict[str, dict[str, Any]]:
    """Arguments for an update. The site is amid the terminals, and the logon area at their edge."""
    payload, users = net.scenario.payload, net.users
    latitude_deg, longitude_deg = (
        float(np.median(x)) for x in (users.latitude_deg, users.longitude_deg)
    )
    site = ProtectedSite(
        latitude_deg=latitude_deg, longitude_deg=longitude_deg, max_dbw_m2_mhz=-130
    )
    area = LogonArea(latitude_deg=latitude_deg - 15, longitude_deg=longitude_deg - 15, radius_m=7e5)
    return {
        "half the power": {"rf_power_w": payload.rf_power_w / 2},
        "one beam fewer": {"max_active_beams": payload.beam_limit - 1},
        "2 dB of margin": {"acm_margin_db": 2.0},
        "protected site": {"limits": Limits(protected_sites=(site,))},
        "logon area": {"logon_areas": [area]},
    }
