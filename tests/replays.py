"""Small logs, and `rrm replay` run on them in the current folder."""

import csv
import json
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from rrm_service.cli import main
from rrm_service.commands.calls import connection
from tests.support import request

FLAT = ["--rain-margin-db", "0", "--fade-margin-percent", "0", "--motion-margin-db", "0"]
TOWN = {f"t{k}": (46 + k % 3, 8 + k) for k in range(6)}


def system(users=(), pools=(), **sections):
    payload = {"max_active_beams": 2, "rf_power_w": 100, "processing": "transparent"}
    sections["payload"] = payload | sections.get("payload", {})
    document = request(list(users), **{"superframe": {"frames": 4}} | sections)
    return document | {"pools": list(pools)}


def town_rows(times_s):
    return [
        {"time": time_s, "id": name, "lat": lat, "lon": lon}
        for time_s in times_s
        for name, (lat, lon) in TOWN.items()
    ]


def write_log(rows, name="log.csv"):
    with open(name, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list({key: None for row in rows for key in row}))
        writer.writeheader()
        writer.writerows(rows)


def read_table(name, folder="replay"):
    """By column, with numbers where the cells are numbers."""
    with open(Path(folder, name), newline="", encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    texts = ("id", "pool", "plan_id")
    return {
        column: [row[k] if column in texts else _number(row[k]) for row in rows]
        for k, column in enumerate(header)
    }


def _number(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def exit_status(rows, *flags, document=None):
    Path("system.json").write_text(json.dumps(document or system()))
    if rows is not None:
        write_log(rows)
    return main(["replay", "system.json", "--users", "log.csv", *map(str, flags)])


def replay(rows, *flags, document=None):
    """The columns of steps.csv."""
    assert exit_status(rows, *flags, document=document) == 0
    return read_table("steps.csv")


def of_terminal(name):
    table = read_table("terminals.csv")
    return {column: cells[table["id"].index(name)] for column, cells in table.items()}


def intercepting(change):
    """`change` gets each call's operation and answer, and returns the answer to use."""

    @contextmanager
    def changed_connection(url):
        with connection(url) as send:
            yield lambda operation, body: change(operation, send(operation, body))

    return mock.patch("rrm_service.commands.replay.connection", changed_connection)
