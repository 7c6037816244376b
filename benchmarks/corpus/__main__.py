"""Plan the corpus, and fail if its quality has fallen below the stored results."""

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from benchmarks.corpus.comparison import compare
from benchmarks.corpus.quality import run_case
from rrm_host import usable_cores

CASES = 80
STORED = Path(__file__).with_name("results.json")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=STORED, help="the stored results")
    parser.add_argument("--record", action="store_true", help="replace them with this run's")
    parser.add_argument("--seed", type=int, default=0, help="the search's: another shows the noise")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(usable_cores(), get_context("spawn")) as pool:
        found = list(pool.map(partial(run_case, search_seed=arguments.seed), range(CASES)))
    if arguments.record:
        arguments.results.write_text("[\n" + ",\n".join(map(json.dumps, found)) + "\n]\n")
        return 0
    lines, falls = compare(json.loads(arguments.results.read_text()), found)
    print(*lines, *(f"FALLEN: {fall}" for fall in falls), sep="\n")
    return int(bool(falls))


if __name__ == "__main__":
    sys.exit(main())
