"""Plan the request in a file on each line of input. Print seconds, geometric mean and a digest.

It is run by its path with any build's engine, so it uses the public library alone.
"""

import pickle
import sys
import time
import zlib
from pathlib import Path

import numpy as np

import rrm_core as rrm

if __name__ == "__main__":
    for line in sys.stdin:
        scenario, users, threads = pickle.loads(Path(line.strip()).read_bytes())
        started = time.perf_counter()
        plan = rrm.plan_superframe(scenario, users, threads=threads)
        seconds, rate_bps = time.perf_counter() - started, plan.rate_bps
        digest, schedule = zlib.crc32(rate_bps.tobytes()), plan.schedule
        for table in (schedule.beams, schedule.segments, schedule.grants):
            for column in vars(table).values():
                digest = digest if column is None else zlib.crc32(column.tobytes(), digest)
        print(seconds, np.exp(np.log(rate_bps[rate_bps > 0]).mean()), digest, flush=True)
