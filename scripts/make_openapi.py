"""Write api/openapi.json, and the examples in it, which come from real calls."""

import json
from pathlib import Path
from typing import Any

from rrm_api.conversion import plan_to_columns, request_to_columns
from rrm_service.commands.calls import call
from rrm_service.commands.forms import with_user_tables
from rrm_service.http.openapi import openapi_document
from rrm_service.operations.catalogue import COLUMN_TWIN, OPERATIONS
from scripts.make_examples import SYSTEM

ROOT = Path(__file__).parent.parent

TLE = (
    "1 44057U 19010A   26118.09519273  .00000080  00000+0  17444-3 0  9995",
    "2 44057  87.9083 238.7328 0002268 106.0064 254.1317 13.16594281344975",
)


def examples() -> dict[str, Any]:
    users = [
        {"id": "munich", "latitude_deg": 48.1, "longitude_deg": 11.6, "demand_bps": 50e6},
        {"id": "cape-town", "latitude_deg": -33.9, "longitude_deg": 18.4, "pool": "reseller"},
    ]
    pools = [{"id": "reseller", "committed_bps": 200e6}]
    request = SYSTEM | {"superframe": {"frames": 2}, "pools": pools, "users": users}
    plan = json.loads(call(None, "create_plan", request))
    packets = json.loads(call(None, "create_telecommands", {"plan": plan}))["packets"]
    exports = {
        name: {"plan": plan}
        for name in OPERATIONS
        if name.startswith("export_") and not name.endswith(COLUMN_TWIN)
    }
    in_objects: dict[str, Any] = exports | {
        "create_telecommands": {"plan": plan, "activation_time": "2030-01-01T12:00:00Z"},
        "create_xtce": {"apid": 42},
        "import_users": {"file": "id,lat,lon,demand_mbps\nmunich,48.1,11.6,50\n"},
        "import_orbit": {"file": "\n".join(TLE), "start_time": "2026-04-28T12:00:00Z"},
        "decode_telecommands": {"packets": packets},
        "create_plan": request,
        "update_plan": {
            "plan": plan,
            "upsert": [{"id": "lagos", "latitude_deg": 6.5, "longitude_deg": 3.4}],
            "patch": [{"id": "munich", "demand_bps": 80e6}],
            "measurements": [{"id": "munich", "snir_db": 22.1}],
            "remove": ["cape-town"],
            "unknown_ids": "report",
        },
        "create_evaluation": {"plan": plan, "users": [{"id": "munich", "attenuation_db": 3}]},
        "find_headroom": {
            "plan": plan,
            "places": [{"id": "lagos", "latitude_deg": 6.5, "longitude_deg": 3.4}],
            "grid": {"step_deg": 20},
        },
        "create_lattice": {"payload": SYSTEM["payload"] | {"max_scan_deg": 0.5}},
        "convert_to_columns": {"request": request},
    }
    in_columns = {
        name + COLUMN_TWIN: with_user_tables(example)
        | ({"plan": plan_to_columns(plan)} if "plan" in example else {})
        for name, example in in_objects.items()
        if name + COLUMN_TWIN in OPERATIONS
    }
    return (
        in_objects | in_columns | {"convert_from_columns": {"request": request_to_columns(request)}}
    )


def main() -> None:
    stored = ROOT / "service" / "rrm_service" / "http" / "examples.json"
    lines = (f'  "{name}": {json.dumps(example)}' for name, example in examples().items())
    stored.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (ROOT / "api" / "openapi.json").write_text(json.dumps(openapi_document(), indent=1) + "\n")


if __name__ == "__main__":
    main()
