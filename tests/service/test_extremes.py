"""Every number at the edge of what the schema allows gives a plan or a named refusal."""

import json
import random

import pytest

from rrm_api import Evaluation, Plan, PlanRequest
from rrm_service.base.problems import ProblemError
from tests.support import request, run, run_bytes, user

SCHEMAS = PlanRequest.model_json_schema()["$defs"]


def _edges(model):
    for name, field in SCHEMAS[model]["properties"].items():
        field = field.get("anyOf", [field])[0]
        yield from ((name, field[bound]) for bound in ("minimum", "maximum") if bound in field)


@pytest.mark.filterwarnings("error")
@pytest.mark.stress
def test_numbers_at_their_limits():
    noise, planned = random.Random(0), 0
    for _ in range(150):
        users = [
            user(k, noise.gauss(0, 3), noise.gauss(10, 3)) for k in range(noise.choice([1, 3, 12]))
        ]
        options = {"sharing": noise.choice(["auto", "none"])}
        document = request(users, superframe={"frames": 3}, terminal={}, link={}, options=options)
        parts = {name.title(): part for name, part in document.items() if name != "users"}
        parts |= {"AntennaArray": document["payload"]["array"], "User": users[0]}
        for model in noise.choices([*parts, "User", "User", "Payload"], k=4):
            parts[model].update([noise.choice(list(_edges(model)))])
        try:
            plan = json.loads(run_bytes("create_plan", document))
        except ProblemError:
            continue
        Plan.model_validate(plan)
        evaluation = run("create_evaluation", {"plan": plan, "compare": ["qvd", "vdi", "mmse"]})
        assert Evaluation.model_validate(evaluation).warnings == [], document
        moved = run("update_plan", {"plan": plan, "upsert": [users[0] | {"id": "new"}]})
        assert run("create_evaluation", {"plan": moved})["warnings"] == [], document
        planned += 1
    assert planned > 80
