"""Formats other than text tables, and archives around them."""

import bz2
import gzip
import io
import json
import lzma
import random
import tarfile

import pytest
import shapefile

from rrm_service.base.problems import Kind, ProblemError
from rrm_service.cli import main
from tests.files import SAMPLES, WGS84, gpx, kml, ods, read, shapefile_parts, workbook, xls, zipped
from tests.support import user

SITES = [("Zürich", 47.5, 8.25), ("007", -33.875, -70.625)]
USERS = [user(*site) for site in SITES]
NAMES = ["id", "lat", "lon"]
ROWS = [NAMES, *SITES]
CSV = "id,lat,lon\nZürich,47.5,8.25\n007,-33.875,-70.625\n"
FORMS = {
    "csv": CSV.encode(),
    "xlsx": workbook(a=ROWS),
    "xls": xls([["Sites"], [], *ROWS]),
    "ods": ods(ROWS),
    "kml": kml(SITES).encode(),
    "kml in utf-16": kml(SITES).encode("utf-16"),
    "kml in latin-1": ('<?xml version="1.0" encoding="ISO-8859-1"?>' + kml(SITES)).encode(
        "latin-1"
    ),
    "kml as kmz": zipped({"doc.kml": kml(SITES), "files/pin.png": b"\x89PNG"}),
    "gpx": gpx(SITES).encode(),
    "shapefile": zipped(shapefile_parts(SITES)),
    "shapefile in cp1252": zipped(shapefile_parts(SITES, "cp1252")),
    "shapefile in cp850": zipped(shapefile_parts(SITES, "cp850") | {"sites.cpg": "OEM 850"}),
    "json arrays": json.dumps(ROWS).encode(),
    "json from pandas": json.dumps({"columns": NAMES, "index": [0, 1], "data": SITES}).encode(),
    "json from ERDDAP": json.dumps({"table": {"columnNames": NAMES, "rows": SITES}}).encode(),
    "json from Socrata": json.dumps(
        {"meta": {"view": {"columns": [{"id": 1, "name": name} for name in NAMES]}}, "data": SITES}
    ).encode(),
    "json after a status": json.dumps(
        [{"ERROR": False}, [dict(zip(NAMES, site, strict=True)) for site in SITES]]
    ).encode(),
    "jsonl arrays": "\n".join(map(json.dumps, ROWS)).encode(),
}


def with_clutter(content):
    return zipped({"d/sites": content, "__MACOSX/d/._sites": b"\0", "README.txt": "Hello"})


@pytest.mark.parametrize("wrap", [bytes, gzip.compress, with_clutter])
@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_users(form, wrap):
    imported = read(wrap(FORMS[form]))
    assert (imported["users"], imported["reading"]["format"]) == (USERS, form.split()[0])


@pytest.mark.parametrize("ending", ["csv.gz", "csv.zip", "kml", "kmz"])
def test_stored_files(ending):
    assert read((SAMPLES / f"sites.{ending}").read_bytes())["users"] == [user("A", 48.1, 11.6)]


def test_arrays_with_no_names_need_their_columns_numbered():
    content = (SAMPLES / "state-arrays.json").read_bytes()
    with pytest.raises(ProblemError, match=r"pass latitude_column.*aaa001"):
        read(content)
    imported = read(content, id_column="1", longitude_column="6", latitude_column="7")
    assert imported["users"] == [user("aaa001", 48.1, 11.6)]


def test_an_archive_of_several_tables_needs_a_member():
    content = zipped({"licence.csv": "lat,lon\n1,1", "data/site.csv": CSV})
    with pytest.raises(ProblemError, match=r"pass member.*data/site\.csv"):
        read(content)
    assert read(content, member="SITE.csv")["users"] == USERS


def test_placemarks():
    imported = read(
        """<kml><Folder><name>Sites</name>
        <Placemark><name>a</name><LookAt><longitude>9</longitude></LookAt><gx:x/>
          <ExtendedData><Data name="MIR (Mbps)"><value>5</value></Data>
            <SchemaData><SimpleData name="lat_dir">S</SimpleData></SchemaData></ExtendedData>
          <Point><altitudeMode>absolute</altitudeMode><coordinates> 2, 1, 300
          </coordinates></Point></Placemark>
        <Placemark><name>b</name><MultiGeometry><Point><coordinates>4,3,50</coordinates></Point>
          </MultiGeometry></Placemark>
        <Placemark><name>c</name><LineString><coordinates>1,1 2,2</coordinates></LineString>
        </Placemark><NetworkLink/></Folder></kml>"""
    )
    assert imported["users"] == [user("a", 1, 2, altitude_m=300, demand_bps=5e6), user("b", 3, 4)]
    assert [(r["line"], "LineString" in r["reason"]) for r in imported["rejected"]] == [(9, True)]
    assert "links to other files" in imported["warnings"][0]


