"""Orbit files as operators have them, through the command and the route."""

import csv
import gzip
import io
import json
import zipfile

import numpy as np
import pymap3d
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrm_api import ImportedOrbit
from rrm_service.base.problems import ProblemError
from rrm_service.cli import main
from tests.orbits import after, imported, lines_of, oem_text, oem_xml, omm_of, segment, tags
from tests.support import ROOT, request, run, user

FILES = ROOT / "tests" / "fixtures" / "orbits"
ARRAY = {"columns": 12, "rows": 12, "spacing_wavelengths": 0.9}
SYSTEM = request([user("t1", -0.1, 10.4)], payload={"array": ARRAY}) | {"satellite": {}}
# Latitude, longitude and height in km, from Skyfield.
GEO = 0.0622, 10.2386, 35_768.79
RIGHT = [
    ("fleet.xml", "DEMO-1", "2026-03-02T00:05:00Z", GEO),
    ("fleet.xml", "2026-900a", "2026-03-02T00:05:00Z", GEO),
    ("coarse.oem", "", "2026-03-02T00:35:00Z", (-9.607, 28.6045, 551.62)),
    ("inertial.oem", "", "2026-03-02T00:05:00Z", GEO),
    ("elements.json", "", "2026-03-02T00:05:00Z", GEO),
    ("elements.xml", "90002", "2026-03-02T00:05:00Z", GEO),
    ("group.tle", "demo-1", "2026-03-02T00:05:00Z", GEO),
    ("group.tle", "090002", "2026-03-02T00:05:00Z", GEO),
    ("history.tle", "", "2026-03-02T00:05:00Z", GEO),
    ("orbit.oem.gz", "", "2026-03-02T00:45:00Z", (0.0641, 10.2467, 35_769.13)),
    ("burn.oem", "", "2026-03-02T00:02:10Z", (47.9823, -94.0654, 551.22)),
    ("gap.oem", "", "2026-03-02T00:02:10Z", (47.9823, -94.0654, 551.22)),
    ("pasted.tle", "", "2026-03-02T00:05:00Z", GEO),
    ("ut1.tle", "", "2021-01-01T01:00:00Z", (0.0545, 69.1432, 35_769.53)),
]


def command(tmp_path, name, start, *flags, verb="plan"):
    (system := tmp_path / "system.json").write_text(json.dumps(SYSTEM))
    orbit = ["--orbit", str(FILES / name), "--start-time", start, "--duration-s", "1"]
    return main([verb, str(system), *orbit, *flags, "-o", str(tmp_path / "out")])


def distance_m(made, place):
    satellite, (latitude_deg, longitude_deg, height_km) = made["satellite"], place
    right_m = pymap3d.geodetic2ecef(latitude_deg, longitude_deg, 1e3 * height_km)
    return np.linalg.norm(np.subtract(satellite["track"][0]["position_m"], right_m))


@pytest.mark.parametrize(("name", "wanted", "start", "place"), RIGHT)
def test_the_satellite_is_where_skyfield_has_it(tmp_path, name, wanted, start, place):
    assert command(tmp_path, name, start, "--object", wanted) == 0
    assert distance_m(json.loads((tmp_path / "out").read_text()), place) < 100
    for period in ({}, {"start_time": start}):
        found = imported((FILES / name).read_bytes(), object=wanted, **period)
        ImportedOrbit.model_validate_json(json.dumps(found))
        sky = {"satellite": {"orbit": found["orbit"]}, "validity": {"start_time": start}}
        assert distance_m(run("create_plan", SYSTEM | sky), place) < 100


