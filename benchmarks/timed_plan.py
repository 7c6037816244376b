"""Plan the users in a file on each line of input, and print the seconds and the geometric mean.

It is run by its path with any build's engine, so it uses the public library alone.
"""

import json
import sys
import time

import numpy as np

import rrm_core as rrm

if __name__ == "__main__":
    for line in sys.stdin:
        path, longitude_deg, limits = json.loads(line)
        array = rrm.AntennaArray(columns=34, rows=34, spacing_wavelengths=2.4)
        payload = rrm.Payload(
            frequency_hz=20e9, symbol_rate_baud=500e6, rf_power_w=2000, array=array, **limits
        )
        scenario = rrm.Scenario(
            satellite=rrm.Satellite(longitude_deg=longitude_deg), payload=payload
        )
        users, started = rrm.Users.at(*np.load(path)), time.perf_counter()
        rate_bps = rrm.plan_superframe(scenario, users).rate_bps
        seconds = time.perf_counter() - started
        print(seconds, np.exp(np.log(rate_bps[rate_bps > 0]).mean()), flush=True)
