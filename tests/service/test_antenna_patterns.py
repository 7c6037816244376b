"""One lopsided horn, as each simulator writes it."""

import math

import numpy as np
import pytest

from rrm_core import AntennaArray
from rrm_service.antenna_files.patterns import read_pattern
from rrm_service.antenna_files.reading import Reading

ARRAY = AntennaArray(columns=8, rows=8, spacing_wavelengths=2.4)
THETAS, PHIS, GHZ = (0, 4, 8, 12), (0, 90, 180, 270), (18, 20, 22)
THROUGH_AXIS = (-12, -8, -4, *THETAS)
DIRECTIONS = [(theta, phi) for phi in PHIS for theta in THETAS]


def horn_at(u, v, ghz=20):
    return 18.2 + 20 * math.log10(ghz / 20) - 80 * u**2 - 50 * v**2 + 3 * u + 2 * v


def horn(theta, phi, ghz=20):
    sine, turn = math.sin(math.radians(theta)), math.radians(phi)
    return horn_at(sine * math.cos(turn), sine * math.sin(turn), ghz)


def ratio(*direction):
    return 10 ** (horn(*direction) / 10)


def lines(header, rows, separator=","):
    return "\n".join([header, *(separator.join(map(str, row)) for row in rows), ""])


def long(header, cells, separator=","):
    return lines(header, (cells(*direction) for direction in DIRECTIONS), separator)


def hfss_wide(quantities, thetas=THROUGH_AXIS):
    cuts = [(name, ghz, phi) for name in quantities for ghz in GHZ for phi in (0, 90)]
    names = (
        f"\"{name} [] - $gap='2mm' Freq='{ghz}GHz' Phi='{phi}deg'\"" for name, ghz, phi in cuts
    )
    rows = ([t, *(quantities[name](t, phi, ghz) for name, ghz, phi in cuts)] for t in thetas)
    return lines(",".join(['"Theta [deg]"', *names]), rows)


def cst(name, unit, gain):
    header = (
        f"Theta [deg.]  Phi   [deg.]  Abs({name})[{unit:6}]   Abs(Cross)[{unit:6}]  "
        f"Phase(Cross)[deg.]  Abs(Copol)[{unit:6}]  Phase(Copol)[deg.]  Ax.Ratio[{unit:6}]  \n"
    )
    return long(header + "-" * 99, lambda t, p: (f"  {t}", p, gain(t, p), 0, 0, 1, 0, 0, ""), "   ")


def feko(frequencies_ghz=GHZ, result="Gain"):
    text = "##File Type: Far field\n##File Format: 8\n** Written by: the solver\n"
    names = ["Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)"]
    names += [f"{result}({part})" for part in ("Theta", "Phi", "Total")]
    for ghz in frequencies_ghz:
        text += (
            f"\n#Request Name: FarField1\n#Frequency:   {ghz * 1e9:.8E}\n#No. of Theta Samples: 4\n"
            f"#No. of Phi Samples: 4\n#Result Type: {result}\n#No. of Header Lines: 1\n"
        )
        rows = ((f"  {t:.8E}", p, 1, 0, 0, 0, 3, -99, horn(t, p, ghz)) for t, p in DIRECTIONS)
        text += lines("#" + "".join(f'     "{name}"' for name in names), rows, "    ")
    return text


def field(gain_dbi):
    size = 10 ** (gain_dbi / 20)
    return f" {0.6 * size:.10E} 0.0 0.0 {0.8 * size:.10E}\n"


def grasp_cuts(phis, gain=horn):
    return "".join(
        f"Field data in cuts\n -12.0 4.0 7 {phi} 3 1 2\n"
        + "".join(field(gain(theta, phi)) for theta in THROUGH_AXIS)
        for phi in phis
    )


def grasp_grid(kind=7):
    text = f"Field data in grid\nFREQUENCIES [GHz]:\n 18.0 20.0\n 22.0\n++++\n1\n3 3 2 {kind}\n"
    sets = (
        "0 0 270 12\n4 4 0\n" + "".join(field(horn(t, p, ghz)) for t in THETAS for p in PHIS)
        for ghz in GHZ
    )
    return text + "0 0\n" * 3 + "".join(sets)


