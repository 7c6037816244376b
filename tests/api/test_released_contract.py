"""What a program written against a release relies on. The fixtures are never regenerated."""

import copy
import importlib
import json

import pytest

from tests.support import ROOT

RELEASED = {
    release: json.loads((ROOT / f"tests/fixtures/releases/openapi-{release}.json").read_text())
    for release in (1, 2)
}
CURRENT = json.loads((ROOT / "api/openapi.json").read_text())
PROSE = {"description", "summary", "title", "example", "examples", "version"}
LOWER, UPPER = {"minimum", "minItems", "minLength"}, {"maximum", "maxItems", "maxLength"}
NAMES = json.loads((ROOT / "tests/fixtures/releases/names.json").read_text())


def breaks(old, new, path=""):
    """Where `new` takes away or narrows something of `old`."""
    if isinstance(old, list) and isinstance(new, list):
        return [path for item in old if all(breaks(item, other) for other in new)]
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return [] if old == new else [path]
    if path.endswith("/properties"):
        return [at for key in old for at in breaks(old[key], new.get(key), f"{path}/{key}")]
    if "anyOf" in new and "anyOf" not in old:
        return breaks([old], new["anyOf"], path)
    found = [f"{path}/{key}" for key in (LOWER | UPPER | {"enum"}) & (new.keys() - old.keys())]
    if "properties" in old and set(new.get("required", ())) - set(old.get("required", ())):
        found.append(f"{path}/required")
    for key in old.keys() - PROSE - ({"required"} if "properties" in old else set()):
        if key in LOWER | UPPER:
            sign = 1 if key in UPPER else -1
            found += [f"{path}/{key}"] * (sign * new.get(key, old[key]) < sign * old[key])
        else:
            found += breaks(old[key], new.get(key), f"{path}/{key}")
    return found


@pytest.mark.parametrize("release", RELEASED)
def test_the_released_routes_and_fields_remain(release):
    assert breaks(RELEASED[release], CURRENT) == []


@pytest.mark.parametrize(
    "damage",
    [
        lambda paths, _: paths.pop("/v1/lattices"),
        lambda paths, _: paths["/v1/plans"]["post"].update(operationId="make_plan"),
        lambda _, schemas: schemas["User"]["properties"].pop("weight"),
        lambda _, schemas: schemas["User"]["required"].append("weight"),
        lambda _, schemas: schemas["User"]["properties"]["weight"].update(maximum=10),
        lambda _, schemas: schemas["Options"]["properties"]["sharing"].update(default="none"),
        lambda _, schemas: schemas["Options"]["properties"]["refinement"]["enum"].pop(),
    ],
)
def test_a_break_would_be_seen(damage):
    broken = copy.deepcopy(CURRENT)
    damage(broken["paths"], broken["components"]["schemas"])
    assert breaks(RELEASED[1], broken)


@pytest.mark.parametrize("package", NAMES)
def test_the_released_names_remain(package):
    assert set(NAMES[package]) <= set(importlib.import_module(package).__all__)
