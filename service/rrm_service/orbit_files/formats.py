"""Tell an orbit file's format from its content, and name those that are not read."""

import re

from rrm_api.orbits import ORBIT_FORMATS
from rrm_service.importing.archives import Archive, Budget, gunzip
from rrm_service.importing.decoding import decode
from rrm_service.importing.source import refusal
from rrm_service.orbit_files import messages
from rrm_service.orbit_files.messages import Message

_MOST_LAYERS = 3  # of gzip and zip
_HEAD_CHARACTERS = 20_000
# Web pages and word processors put these in the place of spaces and minus signs.
_PASTED = str.maketrans(
    "\xa0\u2007\u2009\u202f\u2212\u2010\u2011\u2013", "    ----", "\u200b\ufeff"
)
_WEB_PAGE = r"(?i)\A<(!doctype html|html)"
_NOT_READ = {
    r"\A(#.*\n)*stk\.v\.": "an STK ephemeris or other STK file",
    r"\A#[a-d][PV ] ?\d{4} ": "an SP3 precise orbit",
    r"CCSDS_OPM_VERS|<(\w+:)?opm\b": "a CCSDS OPM, which holds one state and no path",
    r"CCSDS_OCM_VERS|<(\w+:)?ocm\b": "a CCSDS OCM",
    r"CCSDS_A[EPC]M_VERS|<(\w+:)?a[epc]m\b": "a CCSDS attitude message",
    r"CCSDS_CDM_VERS|<(\w+:)?cdm\b": "a CCSDS conjunction message",
    r"CCSDS_TDM_VERS|<(\w+:)?tdm\b": "a CCSDS tracking data message",
    r"\A(DAF/SPK|NAIF/DAF|DAFETF)": "a SPICE kernel",
    r"RINEX VERSION": "a RINEX file",
    r"\$\$SOE": "a JPL Horizons table",
    r"\A[Hh]1 CPF": "an ILRS prediction (CPF)",
    r"<Earth_(Explorer|Observation)_File": "an ESA Earth Explorer orbit file",
    r"ephemeris_start:": "a Modified ITC ephemeris",
    r"almanac for PRN": "a YUMA almanac",
    r"\A\x1f(\x9d|\ufffd)": "packed with compress (.Z)",
    _WEB_PAGE: "a web page",
}


def read_messages(content: bytes) -> list[Message]:
    """One or more."""
    text = decode(_unpacked(content), "")[0].translate(_PASTED).strip()
    lines = [line.strip() for line in text.splitlines()]
    found = _messages(text, lines) if lines else []
    if found:
        return found
    for pattern, name in _NOT_READ.items():
        if re.search(pattern, text[:_HEAD_CHARACTERS]):
            raise refusal(f"is {name}, and is not read; give {ORBIT_FORMATS}")
    raise refusal(f"holds no orbit in a format that is read; give {ORBIT_FORMATS}")


def _messages(text: str, lines: list[str]) -> list[Message]:
    if text.startswith("<") and not re.match(_WEB_PAGE, text):
        return messages.from_xml(text)
    if re.match(r"\{|\[\s*[\[{\]]", text):
        return messages.from_json(text)
    if any(line.startswith("CCSDS_OEM_VERS") for line in lines):
        return messages.from_oem_text(lines)
    if any(re.match(r"CCSDS_OMM_VERS *=|MEAN_MOTION *=", line) for line in lines):
        return messages.from_omm_text(lines)
    if re.search(r'(?i)(^|[,;\t])"?(MEAN_MOTION|TLE_LINE1)"?([,;\t]|$)', lines[0]):
        return messages.from_csv(lines)
    return messages.from_two_line_sets(lines)


def _unpacked(content: bytes) -> bytes:
    budget = Budget()
    for _ in range(_MOST_LAYERS):
        if content.startswith(b"\x1f\x8b"):
            content = gunzip(content, budget)
        elif content.startswith(b"PK\x03\x04"):
            archive = Archive(content, budget)
            if len(archive.names) != 1:
                raise refusal(f"is a zip archive of {len(archive.names)} files; send the orbit's")
            content = archive.read(archive.names[0])
    return content
