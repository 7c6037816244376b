"""Known users, written in random combinations of forms, come back or the file is refused."""

import csv
import gzip
import io
import json
import random

import pytest

from rrm_api import ImportRequest
from rrm_service.base.problems import ProblemError
from tests.files import gpx, kml, near, ods, positions, read, shapefile_parts, workbook, xls, zipped

AXES = [("Latitude", "Longitude"), ("lat", "lon"), ("SITE_LAT", "SITE_LONG"), ("Lat", "Lng")]
WORDS = [("N", "S"), ("E", "W")], [("North", "South"), ("East", "West")]
HEMISPHERE_NAMES = [
    ("{} Dir", "{} Dir"),
    ("N/S", "E/W"),
    ("Hemisphere", "Hemisphere"),
    ("North/South", "East/West"),
    ("c1", "c2"),
    ("", ""),
]
PART_NAMES = [("{} Min", "{} Sec"), ("Min", "Sec"), ("{}_M", "{}_S"), ("p", "q"), ("", "")]


def known_sites(noise):
    """On whole seconds, so that every notation is exact. Some files lie within a degree of 0, 0."""
    reach = noise.choice([(89, 179), (89, 179), (50, 50), (1, 1)])
    signs = [noise.choice([(1,), (-1,), (1, -1)]) for _ in reach]
    return [
        (
            f"t{k}",
            *(
                noise.choice(s) * noise.randrange(1, r * 3600) / 3600
                for s, r in zip(signs, reach, strict=True)
            ),
        )
        for k in range(noise.choice([1, 2, 5, 12]))
    ]


def split(degrees):
    minutes, seconds = divmod(round(abs(degrees) * 3600), 60)
    return [*divmod(minutes, 60), seconds]


def angle_columns(noise, axis, values, style):
    """A coordinate's columns, as names with their cells."""
    name, notation, sign = style["axes"][axis], style["notation"], style["sign"]
    letters = [style["words"][axis][value < 0] for value in values]
    if sign == "header" and len(set(letters)) > 1:
        sign = "column"
    parts = [split(value) for value in values]
    cells = {
        "decimal": [[abs(value)] for value in values],
        "text": [[f"{d}°{m:02}'{s:02}\""] for d, m, s in parts],
        "nmea": [[f"{d:0{2 + axis}}{m + s / 60:09.6f}"] for d, m, s in parts],
        "minutes": [[d, m + s / 60] for d, m, s in parts],
        "seconds": parts,
    }[notation]
    for row, value, letter in zip(cells, values, letters, strict=True):
        if sign == "minus" and value < 0:
            at = next(k for k, part in enumerate(row) if part)
            row[at] = f"-{row[at]}" if isinstance(row[at], str) else -row[at]
        elif sign == "suffix":
            row[-1] = f"{row[-1]} {letter}"
    first = (
        noise.choice(["{} ({})", "{1} {0}"]).format(name, letters[0]) if sign == "header" else name
    )
    names = [first, *(part.format(name) for part in style["parts"])]
    columns = list(zip(names, zip(*cells, strict=True), strict=False))
    if sign == "column":
        at = 0 if style["letter_first"] else len(columns)
        columns.insert(at, (style["hemispheres"][axis].format(name), letters))
    return columns


def pair_column(noise, sites):
    name, form = noise.choice(
        [
            ("Location", "POINT ({1:.7f} {0:.7f})"),
            ("Position", "{0:.7f}, {1:.7f}"),
            ("Position", "{1:.7f}, {0:.7f}"),
            ("Lon/Lat", "{1:.7f} {0:.7f}"),
            ("GPS", "{2:.7f}{4} {3:.7f}{5}"),
        ]
    )
    return name, [form.format(a, b, abs(a), abs(b), "NS"[a < 0], "EW"[b < 0]) for _, a, b in sites]


def table(noise, sites):
    style = {
        "axes": noise.choice(AXES),
        "notation": noise.choice(["decimal", "text", "nmea", "minutes", "seconds"]),
        "sign": noise.choice(["minus", "suffix", "column", "column", "header"]),
        "words": noise.choice(WORDS),
        "hemispheres": noise.choice(HEMISPHERE_NAMES),
        "parts": noise.choice(PART_NAMES),
        "letter_first": noise.random() < 0.3,
    }
    ids, *coordinates = zip(*sites, strict=True)
    groups = [angle_columns(noise, axis, coordinates[axis], style) for axis in (0, 1)]
    if noise.random() < 0.15:
        groups = [[pair_column(noise, sites)]]
    elif style["notation"] in ("minutes", "seconds") and noise.random() < 0.3:
        groups += [[("lat_dd", coordinates[0]), ("lon_dd", coordinates[1])]]
    decoys = [
        ("Satellite Longitude", [10] * len(ids)),
        ("Wind", noise.choices(["NE", "SSW", "calm"], k=len(ids))),
        ("Return MIR (kbps)", [512] * len(ids)),
        ("GT", [4500] * len(ids)),
        ("Remarks", ["spare"] * len(ids)),
    ]
    groups += [[("id", ids)], *([decoy] for decoy in decoys if noise.random() < 0.3)]
    noise.shuffle(groups)
    names, columns = zip(*(column for group in groups for column in group), strict=True)
    return [list(names), *map(list, zip(*columns, strict=True))]


def with_two_header_rows(rows):
    upper, lower = [], []
    for name in rows[0]:
        is_part = name in ("Min", "Sec")
        upper.append("" if is_part else name)
        lower.append(name if is_part else "Deg" if any(name in pair for pair in AXES) else "")
    return [upper, lower, *rows[1:]] if "Deg" in lower else rows


def delimited(noise, rows):
    separator, stream = noise.choice(",;\t|"), io.StringIO()
    if separator == ";":
        rows = [[str(c).replace(".", ",") if isinstance(c, float) else c for c in r] for r in rows]
    csv.writer(stream, delimiter=separator).writerows(rows)
    return stream.getvalue().encode(noise.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def written(noise, sites):
    rows = table(noise, sites)
    rows = with_two_header_rows(rows) if noise.random() < 0.3 else rows
    rows = [["Our sites"], *rows] if noise.random() < 0.2 else rows
    writers = {
        lambda: delimited(noise, rows): 70,
        lambda: json.dumps(rows).encode(): 15,
        lambda: workbook(sites=rows): 4,
        lambda: xls(rows): 1,
        lambda: ods(rows): 1,
        lambda: kml(sites).encode(): 3,
        lambda: gpx(sites).encode(): 3,
        lambda: zipped(shapefile_parts(sites)): 3,
    }
    content = noise.choices(list(writers), writers.values())[0]()
    return noise.choice([bytes, bytes, gzip.compress, lambda c: zipped({"sites": c})])(
        content
    ), rows


def is_read(seed):
    noise = random.Random(seed)
    sites = known_sites(noise)
    content, rows = written(noise, sites)
    try:
        imported = read(content)
    except ProblemError as refusal:
        ((choice, message),) = refusal.errors
    else:
        assert positions(imported) == near(site[1:] for site in sites), (seed, rows)
        assert [entry["id"] for entry in imported["users"]] == [site[0] for site in sites]
        assert all(len(entry) == 3 for entry in imported["users"]), (seed, rows)
        return True
    assert choice in ImportRequest.model_fields, (seed, rows)
    assert f"pass {choice}" in message, (seed, rows, message)
    return False


@pytest.mark.parametrize("start", [0, 400])
@pytest.mark.stress
def test_the_reader_returns_the_users_or_says_what_to_pass(start):
    assert sum(map(is_read, range(start, start + 400))) > 300  # refusing all would be no reader