@pytest.mark.parametrize(
    ("name", "start", "said"),
    [
        (
            "fleet.xml",
            "02T00:05",
            "2 satellites; pass --object with one of 'DEMO-1 (2026-900A)', 'DEMO-2",
        ),
        ("group.tle", "02T00:05", "holds 3 satellites; pass --object"),
        ("velocity.oem", "02T00:09", "the velocities from 2026-03-02T00:08:00Z"),
        (
            "xp.tle",
            "03T00:00",
            "column 63 of its first line says ephemeris type 4, which is SGP4-XP",
        ),
        ("table.txt", "02T00:45", "give a CCSDS OEM in text or XML, an OMM"),
        ("decayed.tle", "12T00:00", "the satellite has decayed"),
        ("gap.oem", "02T00:30", "from 2026-03-02T00:07:00Z to 2026-03-02T00:50:00Z"),
        ("burn.oem", "02T00:11", "is outside the orbit's states"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, capsys, name, start, said):
    assert command(tmp_path, name, f"2026-03-{start}:00Z") == 1
    assert said in capsys.readouterr().err


def test_a_pass_crosses_the_joint_of_two_segments(tmp_path):
    steps = "--duration-s", "400", "--pass-s", "1200"
    assert command(tmp_path, "segments.oem", "2026-03-02T00:20:00Z", *steps, verb="pass") == 0
    assert len(list((tmp_path / "out").glob("plan-*.json"))) == 3


def test_an_update_takes_an_orbit_file_and_its_error(tmp_path, capsys):
    assert command(tmp_path, "pasted.tle", "2026-03-02T00:04:59Z") == 0
    flags = ["--orbit", str(FILES / "group.tle"), "--object", "DEMO-1", "--orbit-error-m", "2000"]
    assert main(["update", str(tmp_path / "out"), "--next", *flags, "-o", str(tmp_path / "u")]) == 0
    later = json.loads((tmp_path / "u").read_text())
    assert distance_m(later, GEO) < 100
    assert 2000 < later["satellite"]["track_error_m"] < 2300
    assert "DEMO-1 (90002): a two-line set of 2026-03-02" in capsys.readouterr().out
    assert main(["update", str(tmp_path / "out"), "--object", "DEMO-1"]) == 1
    assert "--object needs --orbit" in capsys.readouterr().err


def omm_text(*sets):
    units = {"MEAN_MOTION": " [rev/day]", "INCLINATION": " [deg]"}
    lines = (
        f"{key} = {value}{units.get(key, '')}"
        for each in sets
        for key, value in ({"CCSDS_OMM_VERS": "2.0"} | each).items()
    )
    return "COMMENT a = b\r\n" + "\r\n".join(lines)


def omm_xml(*sets):
    def one(keys):
        head = {key: keys[key] for key in ("OBJECT_NAME", "OBJECT_ID", "REF_FRAME")}
        data = tags({"meanElements": tags({k: x for k, x in keys.items() if k not in head})})
        return tags(
            {"omm": tags({"body": tags({"segment": tags({"metadata": tags(head), "data": data})})})}
        )

    return tags({"ndm": "".join(map(one, sets))})


def omm_csv(*sets):
    table = csv.DictWriter(out := io.StringIO(), list(sets[0]), quoting=csv.QUOTE_ALL)
    table.writeheader()
    table.writerows(sets)
    return "\ufeff" + out.getvalue()


def omm_json_of_text(*sets):
    more = {"DECAY_DATE": None, "RCS_SIZE": "LARGE", "TLE_LINE0": "0 X"}
    return json.dumps([{key: str(value) for key, value in each.items()} | more for each in sets])


def omm_json_lines(*sets):
    return "\n".join(json.dumps({"data": {k.lower(): x for k, x in s.items()}}) for s in sets)


def zipped(text):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("orbit", text)
    return out.getvalue()


OMM_FORMS = [omm_text, omm_xml, omm_csv, omm_json_of_text, omm_json_lines]
PACKINGS = [str.encode, lambda x: gzip.compress(x.encode()), zipped, lambda x: x.encode("utf-16")]


@pytest.mark.parametrize("written", OMM_FORMS)
@pytest.mark.parametrize("packed", PACKINGS)
def test_every_form_of_omm_gives_the_nearest_set_of_the_satellite(written, packed):
    wanted, other = omm_of("medium"), omm_of("low", "DEMO-2", number=90002)
    newer = wanted | {"EPOCH": "2021-003T00:00:00", "MEAN_ANOMALY": 1.0}
    content = packed(written(other, wanted, newer).replace("\ufeff", "", packed is PACKINGS[-1]))
    found = imported(content, object="DEMO-1", start_time=after(3600))
    assert found["object"] == "DEMO-1 (90001)"
    numbers = {key: x for key, x in wanted.items() if isinstance(x, float) and x}
    assert {key: found["orbit"]["omm"][key] for key in numbers} == pytest.approx(numbers)
    newest = imported(content, object="90001")
    assert newest["orbit"]["omm"]["EPOCH"] == "2021-01-03T00:00:00"
    assert newest["warnings"] == ["The newest of 2 sets was taken. Pass start_time for another."]


def three_lines(*satellites):
    return "\n".join(
        "\n".join([name, *lines_of("low", number, anomaly_deg)])
        for name, number, anomaly_deg in satellites
    )


def test_satellites_are_told_apart():
    catalogue = three_lines(("0 ALPHA", 100_001, 1.0), ("ALPHA B ", 5, 2.0), ("2", 7, 3.0))
    for wanted, number in (("alpha", 100_001), ("A0001", 100_001), ("00005", 5), ("2", 7)):
        assert f"({number})" in imported(catalogue, object=wanted)["object"]
    with pytest.raises(
        ProblemError, match=r"no satellite 'ALP'; pass object with one of 'ALPHA \("
    ):
        imported(catalogue, object="ALP")
    launched_together = three_lines(("ONE", 99_999, 1.0), ("TWO", 99_999, 2.0))
    with pytest.raises(ProblemError, match="holds 2 satellites"):
        imported(launched_together, object="99999")
    assert imported(launched_together, object="ONE")["orbit"]["tle"][1][43:51].strip() == "1.0000"


def test_a_satellite_may_be_renamed_and_another_may_be_damaged():
    first = omm_of("low", "OBJECT A")
    renamed = first | {"OBJECT_NAME": "DEMO-1", "EPOCH": "2021-01-02T00:00:00"}
    found = imported(json.dumps([first, renamed]), object="21900A")
    assert found["object"] == "DEMO-1 (90001)"
    assert "['DEMO-1', 'OBJECT A'] share a number" in found["warnings"][0]
    history = [first, first | {"EPHEMERIS_TYPE": 4}, first | {"EPOCH": "?"}]
    found = imported(json.dumps(history), start_time=after(0))
    assert "A set was left out: item 3" in found["warnings"][0]
    damaged = omm_of("low", "DEMO-2", number=2) | {"EPOCH": "?", "MEAN_MOTION": "fast"}
    assert imported(json.dumps([damaged, first]), object="90001")["orbit"]["omm"]


LOW = omm_of("low")
STATES = oem_text(segment("low", [0, 60, 120]))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("stk.v.11.0\nBEGIN Ephemeris\n", "an STK ephemeris"),
        ("#dP2021  1  1  0  0  0.00000000      96 ORBIT IGS14 HLM  IGS\n", "an SP3 precise orbit"),
        ("CCSDS_OPM_VERS = 2.0\nX = 1\n", "a CCSDS OPM"),
        (oem_xml(segment("low", [0])).replace("oem", "opm"), "a CCSDS OPM"),
        ("<!DOCTYPE html><html><p>Log in", "a web page"),
        (b"DAF/SPK \x00\x02\xff", "a SPICE kernel"),
        ("", "holds no orbit"),
        ("No GP data found", "holds no orbit"),
        ("[]", "holds no orbit"),
        ('[{"MEAN_MOTION": 1', "not valid JSON"),
        (gzip.compress(STATES.encode(), mtime=0)[:-20], "gzip"),
        (lines_of("low")[0], "lacks one of its two lines"),
        ("\n".join(" ".join(x.split()) for x in lines_of("low")), "with every space as it was"),
        ("\n".join(x[:-1] + "x" for x in lines_of("low")), "line 1 of the element set has a bad"),
        (json.dumps(LOW | {"DECAY_DATE": "2021-06-01"}), "DECAY_DATE is 2021-06-01"),
        (json.dumps(LOW | {"BTERM": 0.01}), "SGP4-XP"),
        (json.dumps(LOW | {"REF_FRAME": "EME2000"}), "REF_FRAME is 'EME2000'"),
        (json.dumps(LOW | {"INCLINATION": "nan"}), "INCLINATION is 'nan'"),
        (omm_text({"EPOCH": LOW["EPOCH"], "MEAN_ELEMENT_THEORY": "DSST"}), "only SGP4 is read"),
        (STATES.replace("ITRF2020", "RTN"), "REF_FRAME 'RTN' is not read"),
        (STATES.replace("T00:02:00", "T00:00:30"), "line 11 is earlier"),
        (oem_text(segment("low", [0, 60], offset_m=1e10)), "in km and km/s"),
        (oem_text(segment("low", [0, 60], INTERPOLATION_DEGREE=99)), "must be from 1 to 31"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_other_files_are_refused_by_name(content, said):
    with pytest.raises(ProblemError, match=said):
        imported(content)


def test_a_long_file_needs_a_period(monkeypatch):
    monkeypatch.setattr("rrm_service.orbit_files.ephemerides.MAX_STATES", 100)
    content = oem_text(segment("medium", 60 * np.arange(200)))
    with pytest.raises(ProblemError, match=r"has 200 states, .* pass start_time"):
        imported(content)
    assert len(imported(content, start_time=after(3000), duration_s=60)["orbit"]["states"]) < 100


def test_the_route_takes_a_form(client):
    files = {"file": (FILES / "group.tle").read_bytes()}
    empty = dict.fromkeys(("start_time", "duration_s", "ut1_utc_s"), "")
    answer = client.post("/v1/orbits/imports", files=files, data=empty | {"object": "DEMO-2"})
    assert answer.json()["object"] == "DEMO-2 (90040)"
    for data, field in (({}, "object"), ({"start_time": "soon"}, "start_time")):
        refused = client.post("/v1/orbits/imports", files=files, data=data)
        assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, field)


SOUND = [STATES, oem_xml(segment("geo", [0, 60], "TOD")), three_lines(("A", 1, 1.0))]
SOUND += [written(LOW) for written in OMM_FORMS]


@settings(max_examples=400)
@given(
    st.sampled_from(SOUND),
    st.floats(0, 1),
    st.integers(0, 12),
    st.sampled_from(["", "\n", "0", "9", "-", "e99", "nan", " ", "=", "<", '"', "\0", "é", "٣"]),
)
@pytest.mark.stress
def test_a_damaged_file_is_read_or_refused_but_never_fails(text, where, lost, put):
    at = int(where * len(text))
    try:
        found = imported(text[:at] + put + text[at + lost :], start_time=after(30))
    except ProblemError as refusal:
        assert refusal.kind.status == 422  # noqa: PT017
    else:
        sky = {
            "satellite": {"orbit": found["orbit"]},
            "validity": {"start_time": after(30).isoformat()},
        }
        assert run("create_plan", SYSTEM | sky)["satellite"]["track"]