def read(text, number=None, **choices):
    reading = Reading(**{"frequency_hz": 20e9} | choices)
    table, how = read_pattern(text.encode(), number, False, reading, ARRAY)
    return table, " ".join([how, *reading.warnings])


def assert_is(table, gain=horn, within_db=1e-3):
    expected = [[gain(theta, phi) for theta in table["theta_deg"]] for phi in table["phi_deg"]]
    assert np.array(table["gain_dbi"]) == pytest.approx(np.array(expected), abs=within_db)


FILES = {
    "HFSS, long": lines(
        '"Freq [MHz]","Phi [deg]","Theta [deg]","dB(DirTotal) []","dB(RealizedGainTotal) []"',
        ((1000 * g, p, t, 19, horn(t, p, g)) for g in GHZ for t, p in DIRECTIONS),
    ),
    "HFSS, linear": long("Phi[deg],Theta[deg],GainTotal", lambda t, p: (p, t, ratio(t, p))),
    "HFSS, wide": hfss_wide({"dB(GainLHCP)": lambda *_: -9, "dB(GainTotal)": horn}),
    "HFSS, wide and linear": hfss_wide({"mag(GainTotal)": ratio}),
    "HFSS, two components": hfss_wide(
        {"GainRHCP": lambda *at: 0.9 * ratio(*at), "GainLHCP": lambda *at: 0.1 * ratio(*at)}
    ),
    "HFSS, theta to 360": hfss_wide({"dB(GainTotal)": horn}, (*THETAS, 348, 352, 356, 360)),
    "HFSS, a column for each theta": lines(
        "Phi [deg]," + ",".join(f"dB(GainTotal) [] - Theta='{t}deg'" for t in THETAS),
        ([p, *(horn(t, p) for t in THETAS)] for p in PHIS),
    ),
    "radians": long(
        "θ (rad),φ (rad),Gain (dBi)",
        lambda t, p: (round(math.radians(t), 3), round(math.radians(p), 3), horn(t, p)),
    ),
    "wide, by hand": lines(
        "Horn 3, measured\ntheta_deg,gain_dbi_phi_0,gain_dbi_phi_90",
        ((t, horn(t, 0), horn(t, 90)) for t in THROUGH_AXIS),
    ),
    "seven columns": long(
        "theta phi gain_dbi a b c d", lambda t, p: (t, p, horn(t, p), 3, 1, 2, 0), " "
    ),
    "CST": cst("Grlz", "dBi", horn),
    "CST, linear": cst("Dir.", "", ratio),
    "FEKO": feko(),
    "FEKO, directivity": feko([20], "Directivity").replace("\n", "\r\n"),
    "GRASP cuts": grasp_cuts([0, 90]),
    "GRASP grid": grasp_grid(),
}


@pytest.mark.parametrize("form", FILES)
def test_each_form_gives_the_horn_at_the_payloads_frequency(form):
    table, said = read(FILES[form])
    assert (table["theta_deg"], table["phi_deg"]) == (list(THETAS), list(PHIS))
    assert_is(table)
    assert "Pass" not in said


@pytest.mark.parametrize("form", ["HFSS, long", "HFSS, wide", "FEKO", "GRASP grid"])
def test_another_frequency_may_be_chosen_and_is_warned_of(form):
    table, said = read(FILES[form], 3)
    assert_is(table, lambda theta, phi: horn(theta, phi, 22))
    assert "frequency 3 of 3 at 22 GHz" in said
    assert "the payload's frequency is 20 GHz" in said
    with pytest.raises(ValueError, match="1 is 18 GHz, 2 is 20 GHz"):
        read(FILES[form], 20)


def test_a_uv_grid_with_short_rows_and_an_offset_centre_is_cut_through_the_axis():
    text = "++++\n1\n1 3 2 1\n2 -1\n-0.25 -0.2 0.21 0.22\n47 43 1\n"
    for row in range(43):
        v = 0.01 * (row - 21)
        columns = [k for k in range(47) if math.hypot(0.01 * (k - 23), v) < 0.215]
        text += f"{columns[0] + 1} {len(columns)}\n"
        text += "".join(field(horn_at(0.01 * (k - 23), v)) for k in columns)
    table, _ = read(text)
    assert 11 < table["theta_deg"][-1] < 12.2
    assert_is(table, within_db=0.01)


