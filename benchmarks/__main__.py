"""`python -m benchmarks NAME ...` prints the manual's tables, in Markdown and in its order.

A name is that of a command, such as `sizing`, or of one part of it, such as `long_runs`.
"""

import argparse
from collections.abc import Callable

from benchmarks import (
    antenna,
    commitments,
    exact,
    features,
    headroom,
    large_plans,
    limits,
    load,
    method,
    power,
    replay,
    sizing,
    sky,
    updates,
)
from rrm_core.planning import warm_up

COMMANDS: dict[str, list[Callable[[], None]]] = {
    "sizing": [
        sizing.times,
        sizing.sizes,
        sizing.frames,
        updates.long_runs,
        updates.new_payload_states,
        updates.modulators,
    ],
    "replay": [replay.storms, replay.days],
    "features": [
        features.feature_times,
        features.feature_rates,
        commitments.known_plans,
        commitments.overload,
        headroom.quotes,
        power.saved_power,
        antenna.designs,
        sky.pointing_errors,
        sky.flux_limits,
    ],
    "service": [large_plans.large_plans, large_plans.large_uploads, load.start_up, load.under_load],
    "limits": [limits.costliest_requests, sky.passes],
    "method": [method.speed, method.shared_beams, method.refinement, exact.exact_solver],
}
PARTS = {part.__name__: [part] for parts in COMMANDS.values() for part in parts}


def main() -> None:
    known = COMMANDS | PARTS
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="+", choices=known, metavar="NAME", help=", ".join(known))
    names = parser.parse_args().names
    warm_up()  # so that no time includes compiling or loading a kernel
    for name in names:
        for print_tables in known[name]:
            print_tables()


if __name__ == "__main__":
    main()
