"""The advice for a missing optional dependency. checks/ follows it in a venv and in the image."""

import re
import tomllib

import pytest

from rrm_host import install_advice
from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


@pytest.mark.parametrize("extra", ["atmosphere", "plot"])
def test_the_advice_names_what_the_extra_holds(extra):
    advice = install_advice(extra)
    assert re.findall(r'pip install "(.+?)"', advice) == PROJECT["optional-dependencies"][extra]
    assert f"--build-arg EXTRAS={extra}" in advice
    assert (ROOT / "deploy" / f"requirements-{extra}.txt").exists()


def test_nothing_advises_installing_this_project_by_name():
    """An index would have nothing under that name, or a stranger's package."""
    folders = "api", "docs", "rrm_core", "rrm_host", "service"
    files = [ROOT / "README.md"]
    for folder in folders:
        files += [p for p in (ROOT / folder).rglob("*") if p.suffix in (".py", ".md", ".js")]
    by_name = re.compile(rf"pip install\W+{PROJECT['name']}|{PROJECT['name']}\[")
    assert [path for path in files if by_name.search(path.read_text("utf-8"))] == []