@pytest.mark.parametrize("lopsided", ["east", "north"])
def test_three_cuts_are_mirrored_about_their_plane_of_symmetry(lopsided):
    def gain(theta, phi):
        u, v = theta * math.cos(math.radians(phi)), theta * math.sin(math.radians(phi))
        return (
            18
            - 0.02 * u**2
            - 0.01 * v**2
            - 1e-3 * (u * v) ** 2
            + 0.05 * (u, v)[lopsided == "north"]
        )

    table, said = read(grasp_cuts([0, 45, 90], gain))
    assert table["phi_deg"] == list(range(0, 360, 45))
    assert_is(table, gain)
    assert "mirrored" in said


@pytest.mark.parametrize("phis", [(0, 45, 90), (0, 45, 90, 135, 180), (-90, -45, 0, 45, 90)])
def test_a_quadrant_or_a_half_is_mirrored(phis):
    def gain(theta, phi):
        return 18 - theta * (0.2 + 0.1 * math.sin(math.radians(2 * phi)) ** 2)

    rows = ((t, p, gain(t, p)) for t in THETAS for p in phis)
    table, _ = read(lines("theta,phi,gain_dbi", rows))
    assert table["phi_deg"] == list(range(0, 360, 45))
    assert_is(table, gain)


def test_a_field_on_any_scale_is_read_once_its_unit_and_peak_are_given():
    text = long("Theta [deg],Phi [deg],rETotal [mV]", lambda t, p: (t, p, 7 * ratio(t, p) ** 0.5))
    with pytest.raises(ValueError, match="pass --pattern-column"):
        read(text)
    with pytest.raises(ValueError, match="pass --pattern-unit"):
        read(text, gain_column="rETotal")
    assert_is(read(text, gain_column="rETotal", gain_unit="field", peak_dbi=18.2)[0])


WARNED = {
    "states no unit and was read in dBi": "theta,gain\n0,18\n12,15",
    "only the rhcp component": hfss_wide({"dB(GainRHCP)": horn}),
    "the first was read": grasp_cuts([0, 90, 0, 90]),
    "If it is relative, pass --pattern-peak-dbi": "theta,gain_dbi\n0,9\n12,7",
    "peaks at theta 90": "theta,gain_dbi\n0,-5\n90,18",
}
REFUSED = {
    "--pattern-unit linear": "theta,gain_dbi\n0,66\n12,29",
    "looks normalised.*also pass --pattern-unit": "theta,gain\n0,1\n12,0.44",
    "18.6 dB under.*--pattern-peak-dbi": "theta,dB10normalize(GainTotal)\n0,0\n12,-3",
    "never negative; pass --pattern-unit dbi": "theta,GainTotal\n0,18\n60,-3",
    "pass --pattern-angle-unit": "theta,gain_dbi\n0,18\n0.21,15",
    "could each be the gain": "theta,gain_dbi,Gain (dB)\n0,18,17\n12,15,14",
    "several patterns at 20 GHz; pass --pattern-frequency": feko([20, 20]),
    "promises 4 by 4 directions, and its table has 15": feko([20]).rstrip().rpartition("\n")[0],
    "has no column gain_dbi": feko(result="RCS"),
    "is a GRASP grid with IGRID 4": grasp_grid(4),
    "the file ends first": grasp_grid()[:1000],
    "CST far-field source": "// CST Farfield Source File\n\n// Version:\n3.0\n",
    "HFSS's fields": "0 180 181\r\n0 360 361\r\nFrequencies 1\r\nFrequency 2e10\r\n",
}


@pytest.mark.parametrize("words", WARNED)
def test_what_is_doubtful_is_warned_of(words):
    assert words in read(WARNED[words])[1]


@pytest.mark.parametrize("words", REFUSED)
def test_what_is_wrong_or_would_be_a_guess_is_refused(words):
    with pytest.raises(ValueError, match=words):
        read(REFUSED[words])


def test_a_peak_is_not_set_on_gains_that_may_be_linear():
    with pytest.raises(ValueError, match="states no unit"):
        read("theta,gain\n0,1\n12,0.1", peak_dbi=18)
    table, _ = read("theta,gain\n0,1\n12,0.1", peak_dbi=18, gain_unit="linear")
    assert table["gain_dbi"] == [[18, 8]]
