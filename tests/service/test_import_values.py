"""Optional values, repeated ids, and files with many bad rows."""

import datetime

import pytest

from rrm_api import ImportRequest, User
from rrm_service.base.problems import ProblemError
from rrm_service.importing.fields import OPTIONAL
from tests.files import SAMPLES, positions, read, workbook
from tests.support import user


def stored(name, **choices):
    return read((SAMPLES / name).read_bytes(), **choices)


def test_every_optional_field_of_a_user_can_be_read_and_chosen():
    needed = {name for name, field in User.model_fields.items() if field.is_required()}
    assert {known.name for known in OPTIONAL.values()} == User.model_fields.keys() - needed
    assert {f"{role}_column" for role in OPTIONAL} <= ImportRequest.model_fields.keys()


def test_tonnage_is_not_g_over_t():
    imported = stored("gross-tonnage.csv")
    assert imported["users"] == [user(111000001 + k, 36 + k, 18) for k in range(3)]
    assert "gross tonnage" in imported["warnings"][0]
    for header, value, expected in [
        ("mmsi,GT", "24", None),
        ("id,G/T", '"45,000"', None),
        ("id,gt", "499", None),
        ("id,GT", "18.5", 18.5),
        ("mmsi,G/T", "18.5", 18.5),
        ("mmsi,GT (dB/K)", "18.5", 18.5),
    ]:
        (entry,) = read(f"lat,lon,{header}\n1,2,a,{value}")["users"]
        assert entry.get("g_over_t_db_k") == expected, header


@pytest.mark.parametrize("name", ["return-cir.csv", "upstream-mir.csv"])
def test_the_return_link_s_rate_is_left_with_a_warning(name):
    imported = stored(name)
    assert imported["users"] == [user("A", 48.1, 11.6)]
    assert "return link" in imported["warnings"][0]


@pytest.mark.parametrize(
    "header",
    [
        "lat,lon,Return MIR (kbps),Forward MIR (kbps)",
        "lat,lon,MIR kbps UL,MIR kbps DL",
        "lat,lon,MIR U/L (kbps),MIR (kbps)",
        "lat,lon,inroute_mir_kbps,outroute_mir_kbps",
        ",,Return,Forward\nlat,lon,MIR (kbps),MIR (kbps)",
        "lat,lon,MIR (kbps),\n,,Up,Down",
        "lat,lon,RTN MIR,FWD MIR\ndeg,deg,kbps,kbps",
    ],
)
def test_the_forward_link_s_rate_is_read(header):
    assert read(f"{header}\n1,2,512,2048")["users"] == [user("row-1", 1, 2, demand_bps=2048e3)]


def test_rows_for_the_return_link_have_no_rate():
    content = "lat,lon,{},mir_kbps\n1,2,{},512\n1,2,{},2048"
    for cells, first in [(("Link", "Return", "Forward"), None), (("Status", "up", "down"), 512e3)]:
        users = read(content.format(*cells))["users"]
        assert [entry.get("demand_bps") for entry in users] == [first, 2048e3]


def test_a_bad_optional_cell_costs_only_its_value():
    imported = stored("altitude-sentinel.csv")
    assert [entry.get("altitude_m") for entry in imported["users"]] == [520, None, None]
    assert "2 user(s) were kept without altitude_m" in imported["warnings"][0]
    imported = stored("altitude-ground.json")
    assert imported["users"][0] == user("A", 51.5, -0.5)
    assert "'ground'" in imported["warnings"][1]
    imported = read("id,lat,lon,mir_mbps,cir_mbps,weight,fade\na,1,2,5,9,0,3\nb,1,2,tbd,9,2,-1")
    assert imported["users"] == [
        user("a", 1, 2, demand_bps=5e6, committed_bps=9e6, attenuation_db=3),
        user("b", 1, 2, committed_bps=9e6, weight=2),
    ]
    assert len(imported["warnings"]) == 3


def test_a_mostly_rejected_file_is_refused_with_the_commonest_reason():
    content = "lat,lon\n1,1\n,\t5\n95,1\n96,1\n"
    with pytest.raises(ProblemError, match=r"3 of its 4 rows.*\(2 of them\).*line 4: latitude_deg"):
        read(content)
    assert len(read(content, mostly_rejected="read")["rejected"]) == 3
    assert len(read("lat,lon\n1,1\n95,1")["users"]) == 1
    assert len(read("id,lat,lon\n" + "a,1,1\n" * 9, repeated_ids="first")["users"]) == 1


