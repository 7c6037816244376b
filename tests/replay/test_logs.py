"""Reading a log: its times, its rows, and files too long to hold."""

import gzip
import io
import json
import zipfile
from contextlib import closing
from datetime import UTC, datetime

import openpyxl
import pytest

from rrm_service.base.problems import ProblemError
from rrm_service.importing import long_files
from rrm_service.importing.logs import LogReader, LogRow
from rrm_service.replay.log import Log

NEW_YEAR_S = datetime(2030, 1, 1, tzinfo=UTC).timestamp()


def read(content, **choices):
    """The rows in order of time, the rejected ones, and the reader."""
    reader = LogReader(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **choices
    )
    read_rows = list(reader.rows())
    rejected = [row for row in read_rows if not isinstance(row, LogRow)]
    with closing(Log()) as log:
        log.fill((row for row in read_rows if isinstance(row, LogRow)), rejected.append)
        rows = [(time_s, log.ids[terminal], values) for time_s, terminal, values in log.in_order()]
    return rows, rejected, reader


def times_s(header, *cells, **choices):
    text = f"id,lat,lon,{header}\n" + "".join(f"a,1.5,2.5,{cell}\n" for cell in cells)
    return [time_s for time_s, _, _ in read(text, **choices)[0]]


@pytest.mark.parametrize(
    ("header", "cells", "first_s"),
    [
        ("BaseDateTime", ["2030-01-01T00:01:30", "2030-01-01T00:00:00"], NEW_YEAR_S),
        ("time", ["2030-01-01T01:00:00+01:00", "2030-01-01T00:01:30Z"], NEW_YEAR_S),
        ("timestamp", [f"{NEW_YEAR_S:.0f}", f"{NEW_YEAR_S + 90:.0f}"], NEW_YEAR_S),
        ("time_ms", [f"{NEW_YEAR_S:.0f}000", f"{NEW_YEAR_S + 90:.0f}000"], NEW_YEAR_S),
        ("Date,Time", ["01/01/2030,00:00:00", "01/01/2030,00:01:30"], NEW_YEAR_S),
        ("lastcontact,time", ["500,1000", "900,1090"], 1000),
        ("date,time_s", ["2030-01-01,30", "2030-01-01,120"], NEW_YEAR_S + 30),
        ("time", ["0", "90"], 0),
        ("t_s", ["5", "95"], 5),
        ("time_ms", ["0", "90000"], 0),
        ("elapsed (min)", ["1", "2.5"], 60),
        ("hours", ["0", "0.025"], 0),
        ("UTC", ["12:00:00", "12:01:30"], 43_200),
    ],
)
def test_times_come_in_seconds_and_in_order(header, cells, first_s):
    assert times_s(header, *cells) == pytest.approx([first_s, first_s + 90], abs=1e-6, rel=0)


def test_the_whole_file_settles_the_order_of_day_and_month():
    days = ["01/12/2030 00:00", "01/13/2030 00:00"]
    assert times_s("time", *days) == [NEW_YEAR_S + 86_400 * day for day in (11, 12)]
    days = ["01/02/2030 00:00", "02/02/2030 00:00"]
    with pytest.raises(ProblemError, match="date_order"):
        times_s("time", *days)
    assert times_s("time", *days, date_order="day_first")[0] == NEW_YEAR_S + 86_400 * 31


def test_columns_of_times_that_differ_are_not_guessed_between():
    with pytest.raises(ProblemError, match="could each be the time"):
        times_s("received,reported", "1000,900", "1100,1000")
    assert times_s("received,reported", "1000,900", time_column="reported") == [900]


def test_a_workbook_gives_its_dates():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Name", "Time", "Latitude", "Longitude"])
    for minute in (0, 1):
        book.active.append(["Ferry", datetime(2030, 1, 1, 0, minute), 54.5, 10.25])
    book.save(content)
    rows = read(content.getvalue())[0]
    assert [row[:2] for row in rows] == [(NEW_YEAR_S, "Ferry"), (NEW_YEAR_S + 60, "Ferry")]


