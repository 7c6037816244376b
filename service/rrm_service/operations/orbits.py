"""Read an orbit file."""

import orjson

import rrm_core as core
from rrm_api import OrbitImportRequest
from rrm_core.checking import orbit_warnings
from rrm_service.base.stages import stage
from rrm_service.documents.plan_writer import written
from rrm_service.orbit_files.reader import read_orbit_file


def import_orbit(request: OrbitImportRequest) -> bytes:
    period = None
    if request.start_time is not None:
        period = core.Validity(start_time=request.start_time, duration_s=request.duration_s)
    elif request.duration_s:
        raise core.InputError("start_time", "is required with duration_s")
    with stage("parse"):
        file = read_orbit_file(request.file, request.object, request.ut1_utc_s)
        found = file.during(period)
    with stage("write"):
        return orjson.dumps(
            {
                "orbit": written(found.orbit),
                "object": file.name,
                "reading": found.reading,
                "warnings": found.warnings + orbit_warnings(found.orbit, period),
            }
        )
