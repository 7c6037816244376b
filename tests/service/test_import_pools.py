"""The column of pools."""

import datetime
import io
import json

import pytest
import shapefile

from rrm_service.base.problems import ProblemError
from rrm_service.cli import main
from rrm_service.importing.reader import import_changes
from rrm_service.importing.source import ChangesRequest
from tests.files import WGS84, ods, positions, read, workbook, xls, zipped
from tests.support import request, run, run_bytes, user

NAMES = ["id", "lat", "lon", "pool"]
SITES = [("a", 1, 2, "007"), ("b", 3, 4, "10 Mbps"), ("c", 5, 6, "")]
USERS = [user("a", 1, 2, pool="007"), user("b", 3, 4, pool="10 Mbps"), user("c", 5, 6)]
ROWS = [NAMES, *SITES]
PLACEMARK = (
    "<Placemark><name>{0}</name>%s<Point><coordinates>{2},{1}</coordinates></Point></Placemark>"
)


def each(template):
    return "".join(template.format(*site) for site in SITES)


def as_kml(inner):
    return f"<kml>{each(PLACEMARK % inner)}</kml>"


def as_shapefile():
    streams = {ending: io.BytesIO() for ending in ("shp", "shx", "dbf")}
    with shapefile.Writer(**streams) as writer:
        writer.field("ID", "C", 9)
        writer.field("POOL_NAME", "C", 9)
        for name, latitude, longitude, pool in SITES:
            writer.point(longitude, latitude)
            writer.record(name, pool)
    return zipped({f"a.{end}": part.getvalue() for end, part in streams.items()} | {"a.prj": WGS84})


FORMS = {
    "csv": "id,lat,lon,pool\n" + each("{0},{1},{2},{3}\n"),
    "xlsx": workbook(a=ROWS),
    "xls": xls(ROWS),
    "ods": ods(ROWS),
    "json": json.dumps(USERS),
    "json in columns": json.dumps({name: cells for name, *cells in zip(*ROWS, strict=True)}),
    "jsonl, nested": each('{{"id": "{0}", "lat": {1}, "lon": {2}, "pool": {{"id": "{3}"}}}}\n'),
    "geojson": each(
        '{{"geometry": {{"type": "Point", "coordinates": [{2}, {1}]}}, "id": "{0}", '
        '"properties": {{"pool": "{3}"}}}}\n'
    ),
    "kml": as_kml('<ExtendedData><Data name="Pool"><value>{3}</value></Data></ExtendedData>'),
    "kml, described": as_kml(
        "<description><table><tr><td>Pool:</td><td>{3}</td></tr></table></description>"
    ),
    "gpx": "<gpx>"
    + each(
        '<wpt lat="{1}" lon="{2}"><name>{0}</name>'
        "<extensions><x:pool>{3}</x:pool></extensions></wpt>"
    )
    + "</gpx>",
    "shapefile": as_shapefile(),
}


def pools(imported):
    return [entry.get("pool") for entry in imported["users"]]


def pool_columns(imported):
    return [
        used["column"] for used in imported["reading"]["used_columns"] if used["field"] == "pool"
    ]


def changes(content, **choices):
    return import_changes(ChangesRequest(file=content.encode(), **choices))


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_pools(form):
    imported = read(FORMS[form])
    assert (imported["users"], imported["warnings"]) == (USERS, [])
    assert len(pool_columns(imported)) == 1


@pytest.mark.parametrize(
    "name",
    ["Pool", "pool_id", "PoolName", "Pool No.", "Service Pool", "Bandwidth pool ID", "BW_POOL"],
)
def test_a_pools_column_is_known_by_its_name_and_is_never_the_id(name):
    imported = read(f"{name},lat,lon\nGold,1,2\nSilver,3,4")
    assert imported["users"] == [
        user("row-1", 1, 2, pool="Gold"),
        user("row-2", 3, 4, pool="Silver"),
    ]
    assert pool_columns(imported) == [name]


@pytest.mark.parametrize(
    "name", ["Group", "Customer", "Fleet", "IP Pool", "Pool size", "Pool 2", "name"]
)
def test_a_vaguer_name_is_read_only_by_choice(name):
    content = f"id,lat,lon,{name}\na,1,2,Gold"
    assert pools(read(content)) == [None]
    assert (
        pools(read(content, pool_column=name)) == pools(read(content, pool_column="4")) == ["Gold"]
    )


def test_the_best_name_is_read_and_equal_ones_must_agree():
    content = "id,lat,lon,Pool Name,Pool ID,Pool\na,1,2,Gold,17,"
    assert pools(read(content)) == ["17"]
    assert pools(read(content, pool_column="none")) == [None]
    with pytest.raises(ProblemError, match="could each be the pool"):
        read("id,lat,lon,Pool,POOL\na,1,2,Gold,Silver")


