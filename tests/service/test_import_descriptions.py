"""Tables in the descriptions of KML placemarks."""

from xml.sax.saxutils import escape

import pytest

from rrm_service.base.problems import ProblemError
from tests.files import SAMPLES, read

SITE = {"id": "site-1", "latitude_deg": 48.25, "longitude_deg": 11.5}
RATES = {"committed_bps": 20e6, "demand_bps": 50e6}
CIR, MIR = "CIR (Mbit/s)", "MIR (Mbit/s)"


def table(*rows, first="td"):
    tags = [first] + ["td"] * (len(rows) - 1)
    lines = ("".join(f"<{t}>{c}</{t}>" for c in row) for t, row in zip(tags, rows, strict=True))
    return "<table>" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>"


def placemark(description, more="<name>site-1</name>"):
    return (
        f"<kml><Placemark>{more}<description>{description}</description>"
        "<Point><coordinates>11.5,48.25</coordinates></Point></Placemark></kml>"
    )


PAIRS = table([CIR, 20], [MIR, 50])
ATTRIBUTES = table(
    ["FID", 0],
    ["Name", "Munich"],
    ["Latitude", 48.2],
    ["Longitude", 11.4],
    ["Priority", "&lt;Null&gt;"],
    ["CIR_Mbps", 20],
    ["MIR_Mbps", 50],
)
TABLES = {
    "names beside values": PAIRS,
    "nested, as by ArcGIS": '<html xmlns:fo="x"><head><META charset="UTF-8"></head><body>'
    f"{table(['Munich'], [ATTRIBUTES])}</body></html>",
    "headings for names and values": table(
        ["Field Name", "Field Value"], [CIR, 20], [MIR, 50], first="th"
    ),
    "other headings": table(["Item", "Setting"], [CIR, 20], [MIR, 50], first="th"),
    "a value that is like a name": table(["Type", "Terminal"], [CIR, 20], [MIR, 50]),
    "two names above values": table([CIR, MIR], [20, 50]),
    "names above values": table(["Sites"], ["Owner", "Region", CIR, MIR], ["A", "B", 20, 50]),
    "headings above values": table(["Owner", CIR, MIR], ["A", 20, 50], first="th"),
    "units in a third cell": table(["CIR", 20, "Mbit/s"], ["MIR", 50_000, "kbps"]),
    "units after values": table(["<b>CIR:</b>", "20&nbsp;Mbit/s"], [MIR, "50 Mbps"]),
    "side by side": table([CIR, 20, MIR, 50], ["Owner", "A", "Region", "B"]),
    "two tables": table([CIR, 20]) + "<p>and</p>" + table([MIR, 50]),
    "no closing tags": f"<TABLE border=1><TR><TH>{CIR}<TD>20<TR><TH>{MIR}<TD>50",
}


def test_a_description_gives_commitments_and_demands():
    imported = read((SAMPLES / "description-table.kml").read_bytes())
    assert imported["users"] == [
        SITE | RATES,
        {"id": "site-2", "latitude_deg": 41.5, "longitude_deg": 2.5}
        | {"committed_bps": 5e6, "demand_bps": 10e6},
    ]


@pytest.mark.parametrize("layout", TABLES)
def test_each_layout_gives_the_same_user(layout):
    for description in (f"<![CDATA[{TABLES[layout]}]]>", escape(TABLES[layout])):
        imported = read(placemark(description))
        assert imported["users"] == [SITE | RATES]
        assert imported["warnings"] == []


def test_a_table_may_be_part_of_the_xml():
    assert read(placemark(PAIRS))["users"] == [SITE | RATES]


def test_the_table_gives_the_id_only_where_the_placemark_has_none():
    described = table(["Terminal ID", "R&amp;D 7"], [CIR, 20])
    assert read(placemark(escape(described)))["users"][0]["id"] == "site-1"
    assert read(placemark(escape(described), more=""))["users"][0]["id"] == "R&D 7"


def test_what_is_not_read_is_reported():
    assert read(placemark("CIR is 20"))["reading"]["ignored_columns"] == ["description"]
    by_month = read(placemark(table(["Month", CIR], ["May", 20], ["June", 30], first="th")))
    assert by_month["users"] == [SITE]
    assert "a table that was not read" in by_month["warnings"][0]


def test_a_rate_that_differs_from_the_extended_data_is_refused():
    def with_data(rate):
        data = f'<ExtendedData><Data name="{CIR}"><value>{rate}</value></Data></ExtendedData>'
        return placemark(PAIRS, f"<name>site-1</name>{data}")

    assert read(with_data(20))["users"] == [SITE | RATES]
    with pytest.raises(ProblemError, match="pass committed_column"):
        read(with_data(30))
    assert read(with_data(30), committed_column=f"{CIR} 2")["users"] == [SITE | RATES]