def test_waypoints():
    track = '<trk><trkseg><trkpt lat="5" lon="5"/></trkseg></trk>'
    imported = read(f'<gpx><wpt lon="2" lat="1"><ele>30</ele><name>a</name></wpt>{track}</gpx>')
    assert imported["users"] == [user("a", 1, 2, altitude_m=30)]
    assert "tracks" in imported["warnings"][0]
    with pytest.raises(ProblemError, match="no waypoints; it has tracks"):
        read(f"<gpx>{track}</gpx>")


def test_a_deleted_record_shifts_no_names():
    parts = shapefile_parts([("gone", 1, 1), *SITES])
    parts["sites.dbf"] = parts["sites.dbf"].replace(b" gone", b"*gone")
    assert read(zipped(parts))["users"] == USERS


def test_a_projected_shapefile_is_read_only_by_its_table():
    streams = {ending: io.BytesIO() for ending in ("shp", "shx", "dbf")}
    with shapefile.Writer(**streams) as writer:
        writer.field("LAT", "N", 10, 4)
        writer.field("LON", "N", 10, 4)
        writer.point(50, 60)
        writer.record(47.5, 8.25)
    parts = {f"a.{ending}": stream.getvalue() for ending, stream in streams.items()}
    content = zipped(parts | {"a.prj": f'PROJCS["WGS_1984_UTM_Zone_32N",{WGS84}]'})
    with pytest.raises(ProblemError, match="UTM_Zone_32N"):
        read(content)
    imported = read(content, latitude_column="LAT", longitude_column="LON")
    assert imported["users"] == [user("row-1", 47.5, 8.25)]
    assert "no .prj" in read(zipped(parts))["warnings"][0]


@pytest.mark.stress
def test_the_unpacking_limit_holds_for_every_wrapping():
    half = gzip.compress(bytes(65 * 2**20), compresslevel=1)
    for content in (
        half * 2,
        zipped({"a.csv.gz": half, "padding.bin": bytes(65 * 2**20)}),
        ods([[1]], repeats=3000),
    ):
        with pytest.raises(ProblemError, match="unpacks past the limit") as caught:
            read(content)
        assert caught.value.kind == Kind.BODY_TOO_LARGE


def tar():
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return stream.getvalue()


REFUSED = {
    "PDF": b"%PDF-1.7",
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "tar archive": tar(),
    "Parquet": b"PAR1\x15\x04",
    "GeoPackage": b"SQLite format 3\0" + bytes(52) + b"GPKG",
    "one part of a shapefile": shapefile_parts(SITES)["sites.shp"],
    "dBASE": shapefile_parts(SITES)["sites.dbf"],
    "Word document": zipped({"word/document.xml": "", "[Content_Types].xml": ""}),
    "HTML": "<!DOCTYPE html><html><br>",
    "GML": '<?xml version="1.0"?><wfs:FeatureCollection/>',
    "NMEA sentences": "!AIVDM,1,1,,A,100000000000000000000000000,0*27\n",
    "defines entities": '<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>',
    "not valid XML": kml(SITES)[:-9],
    "not a readable gzip": gzip.compress(CSV.encode())[:-9],
    "too large": ods([[1]], repeats=16_000),
    "times over": gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"")))),
}


@pytest.mark.parametrize("name", REFUSED)
def test_other_files_are_refused_by_name(name):
    with pytest.raises(ProblemError, match=name):
        read(REFUSED[name])


def test_damaged_files_are_read_or_refused_cleanly():
    noise, refused = random.Random(0), 0
    parts = shapefile_parts(SITES)

    def damaged(content):
        at = noise.randrange(len(content))
        return content[:at] + noise.choice([b"", b"<", b"[", b"\xff", b"9e999"]) + content[at + 1 :]

    files = [damaged(FORMS[form]) for form in FORMS for _ in range(3 if form in "xls ods" else 25)]
    for name in ["sites.shp", "sites.dbf"] * 50:
        files.append(zipped(parts | {name: damaged(parts[name])}))
    for content in files:
        try:
            assert read(content)["users"]
        except ProblemError:
            refused += 1
    assert refused > 100


def test_the_command_names_the_flag_to_pass(tmp_path, capsys):
    path = tmp_path / "sites.zip"
    path.write_bytes(zipped({"a.csv": CSV, "b.kml": kml(SITES[:1])}))
    assert main(["import", str(path), "-o", "-"]) != 0
    assert "pass --member" in capsys.readouterr().err
    assert main(["import", str(path), "--member", "b.kml", "-o", "-"]) == 0
    assert json.loads(capsys.readouterr().out)["users"] == USERS[:1]


@pytest.mark.parametrize(
    "text",
    [
        "id  lat [deg ]  lon (deg)  CIR (Mbit/s)\na  48.25  11.5  20\n",
        "# id lat lon cir_mbps\na 48.25\t11.5 20\n",
        "# id lat lon cir_mbps\n1 a 48.25 11.5 20\n",
    ],
)
def test_a_header_between_spaces_lines_up_with_its_columns(text):
    assert read(text)["users"] == [
        {"id": "a", "latitude_deg": 48.25, "longitude_deg": 11.5, "committed_bps": 20e6}
    ]