def test_ids_stay_text():
    ids = ["007", "1.500", "1,500", "1e3", "7.0", "Zürich  Süd"]
    imported = read("id;lat;lon;pool\n" + "".join(f"{k};1,5;2;{x}\n" for k, x in enumerate(ids)))
    assert (pools(imported), imported["warnings"]) == (ids, [])
    for book in (lambda rows: workbook(a=rows), xls, ods):
        assert pools(read(book([NAMES, ["a", 1, 2, 7.0], ["b", 1, 2, 0]]))) == ["7", "0"]


def test_only_a_blank_is_no_pool():
    imported = read("id,lat,lon,pool\na,1,2, \nb,1,2,NA\nc,1,2")
    assert pools(imported) == [None, "NA", None]
    assert "'NA' in 'pool' (column 4), first on line 3" in imported["warnings"][0]


@pytest.mark.parametrize(
    ("cell", "words"), [("x" * 129, "at most 128"), (datetime.date(2030, 1, 2), "is not text")]
)
def test_a_bad_cell_is_reported_and_its_user_kept(cell, words):
    imported = read(workbook(a=[NAMES, ["a", 1, 2, cell], ["b", 1, 2, "Gold"]]))
    assert pools(imported) == [None, "Gold"]
    (warning,) = imported["warnings"]
    assert "1 user(s) were kept without pool" in warning
    assert words in warning


def test_another_alphabet_needs_its_encoding():
    content = "id,lat,lon,pool\na,1,2,Флот".encode("cp1251")
    with pytest.raises(ProblemError, match="pass encoding"):
        read(content)
    assert pools(read(content, encoding="cp1251")) == ["Флот"]


def test_yes_or_no_is_no_pool():
    imported = read("id,lat,lon,pool\na,1,2,Yes\nb,1,2,no")
    assert pools(imported) == [None, None]
    assert "only yes or no" in imported["warnings"][0]


@pytest.mark.parametrize(("name", "choices"), [("pool", {}), ("group", {"pool_column": "group"})])
def test_a_pool_is_no_part_of_a_position(name, choices):
    for cell in ("S", "W", "30", "48.1 11.6"):
        for content in (f"lat,{name},lon\n1,{cell},2", f"lat,lon,{name}\n1,2,{cell}"):
            imported = read(content, **choices)
            assert (positions(imported), pools(imported)) == ([(1, 2)], [cell])
    with pytest.raises(ProblemError, match="no column is clearly the latitude"):
        read(f"id,{name}\na,POINT (1 2)", **choices)


def test_a_whole_pools_rate_is_not_each_terminals():
    content = "id,lat,lon,Pool,Pool CIR (Mbps),MIR (Mbps)\na,1,2,Gold,500,5"
    imported = read(content)
    assert imported["users"] == [user("a", 1, 2, pool="Gold", demand_bps=5e6)]
    assert "a whole pool's rate" in imported["warnings"][0]
    assert read(content, committed_column="5")["users"][0]["committed_bps"] == 5e8


@pytest.mark.parametrize("pool", ["Priority", "Pool 1", "Service Pool", "Acme US"])
def test_no_row_of_changes_is_taken_for_a_header(pool):
    expected = [{"id": name, "pool": pool} for name in ("site", "b")]
    rows = f"site,{pool}\nb,{pool}\n"
    assert changes(f"id,pool\n{rows}")["users"] == expected
    assert changes(f"serial,pool\n{rows}", id_column="serial")["users"] == expected


def test_the_word_alone_makes_no_file_of_changes():
    assert changes("Pool:,Gold\nid,lat,lon,place\na,1,2,Town Pool") is None


def test_exported_pools_are_read_back():
    ids = ["=1+1", " padded ", "007"]
    users = [user(k, k, 10, pool=pool) for k, pool in enumerate(ids)] + [user("free", 5, 10)]
    made = run("create_plan", request(users) | {"pools": [{"id": pool} for pool in ids]})
    assert pools(read(run_bytes("export_users", {"plan": made}))) == [*ids, None]


def test_the_command_plans_a_file_with_its_pools_or_without(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "users.csv").write_text(FORMS["csv"])
    (tmp_path / "system.json").write_text(json.dumps(request([])))
    (tmp_path / "pools.json").write_text('[{"id": "007"}, {"id": "10 Mbps"}]')
    command = ["plan", "system.json", "--users", "users.csv"]
    (tmp_path / "other.json").write_text('[{"id": "other"}]')
    assert main([*command, "--pools", "other.json"]) != 0
    assert "'007' is not the id of any of the pools" in capsys.readouterr().err
    for flags, expected in [
        (["--pools", "pools.json"], ["007", "10 Mbps", None]),
        (["--pools", "pools.json", "--pool-column", "none"], [None] * 3),
        ([], [None] * 3),
    ]:
        assert main(command + flags) == 0
        assert pools(json.loads((tmp_path / "plan.json").read_text())) == expected
