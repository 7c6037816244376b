"""Write api/examples from the `airportsdata` package (MIT licence, by Mike Borsetti)."""

import json
from pathlib import Path
from typing import Any

import airportsdata

FOLDER = Path(__file__).parent.parent / "api" / "examples"
SYSTEM: dict[str, Any] = {
    "satellite": {"longitude_deg": 10},
    "payload": {
        "frequency_hz": 20e9,
        "symbol_rate_baud": 500e6,
        "rf_power_w": 2000,
        "array": {"columns": 34, "rows": 34, "spacing_wavelengths": 2.4},
    },
}


def main() -> None:
    """Every fifth airport with an IATA code from 30°W to 60°E; a few are too far north to serve."""
    airports = sorted(airportsdata.load("IATA").items())
    chosen = [(code, row) for code, row in airports if -30 <= row["lon"] <= 60][::5]
    chosen += [(code, row) for code, row in airports if code in ("LYR", "SYD")]
    users = [
        {"id": code, "latitude_deg": round(row["lat"], 3), "longitude_deg": round(row["lon"], 3)}
        for code, row in dict(chosen).items()
    ]
    sections = "".join(f'  "{name}": {json.dumps(value)},\n' for name, value in SYSTEM.items())
    lines = ",\n".join(f"    {json.dumps(user)}" for user in users)
    (FOLDER / "airports.json").write_text(f'{{\n{sections}  "users": [\n{lines}\n  ]\n}}\n')
    (FOLDER / "system.json").write_text(json.dumps(SYSTEM, indent=2) + "\n")


if __name__ == "__main__":
    main()
