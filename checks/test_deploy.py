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

from tests.support import ROOT

TOOLS = Path(sys.executable).parent
MANIFESTS = sorted((ROOT / "deploy" / "kubernetes").glob("*.yaml"))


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
