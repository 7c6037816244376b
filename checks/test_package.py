"""A wheel, and an install from git, each work outside the checkout, as does their advice."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from benchmarks.server import serve

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_command_serves_and_plans(source, tmp_path):
    def run(*command):
        subprocess.run(command, check=True, cwd=tmp_path)

    run(sys.executable, "-m", "venv", "env")
    pip, rrm = (str(tmp_path / "env" / "bin" / name) for name in ("pip", "rrm"))
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(pip, "wheel", "--quiet", "--no-deps", str(ROOT))
        target = str(next(tmp_path.glob("*.whl")))
    run(pip, "install", "--quiet", target)
    shutil.copy(ROOT / "api" / "examples" / "airports.json", tmp_path)
    with serve([rrm]) as server:
        run(rrm, "plan", "airports.json", "--url", server.url, "-o", "served.json")
        for path in ("/docs", "/docs/nms.md", "/", "/console/land-50m.json"):
            assert httpx.get(server.url + path).status_code == 200
    run(rrm, "export", "--format", "xtce")
    run(rrm, "simulate", "--case", "3d", "--frames", "2", "4", "--trials", "1")
    assert (tmp_path / "simulation" / "throughput-by-frames.csv").exists()
    run(rrm, "plan", "airports.json")
    assert (tmp_path / "plan.json").read_bytes() == (tmp_path / "served.json").read_bytes()
    assert json.loads((tmp_path / "plan.json").read_bytes())["summary"]["served_users"] > 400

    for command in (
        ["plan", ROOT / "api" / "examples" / "operator.json", "-o", "operator-plan.json"],
        ["antenna", "airports.json", "--plot", "beam.png"],
    ):
        refused = subprocess.run([rrm, *command], cwd=tmp_path, capture_output=True, text=True)
        assert refused.returncode == 1
        (advised,) = re.findall("`pip (.+?)`", refused.stderr)
        run(pip, *shlex.split(advised), "--quiet")
        run(rrm, *command)
        assert (tmp_path / command[-1]).exists()
