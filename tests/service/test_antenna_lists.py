"""Lists of elements and beams, as spreadsheets and scripts write them."""

import gzip

import pytest

from rrm_service.antenna_files.lists import read_beams, read_elements
from rrm_service.antenna_files.reading import Reading
from tests.files import workbook, zipped

TEN_MM_HZ = 29.9792458e9
ROWS = [(x, y, 0.5 + x / 100) for x in (-25, 0, 25) for y in (-12.5, 12.5)]
ELEMENTS = [
    pytest.approx({"x_wavelengths": x / 10, "y_wavelengths": y / 10, "amplitude": amplitude})
    for x, y, amplitude in ROWS
]
SHEET = [["Feed array"], ["X (mm)", "Y (mm)", "Amplitude"], *ROWS]


def text(header="x_mm,y_mm,amplitude", row="{},{},{}", end=""):
    return "\n".join([header, *(row.format(*cells) for cells in ROWS), end])


def elements(content, reading=None):
    content = content.encode() if isinstance(content, str) else content
    return read_elements(content, TEN_MM_HZ, reading)


FILES = {
    "titles": "Feed array, issue 2\nx, y in the aperture's plane\n\n" + text(),
    "many comments": "# a note on x, y\n" * 150 + text("# x_mm y_mm amp", "{}\t{} {}"),
    "units below": text("X,Y,Amplitude\n[mm],[mm],"),
    "units twice": text("x_mm,y_mm,amplitude\nmm,mm,-"),
    "units between spaces": text("X [mm]   Y [mm]   Amplitude\n" + "-" * 30, "  {}  {}  {}"),
    "decimal commas": text("x in mm;y in mm;amplitude", "{};{};{}").replace(".", ","),
    "units in cells": text(row="{} mm,{}mm,{}"),
    "other columns": text("serial,x_mm,y_mm,amplitude,weight_g,status", "7,{},{},{},80,OK"),
    "a level z": text("Pos X (mm),Pos Y (mm),Pos Z (mm),amplitude", "{},{},40,{}"),
    "utf-16": text().encode("utf-16"),
    "gzip": gzip.compress(text().encode()),
    "a workbook": workbook(Horn=[["theta_deg", "gain_dbi"], [0, 18]], Feeds=SHEET),
}
TOTALS = {
    "labelled": text("name,x_mm,y_mm,amplitude", "E,{},{},{}", "Total (6),0,0,3"),
    "averages": text("name,x_mm,y_mm,amplitude", "E,{},{},{}", "Mean,0,0,0.5"),
    "a count": text("name,x_mm,y_mm,amplitude", "E,{},{},{}", "Count,6,6,6"),
    "in French": text("nom,x_mm,y_mm,amplitude", "E,{},{},{}", "Somme,0,0,3"),
    "unlabelled": text(end="0,0,3"),
    "with no position": text(end=",,3"),
    "a note": text(end="Source: the range, by laser tracker, in May, at 20 C"),
}


@pytest.mark.parametrize("form", FILES)
def test_each_form_gives_the_same_elements(form):
    reading = Reading()
    assert elements(FILES[form], reading) == ELEMENTS
    assert reading.warnings == reading.skipped == []


@pytest.mark.parametrize("form", TOTALS)
def test_a_last_row_that_is_no_element_is_skipped_and_reported(form):
    reading = Reading()
    assert elements(TOTALS[form], reading) == ELEMENTS
    assert [note[:7] for note in reading.skipped] == ["line 8:"]


def test_a_last_element_at_the_centre_is_not_taken_for_totals():
    assert len(elements(text("name,x_mm,y_mm", "E,{},{}", "E,0,0"))) == 7
    assert len(elements(text("name,x_mm,y_mm", "E,{},{}", ",0,0"))) == 6
    assert len(elements(text("name,x_mm,y_mm", "E,{},{}", ",50,0"))) == 7


def test_columns_that_are_not_read_are_listed():
    reading = Reading(ignore_columns=["Power"])
    assert elements(text("id,x_mm,y_mm,amp,power", "a,{},{},{},2"), reading) == ELEMENTS
    assert reading.ignored == ["id", "power"]


def test_a_bare_phase_is_in_degrees_only_where_it_cannot_be_in_radians():
    def phases(*values, **choices):
        reading = Reading(**choices)
        rows = "".join(f"{k},0,{value}\n" for k, value in enumerate(values))
        read = elements(f"x_mm,y_mm,phase\n{rows}", reading)
        return [element["phase_deg"] for element in read], len(reading.warnings)

    assert phases(0, 0) == ([0, 0], 0)
    assert phases(2, -3) == ([2, -3], 1)
    assert phases(4.5, -3.5) == ([4.5, -3.5], 1)
    assert phases(0.5, 6, phase_unit="deg") == ([0.5, 6], 0)
    assert phases(0.5, phase_unit="rad") == ([pytest.approx(28.64789)], 0)
    with pytest.raises(ValueError, match="pass --phase-unit"):
        phases(0.5, 6)


REFUSED = {
    "'z_mm' varies by 0.5 wavelengths": "x_mm,y_mm,z_mm\n0,0,0\n25,0,5",
    "--ignore-antenna-column 'status'": "x_mm,y_mm,status\n0,0,ok\n25,0,failed",
    "--ignore-antenna-column 'Taper \\(dB\\)'": "x_mm,y_mm,Taper (dB)\n0,0,-3",
    "name the column amplitude_db": "x_mm,y_mm,amplitude\n0,0,-3",
    "line 3: x_wavelengths is ''": "id,x_mm,y_mm\na,0,0\nb,,\nc,25,0",
    "decimals or thousands": "x_mm\ty_mm\n900\t0\n1,260\t0",
    "no column x_wavelengths": "x_furlongs,y_mm\n0,0",
    "line 2: is a comment": "id,x_mm,y_mm\n#1,0,0\n#2,25,0",
    "pass --elements-sheet with one of": workbook(Flight=SHEET, Spare=SHEET),
    "unpack it": zipped({"a.csv": text(), "b.csv": text()}),
    "is JSON": '[{"x": 0, "y": 0}]',
    "is a PDF": "%PDF-1.7",
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_would_be_a_guess_is_refused(words):
    with pytest.raises(ValueError, match=words):
        elements(REFUSED[words])


def test_beams_are_never_renumbered_silently():
    beams = [{"u": 0.1, "v": 0}, {"u": 0, "v": 0.2}]
    assert read_beams(b"On board\nbeam,u,v,region\n0,.1,0,east\n1,0,.2,north\n") == beams
    with pytest.raises(ValueError, match="name it beam_index"):
        read_beams(b"beam,u,v\n1,.1,0\n0,0,.2\n")
