"""The Dockerfile, the Compose file and the manifests."""

import importlib
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from rrm_host import JOB_OCTETS
from rrm_service.http.budget import divide_memory
from rrm_service.http.settings import Settings
from tests.support import ROOT

TOOLS = Path(sys.executable).parent
MANIFESTS = sorted((ROOT / "deploy" / "kubernetes").glob("*.yaml"))
OPERATIONS = (ROOT / "docs" / "operations.md").read_text()
UNITS = {"GB": 10**9, "MiB": 2**20, "GiB": 2**30, "Gi": 2**30, "g": 2**30}


def test_linters_and_schemas():
    for tool, *arguments in (
        ["hadolint", "Dockerfile"],
        ["check-jsonschema", "--builtin-schema", "vendor.compose-spec", "deploy/compose.yaml"],
        ["kubernetes-validate", "--strict", *MANIFESTS],
    ):
        run = subprocess.run([TOOLS / tool, *arguments], cwd=ROOT, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr


def test_the_dockerfile_names_what_exists():
    """Building the image takes minutes, so few changes are tried on it."""
    text = (ROOT / "Dockerfile").read_text()
    ((module, name),) = re.findall(r"from (\S+) import (\w+)", text)
    assert hasattr(importlib.import_module(module), name)
    copied = re.findall(r"^COPY (\S+) \1$", text, re.M)
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    for package in build["targets"]["wheel"]["packages"]:
        (folder,) = (folder for folder in copied if Path(package).is_relative_to(folder))
        assert f"!{folder}" in (ROOT / ".dockerignore").read_text().split()


def test_the_manifests_refer_to_each_other():
    """The validator passes misspelt kinds and selectors that match nothing."""
    found = {doc["kind"]: doc for doc in (yaml.safe_load(path.read_text()) for path in MANIFESTS)}
    assert set(found) == {"Deployment", "Service", "HorizontalPodAutoscaler", "PodDisruptionBudget"}
    deployment = found["Deployment"]
    labels = deployment["spec"]["template"]["metadata"]["labels"]
    assert deployment["spec"]["selector"]["matchLabels"] == labels
    assert found["PodDisruptionBudget"]["spec"]["selector"]["matchLabels"] == labels
    assert found["Service"]["spec"]["selector"] == labels
    target = found["HorizontalPodAutoscaler"]["spec"]["scaleTargetRef"]
    assert (target["kind"], target["name"]) == ("Deployment", deployment["metadata"]["name"])


def octets(text):
    number, unit = re.fullmatch(r"([\d.]+) ?(\w+)", text).groups()
    return round(float(number) * UNITS[unit])


def allowed(row):
    """From the sizing table."""
    (text,) = re.findall(rf"^\| [^|]*{row} \| ([^|]+) \|$", OPERATIONS, re.M)
    return octets(text)


def room_and_limit(workers, queue_size, worker_octets):
    """As a reader would add them up."""
    room = max((workers + queue_size) * allowed("place in the queue"), allowed("at least"))
    return room, workers * worker_octets + room + allowed("HTTP process itself")


@pytest.mark.parametrize(("workers", "queue_size"), [(1, 0), (1, 8), (2, 8), (16, 100)])
@pytest.mark.parametrize("more", [[], ["a million users"], ["a million users", "maps"]])
def test_a_limit_from_the_sizing_page_gives_each_part_what_it_says(workers, queue_size, more):
    assert allowed("Each worker") == JOB_OCTETS
    worker = sum(map(allowed, ["Each worker", *more]))
    room, limit = room_and_limit(workers, queue_size, worker)
    budget = divide_memory(Settings(workers=workers, queue_size=queue_size), limit)
    assert (budget.worker_octets, budget.room_octets) == (worker, room)


def test_the_manifests_and_the_compose_file_follow_the_sizing_page():
    ((workers, limit),) = re.findall(r"manifests give (\d+) workers (\d+ GiB)", OPERATIONS)
    workers, limit = int(workers), octets(limit)
    worker = sum(map(allowed, ["Each worker", "a million users", "maps"]))
    assert room_and_limit(workers, Settings().queue_size, worker)[1] <= limit

    compose = yaml.safe_load((ROOT / "deploy" / "compose.yaml").read_text())["services"]["rrm"]
    assert (compose["cpus"], octets(compose["mem_limit"])) == (workers, limit)
    assert set(compose["environment"]) == {"RRM_API_TOKENS"}

    deployment = yaml.safe_load((ROOT / "deploy" / "kubernetes" / "deployment.yaml").read_text())
    (container,) = deployment["spec"]["template"]["spec"]["containers"]
    for kind in ("requests", "limits"):
        resources = container["resources"][kind]
        assert (int(resources["cpu"]), octets(resources["memory"])) == (workers, limit)
    variables = {variable["name"]: variable.get("value") for variable in container["env"]}
    assert variables == {"RRM_WORKERS": str(workers), "RRM_API_TOKENS": None}


def test_the_manual_lists_every_setting():
    table = OPERATIONS.partition("## Settings")[2].partition("## Probes")[0]
    listed = set(re.findall(r"`RRM_(\w+)`", table))
    assert listed == {name.upper() for name in Settings.model_fields}


def pinned(name):
    """Each package's versions, of which there may be one for each version of Python."""
    text = (ROOT / "deploy" / name).read_text()
    assert "://" not in text, "the pins must hold with any package index"
    versions = {}
    for package, version, rest in re.findall(r"^([\w-]+)==(\S+)(.*\n.*)", text, re.M):
        assert "--hash=sha256:" in rest
        versions.setdefault(package, []).append(version)
    return versions


@pytest.mark.parametrize("extra", [None, "atmosphere", "plot"])
def test_the_images_pins_satisfy_the_project(extra):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = project["optional-dependencies"][extra] if extra else project["dependencies"]
    pins = pinned(f"requirements-{extra}.txt" if extra else "requirements.txt")
    for needed in map(Requirement, wanted):
        for version in pins[needed.name]:
            assert version in needed.specifier, "run `make pins`"


def test_no_extra_replaces_a_package_that_is_in_the_image():
    found = {}
    for path in (ROOT / "deploy").glob("requirements*.txt"):
        for package, versions in pinned(path.name).items():
            assert found.setdefault(package, versions) == versions, f"{package}: run `make pins`"
    assert "itur" in found
    assert "itur" not in pinned("requirements.txt"), "the ITU's maps may not be ours to pass on"
