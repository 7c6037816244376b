"""The column form through the client that openapi-python-client generates."""

import sys

from generated import AuthenticatedClient, models
from generated.api.columns import (
    create_evaluation_in_columns,
    create_plan_in_columns,
    export_telecommands_in_columns,
    update_plan_in_columns,
)
from generated.api.conversions import convert_from_columns, convert_to_columns

client = AuthenticatedClient(
    sys.argv[1], token="secret", raise_on_unexpected_status=True, timeout=60
)
array = models.AntennaArray(columns=34, rows=34, spacing_wavelengths=2.4)
request = models.ColumnPlanRequest(
    satellite=models.Satellite(longitude_deg=10),
    payload=models.Payload(frequency_hz=20e9, symbol_rate_baud=500e6, rf_power_w=2000, array=array),
    users=models.UserColumns(id=["munich"], latitude_deg=[48.1], longitude_deg=[11.6]),
)
first = create_plan_in_columns.sync(client=client, body=request)
far = models.UserColumns(id=["far"], latitude_deg=[0], longitude_deg=[-170])
change = models.ColumnUpdateRequest(plan=first, upsert=far)
plan = update_plan_in_columns.sync(client=client, body=change)
asked = models.ColumnEvaluationRequest(plan=plan)
users = create_evaluation_in_columns.sync(client=client, body=asked).users
assert users.snir_db[1] is None
difference = models.ColumnTelecommandRequest(plan=plan, previous_plan=first)
upload = export_telecommands_in_columns.sync(client=client, body=difference)
assert upload.payload.read(2) == b"\x18\x01"
objects = convert_from_columns.sync(client=client, body=models.ColumnDocuments(plan=plan))
assert convert_to_columns.sync(client=client, body=objects).plan == plan
print(round(users.rate_bps[0]), objects.plan.users[0].id, users.unserved_reason[1])