def test_every_row_counts_or_is_rejected_with_its_reason():
    rows, rejected, reader = read(
        "MMSI,time,LAT,LON,fade_db\n"
        "1,100,50.5,4.5,\n"
        "1,110,,,2\n"
        "1,120,91,181,\n"
        "1,130,50.6,4.5,wet\n"
        "1,140,north,4.5,\n"
        "1,soon,50.5,4.5,\n"
        ",150,50.5,4.5,\n"
        "1,160,50.5,,\n"
    )
    assert [values for _, _, values in rows] == [
        {"latitude_deg": 50.5, "longitude_deg": 4.5},
        {"attenuation_db": 2},
        {},
        {"latitude_deg": 50.6, "longitude_deg": 4.5},
    ]
    assert [(row.line, row.reason) for row in rejected] == [
        (6, "latitude 'north' is not an angle"),
        (7, "has no time that can be read"),
        (8, "has no id"),
        (9, "has no position: no longitude"),
    ]
    assert "1 row(s) have a bad cell for attenuation_db" in reader.warnings[0]
    assert "line 5" in reader.warnings[0]


def records():
    """Positions come only at the start, and fades only near the end."""
    for row in range(700):
        record = {"time": 1000 - row, "id": f"Señal\n{row % 7}" if row % 2 else f"t{row % 7}"}
        if row < 14:
            record |= {"lat": 40.5 + row, "lon": 2.5}
        elif row > 600:
            record["fade_db"] = row / 100
        yield record | ({"time": "late"} if row == 650 else {})


def as_csv():
    names = "time", "id", "lat", "lon", "fade_db"
    lines = (";".join(f'"{record.get(name, "")}"' for name in names) for record in records())
    return "A title\r\n" + ";".join(names) + "\r\n" + "\r\n".join(lines)


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", "about")
        archive.writestr("log.csv", content)
    return packed.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        as_csv().encode(),
        as_csv().encode("utf-8-sig"),
        as_csv().encode("utf-16"),
        as_csv().encode("cp1252"),
        gzip.compress(as_csv().encode()),
        zipped(as_csv()),
        "\n".join(map(json.dumps, records())).encode(),
        json.dumps(list(records()), indent=1).encode(),
    ],
    ids=["csv", "marked", "utf-16", "cp1252", "gzip", "zip", "lines", "json"],
)
def test_a_file_read_in_batches_gives_what_it_gives_whole(content, monkeypatch):
    rows, rejected, reader = read(content)
    assert (len(rows), len(rejected)) == (699, 1)
    monkeypatch.setattr(long_files, "START_OCTETS", 1024)
    monkeypatch.setattr(long_files, "BATCH_ROWS", 230)
    if not content.startswith(b"["):  # only a JSON array may be read whole
        monkeypatch.setattr(long_files, "MAX_UNPACKED_OCTETS", 0)
    in_batches = read(content)
    assert in_batches[:2] == (rows, rejected)
    assert in_batches[2].reading["ignored_columns"] == reader.reading["ignored_columns"] == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(as_csv().encode())[:-200], "is not a readable"),
        (as_csv().encode() + b"\r\n1;\xff;;;", "is not so throughout; pass encoding"),
    ],
    ids=["cut short", "two encodings"],
)
def test_damage_far_into_a_long_file_is_refused(content, message, monkeypatch):
    monkeypatch.setattr(long_files, "START_OCTETS", 1024)
    with pytest.raises(ProblemError, match=message):
        read(content)


def test_rows_that_share_a_line_all_count(monkeypatch):
    monkeypatch.setattr(long_files, "BATCH_ROWS", 3)
    point = '<wpt lat="1.5" lon="2.5"><time>2030-01-01T00:00:0{}Z</time><name>a</name></wpt>'
    rows, rejected, _ = read(f"<gpx>{''.join(map(point.format, range(8)))}</gpx>")
    assert ([row[0] - NEW_YEAR_S for row in rows], rejected) == (list(range(8)), [])


def test_altitudes_with_no_unit_are_read_one_way_throughout(monkeypatch):
    def log(*altitudes):
        rows = (f"a,{100 + k},1.5,2.5,{altitude}\n" for k, altitude in enumerate(altitudes))
        return "id,time,lat,lon,altitude\n" + "".join(rows)

    monkeypatch.setattr(long_files, "BATCH_ROWS", 2)
    monkeypatch.setattr(long_files, "_LEADING_ROWS", 1)
    assert not any("altitude_m" in values for _, _, values in read(log(0, 33_000, 900, 800))[0])
    with pytest.raises(ProblemError, match="pass altitude_unit"):
        read(log(0, 900, 33_000))
