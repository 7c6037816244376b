"""The MODCODs as ETSI gives them, kept apart from the engine's table so that each checks the other.

Figures are from EN 302 307-1 table 13 and EN 302 307-2 tables 20a to 20c.
"""

import csv
import math
from pathlib import Path

with (Path(__file__).parent / "fixtures" / "modcods.csv").open() as _file:
    MODCODS = {
        (row.pop("name"), row.pop("fecframe")): {k: float(v) if v else None for k, v in row.items()}
        for row in csv.DictReader(_file)
    }

# Format 5's spread modes (tables E.8 and E.9), 10 log(spreading) below the unspread thresholds.
SPREAD_THRESHOLD_DB = {
    (f"QPSK {rate} x{spreading}", "normal"): round(
        MODCODS[f"QPSK {rate}", "normal"]["esn0_db"] - 10 * math.log10(spreading), 2
    )
    for rate in ("1/4", "1/3", "2/5")
    for spreading in (2, 5)
}

# By PLS code: capacity units, baseband frame bits and header symbols (tables E.5, E.8 and E.9).
FORMAT_5_FRAMES = {
    int(row["pls_8bit"]): (int(row["xfecframe_slots"]), int(row["kbch"]), 180)
    for row in MODCODS.values()
    if row["xfecframe_slots"]
} | {
    code: (units, kbch, header)
    for units, header, codes in ((1920, 900, (116, 120, 124)), (768, 360, (128, 252, 188)))
    for code, kbch in zip(codes, (16008, 21408, 25728), strict=True)
}
