import io
import json
import random
import zipfile

import pytest

from rrm_service.base.problems import ProblemError
from rrm_service.cli import main
from tests.files import read, workbook
from tests.support import EXAMPLES, rates, user

USERS = [user("Zürich", 47.5, 8.25, demand_bps=12.5e6), user("007", -33.875, -70.625)]
CSV = "id,lat,lon,demand_mbps\nZürich,47.5,8.25,12.5\n007,-33.875,-70.625,\n"
ROWS = [
    ["id", "lat", "lon", "demand_mbps"],
    ["Zürich", 47.5, 8.25, 12.5],
    ["007", -33.875, -70.625],
]
RECORDS = [dict(zip(ROWS[0], row, strict=False)) for row in ROWS[1:]]


def geojson(**more):
    features = [
        {
            "type": "Feature",
            "id": record["id"],
            "properties": {"demand_mbps": record.get("demand_mbps"), "lat": 0, "lon": 0},
            "geometry": {"type": "Point", "coordinates": [record["lon"], record["lat"]]},
        }
        for record in RECORDS
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


SAME_USERS = {
    **{name: CSV.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{f"separator {mark!r}": CSV.replace(",", mark) for mark in ("\t", ";", "|", ", ", " ")},
    **{f"line end {end!r}": CSV.replace("\n", end) for end in ("\r\n", "\r", "\n\n,,,\n")},
    "decimal comma": "sep=;\n" + CSV.replace(",", ";").replace(".", ","),
    "quoted decimal comma": (
        'id,lat,lon,demand_kbps\nZürich,"47,5","8,25",12500\n007,"-33,875","-70,625"'
    ),
    "titles": "Fleet list, 2026\nlat, lon\n\n" + CSV,
    "hash": "# exported\n#" + CSV,
    "names": CSV.replace(
        "id,lat,lon,demand_mbps", "MMSI,LATITUDE1,Longitude (deg),Demand (Mbit/s)"
    ),
    "longitude first": (
        "lng,Lat,ID,demand_bps\n8.25,47.5,Zürich,1.25E+07\n-70.625,\u221233.875,007,N/A"
    ),
    "dms": "id;lat;lon;demand_mbps\nZürich;47°30′00″N;E 8 15;12.5\n007;33:52:30 s;70d37m30sW;",
    "signed dms": (
        "id,lat,lon,demand_mbps\nZürich,47°30'0\",8.25° East,12.5\n007,-33° 52.5',70-37-30 W"
    ),
    "parts": (
        "id,lat_deg,lat_min,NS,lon,lon_dir,demand_mbps\nZürich,47,30,N,8.25,E,12.5\n"
        "007,33,52.5,S,70.625,W"
    ),
    "west": "id,Lat (N),Lon (W),demand_mbps\nZürich,47.5,-8.25,12.5\n007,-33.875,70.625",
    "projected": (
        "X,Y,id,lat,lon,demand_mbps\n9e5,6e6,Zürich,47.5,8.25,12.5\n-7e6,-4e6,007,-33.875,-70.625"
    ),
    "wkt": "WKT,id,demand_mbps\nPOINT (8.25 47.5),Zürich,12.5\nPOINT(-70.625 -33.875),007",
    "pair": 'id,lat/lon,demand_mbps\nZürich,"47.5, 8.25",12.5\n007,"-33.875,-70.625"',
    "total": CSV + "Total,13.625,-62.375,12.5",
    "xlsx": workbook(notes=[["hello"]], fleet=[["Fleet"], [], *ROWS]),
    "json": json.dumps(RECORDS),
    "json with NaN": json.dumps([{"demand_mbps": float("nan")} | record for record in RECORDS]),
    "request": json.dumps({"satellite": {}, "users": USERS}).encode("utf-16"),
    "jsonl": "\r\n".join(map(json.dumps, RECORDS)),
    "geojson": geojson(),
}


@pytest.mark.parametrize("form", SAME_USERS)
def test_every_form_gives_the_same_users(form):
    assert read(SAME_USERS[form])["users"] == USERS


def test_it_says_what_it_used_and_ignored():
    imported = read(
        "Title\nName,origin_lat,lat,lon,alt_ft,Rain fade (dB),weight_kg\na,1,2,3,1000,2,9\n"
    )
    assert imported["users"] == [user("a", 2, 3, altitude_m=304.8, attenuation_db=2)]
    assert imported["reading"]["ignored_columns"] == ["origin_lat", "weight_kg"]
    assert {"field": "altitude_m", "column": "alt_ft", "unit": "ft"} in imported["reading"][
        "used_columns"
    ]
    assert imported["reading"]["header_line"] == 2


BY_NUMBER = {"latitude_column": "3", "longitude_column": "2"}


@pytest.mark.parametrize(
    ("content", "asked", "choices", "expected"),
    [
        ("a,11.5,48.1\n", "latitude_column", BY_NUMBER, {"latitude_deg": 48.1}),
        ("a;11,5;48,1\n", "latitude_column", BY_NUMBER, {"latitude_deg": 48.1}),
        ("id,x,y\na,11.5,48.1\n", "latitude_column", BY_NUMBER, {"longitude_deg": 11.5}),
        (
            "from_lat,to_lat,lon\n1,2,3\n",
            "latitude_column",
            {"latitude_column": "TO_LAT"},
            {"latitude_deg": 2},
        ),
        ("lat,lon,demand\n1,2,5\n", "rate_unit", {"rate_unit": "mbps"}, {"demand_bps": 5e6}),
        (
            'lat,lon,demand_kbps\n1.5,2,"1,500"\n',
            "decimal_mark",
            {"decimal_mark": "point"},
            {"demand_bps": 1.5e6},
        ),
        (
            "lat;lon;demand_kbps\n1,5;2;1.500\n",
            "decimal_mark",
            {"decimal_mark": "comma"},
            {"demand_bps": 1.5e6},
        ),
        (
            "id,lat,lon\nЮжный,53,27\n".encode("cp1251"),
            "encoding",
            {"encoding": "cp1251"},
            {"id": "Южный"},
        ),
        (workbook(a=ROWS, b=[ROWS[0], ROWS[2]]), "sheet", {"sheet": "b"}, {"id": "007"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_ambiguous_is_refused_until_it_is_chosen(content, asked, choices, expected):
    with pytest.raises(ProblemError, match=f"pass {asked}"):
        read(content)
    assert read(content, **choices)["users"][0].items() >= expected.items()


def test_every_bad_row_is_reported_with_its_line():
    imported = read(
        "mmsi,lat,lon,weight\n1,10,20\n2,,\n\n3,91,181\n4,5,181\n5,95,0\n"
        "6,48,1,11,5\n7,10E,3\n8,1,1,heavy\n9,4 61,1\n",
        mostly_rejected="read",
    )
    reasons = {report["line"]: report["reason"] for report in imported["rejected"]}
    words = "no position", "AIS", "AIS", "latitude_deg", "5 cells", "N and S", "minutes"
    assert list(reasons) == [3, 5, 6, 7, 8, 9, 11]
    assert imported["users"] == [user(1, 10, 20), user(8, 1, 1)]
    assert "line 10: 'heavy' is not a number" in imported["warnings"][0]
    assert all(word in reason for word, reason in zip(words, reasons.values(), strict=True))
    assert len(read("lat,lon\n1,181\n2,250\n")["users"]) == 2


def test_repeated_and_missing_ids():
    content = "id,lat,lon\na,1,1\n\n,2,2\na,3,3\n"
    imported = read(content)
    assert [entry["id"] for entry in imported["users"]] == ["a", "row-2", "a#3"]
    assert [report["line"] for report in imported["renamed"]] == [5]
    latest = read(content, repeated_ids="last")
    assert (latest["users"][-1], latest["rejected"][0]["line"]) == (user("a", 3, 3), 2)
    assert [entry["id"] for entry in read("name,lat,lon\nx,1,1\nx,2,2")["users"]] == [
        "row-1",
        "row-2",
    ]


def test_an_altitude_with_no_unit_is_never_taken_silently():
    assert "read in metres" in read("id,lat,lon,alt\na,1,1,300")["warnings"][0]
    assert "altitude_m" not in read("id,lat,lon,alt\na,1,1,33000")["users"][0]
    assert read("id,lat,lon,alt\na,1,1,33000", altitude_unit="ft")["users"][0][
        "altitude_m"
    ] == pytest.approx(10_058.4)


def test_files_that_cannot_be_read_say_why():
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(129 * 2**20))
    for content, message in [
        (bomb.getvalue(), "unpacks past the limit"),
        (workbook(a=ROWS)[:-40], "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        ("", "is empty"),
        ('id,lat,lon\n"a,1,2\nb,3.5,4.5\n', "line 2 opens a quote"),
        ('[{"lat": 1,', "not valid JSON"),
        (geojson(crs={"properties": {"name": "EPSG:3857"}}), "EPSG:3857"),
        ("lat,lon\n" + "1,1\n" * 200_001, "limit of 200,000 rows"),
    ]:
        with pytest.raises(ProblemError, match=message):
            read(content)


@pytest.mark.stress
def test_damaged_files_are_read_or_refused_cleanly():
    noise, refused = random.Random(0), 0
    for content in SAME_USERS.values():
        for _ in range(40):
            damaged = bytearray(content.encode() if isinstance(content, str) else content)
            for _ in range(3):
                at = noise.randrange(len(damaged))
                damaged[at : at + noise.randrange(4)] = noise.choice(
                    [b"", b'"', b",", b"\n", b"[", b"9e999", b"\xff"]
                )
            try:
                assert read(bytes(damaged))["users"]
            except ProblemError:
                refused += 1
    assert refused > 100


def test_the_route(client):
    files = {"file": ("any name.txt", CSV.encode())}
    response = client.post("/v1/users/imports", files=files, data={"demand_column": "none"})
    assert response.json()["users"] == [user("Zürich", 47.5, 8.25), USERS[1]]
    assert client.post("/v1/users/imports", json={}).status_code == 415
    assert (
        "did you mean"
        in client.post("/v1/users/imports", files=files, data={"lat_column": "1"}).text
    )


def test_plan_from_a_file_and_from_its_own_export(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert (
        main(["plan", str(EXAMPLES / "system.json"), "--users", str(EXAMPLES / "terminals.csv")])
        == 0
    )
    assert "Demand (Mbit/s) as demand_bps" in capsys.readouterr().out
    assert main(["export", "plan.json", "--format", "users"]) == 0
    assert main(["plan", "--users", "users.csv", "--longitude-deg", "10", "-o", "again.json"]) == 0
    first, again = (
        json.loads((tmp_path / name).read_text()) for name in ("plan.json", "again.json")
    )
    assert rates(again) == rates(first) == pytest.approx(dict.fromkeys(rates(first), 50e6))
