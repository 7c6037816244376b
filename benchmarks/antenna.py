"""What a disc, a taper, failed elements and more carriers do to throughput."""

from dataclasses import replace

from benchmarks import arrays
from benchmarks.measure import throughput_gbps, unserved_users
from benchmarks.networks import REGIONS, at_airports
from benchmarks.tables import print_header, print_row, signed
from rrm_core import Carrier, Scenario, plan_superframe
from rrm_core.physics import describe_antenna


def with_carriers(scenario: Scenario, count: int) -> Scenario:
    """Both polarisations of one frequency, then of the next on alternate sides."""
    steps = [(k // 2 + 1) // 2 * (-1) ** (k // 2) for k in range(count)]
    carriers = tuple(
        Carrier(frequency_hz=20e9 + 550e6 * step, polarisation="lhcp" if k % 2 else "rhcp")
        for k, step in enumerate(steps)
    )
    return replace(scenario, payload=replace(scenario.payload, carriers=carriers))


def designs() -> None:
    print_header(
        "payload.md, What a design costs",
        "Design",
        "Directivity, dB",
        "3 dB width",
        "Highest sidelobe, dB",
        *(f"{region}, Gbit/s" for region in REGIONS),
        "Unserved",
    )
    systems = [at_airports(region) for region in REGIONS]
    for name, array, carriers in (
        ("Uniform rectangle", arrays.RECTANGLE, 0),
        ("Disc of 912 elements", arrays.disc(), 0),
        ("Taylor taper, 25 dB", arrays.taylor_tapered(), 0),
        ("5% of elements failed", arrays.with_failures(0.05), 0),
        ("20% of elements failed", arrays.with_failures(0.2), 0),
        ("Worn disc", arrays.worn_disc(), 0),
        ("Rectangle, both polarisations", arrays.RECTANGLE, 2),
        ("Rectangle, both polarisations of two frequencies", arrays.RECTANGLE, 4),
    ):
        plans = [
            plan_superframe(with_carriers(arrays.with_array(scenario, array), carriers), users)
            for scenario, users in systems
        ]
        figures = describe_antenna(plans[0].scenario.satellite, plans[0].scenario.payload)
        sidelobe = figures.lobes.highest_sidelobe
        print_row(
            name,
            signed(figures.over_uniform_db, 2),
            f"{figures.half_power_widths[0] / array.beamwidth:.3f}",
            signed(sidelobe.level_db, 1) if sidelobe else "none",
            *(f"{throughput_gbps(plan):.1f}" for plan in plans),
            sum(map(unserved_users, plans)),
        )
