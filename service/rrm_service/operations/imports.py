"""Read a file of terminals."""

import orjson

from rrm_api import User
from rrm_api.columns import ColumnImportRequest
from rrm_api.conversion import columns_of
from rrm_api.imports import ImportRequest
from rrm_service.base.stages import stage
from rrm_service.importing.reader import import_file


def import_users(request: ImportRequest) -> bytes:
    with stage("parse"):
        imported = import_file(request)
    with stage("write"):
        if isinstance(request, ColumnImportRequest):
            imported["users"] = columns_of(imported["users"], User)
        return orjson.dumps(imported)