def test_newest_goes_by_time_and_last_warns():
    imported = stored("newest-first.csv", repeated_ids="newest")
    assert (positions(imported), imported["warnings"]) == ([(36, 18)], [])
    assert imported["rejected"][0]["line"] == 3
    assert imported["reading"]["used_columns"][-1]["column"] == "timestamp"
    assert "not the newest" in stored("newest-first.csv", repeated_ids="last")["warnings"][0]
    assert stored("nested-mmsi.jsonl", repeated_ids="last")["users"] == [
        user(111000001, 36.2, 18.3)
    ]


@pytest.mark.parametrize(
    ("header", "newer", "older"),
    [
        ("BaseDateTime", "2030-01-01T09:00:00Z", "2030-01-01T10:00:00+02:00"),
        ("time_utc", "2030-01-01 09:00:00.500000001 +0000 UTC", "2030-01-01 09:00:00.1 +0000 UTC"),
        ("TSTAMP", "2030-01-10 09:00:00 GMT", "2030-01-09 10:00:00 GMT"),
        ("Timestamp", "01/02/2030 00:00:00", "31/01/2030 23:59:59"),
        ("Timestamp", "2/1/2030 0:00", "1/31/2030 23:59"),
        ("Timestamp", "01/02/2030 1:00 PM", "01/02/2030 12:30 AM"),
        ("Last Seen", "1-Feb-2030 08:00", "31-Jan-2030 09:00"),
        ("received", '"Fri, 01 Feb 2030 08:00:00 -0300"', '"Fri, 01 Feb 2030 10:00:00 +0000"'),
        ("t", "1000000000", "999999999"),
        ("epoch", "1893456001", "1893456000000"),
        ("time", "20300102", "20300101235959"),
        ("time", "20300102_000000", "20300101_235959"),
        ("Date,Time", "2030-01-02,01:00", "2030-01-01,23:00"),
        ("Date,Time", "02.01.2030,10:00", "02.01.2030,9:00"),
        ("Date,Time", "20300102,10000", "20300101,230000"),
        ("ETA,time", "2030-01-01,2030-01-02", "2030-02-01,2030-01-01"),
        ("timestamp,timestampExternal", "1,1893456061000", "59,1893456059000"),
        ("date,datetime", "2030-01-01,2030-01-01 10:00", "2030-01-01,2030-01-01 09:00"),
        ("time", "2030-01-01", "soon"),
    ],
)
def test_newest_in_every_notation(header, newer, older):
    for rows in ((f"a,1,1,{newer}", f"a,2,2,{older}"), (f"a,2,2,{older}", f"a,1,1,{newer}")):
        content = "\n".join([f"id,lat,lon,{header}", *rows])
        assert positions(read(content, repeated_ids="newest")) == [(1, 1)]


def test_newest_in_a_workbook():
    rows = [["a", day, day, datetime.datetime(2030, 1, day)] for day in (2, 10, 9)]
    content = workbook(a=[["id", "lat", "lon", "Date"], *rows])
    assert positions(read(content, repeated_ids="newest")) == [(10, 10)]


@pytest.mark.parametrize(
    ("header", "first", "second", "choices"),
    [
        ("x", "2030-01-02", "2030-01-01", {"time_column": "x"}),
        ("x,y", "2030-01-01,10:00", "2030-01-01,09:00", {"time_column": "x,y"}),
        ("date", "01/02/2030", "02/01/2030", {"date_order": "day_first"}),
        ("time,updated", "2030-01-02,2030-01-01", "2030-01-01,2030-01-02", {"time_column": "time"}),
    ],
)
def test_newest_never_guesses(header, first, second, choices):
    content = f"id,lat,lon,{header}\na,1,1,{first}\na,2,2,{second}"
    with pytest.raises(ProblemError, match=f"pass {next(iter(choices))}"):
        read(content, repeated_ids="newest")
    assert positions(read(content, repeated_ids="newest", **choices)) == [(1, 1)]
