"""Clients generated from api/openapi.json plan, evaluate and export against a live service."""

import os
import shutil
import subprocess
import sys
from importlib import resources
from pathlib import Path

import pytest

from tests.support import ROOT

DOCUMENT, CALLERS = ROOT / "api" / "openapi.json", ROOT / "checks" / "clients"
RELEASED = sorted((ROOT / "tests" / "fixtures" / "releases").glob("openapi-*.json"))
# A lone user has every frame, at the top MODCOD.
EXPECTED = f"{round(500e6 * 5.900855)} munich"
# After an update that adds a user beyond the horizon, whose link budget is nulls.
IN_COLUMNS = f"{EXPECTED} below_min_elevation"


def run(folder, *command):
    tools = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        command, cwd=folder, env=os.environ | tools, capture_output=True, text=True
    )
    assert done.returncode == 0, (done.stdout + done.stderr)[-6000:]
    return done.stdout.strip()


@pytest.mark.parametrize("document", [DOCUMENT, *RELEASED], ids=lambda path: path.stem)
def test_python(guarded, tmp_path, document):
    options = "--meta=none", "--output-path=generated", "--fail-on-warning"
    run(tmp_path, "openapi-python-client", "generate", "--path", document, *options)
    shutil.copy(CALLERS / "call.py", tmp_path)
    assert run(tmp_path, sys.executable, "call.py", guarded.url) == EXPECTED
    if document == DOCUMENT:
        shutil.copy(CALLERS / "call_columns.py", tmp_path)
        assert run(tmp_path, sys.executable, "call_columns.py", guarded.url) == IN_COLUMNS


def test_typescript(guarded, tmp_path):
    (tmp_path / "package.json").write_text('{"type": "module"}')
    run(tmp_path, "npm", "install", "typescript@5", "openapi-typescript@7", "openapi-fetch")
    run(
        tmp_path,
        "npx",
        "openapi-typescript",
        DOCUMENT,
        "--default-non-nullable=false",
        "-o",
        "generated.ts",
    )
    shutil.copy(CALLERS / "call.ts", tmp_path)
    run(tmp_path, "npx", "tsc", "--strict", "--target", "es2022", "--module", "nodenext", "call.ts")
    assert run(tmp_path, "node", "call.js", guarded.url).splitlines() == [EXPECTED, IN_COLUMNS]


def test_java(guarded, tmp_path):
    """The generator's own jar holds Jackson, so no Maven repository is needed."""
    jar = resources.files("openapi_generator_cli") / "openapi-generator.jar"
    settings = "library=native,openApiNullable=false,hideGenerationTimestamp=true"
    run(tmp_path, "java", "-jar", jar, "generate", "-g", "java", "-i", DOCUMENT, "-p", settings)
    debian = (
        f"/usr/share/java/{name}.jar"
        for name in ("httpmime", "httpcore", "jsr305", "geronimo-annotation-1.3-spec")
    )
    libraries = os.pathsep.join([str(jar), *debian, "classes"])
    sources = [*tmp_path.glob("src/main/**/*.java"), CALLERS / "Call.java"]
    run(tmp_path, "javac", "-proc:none", "-cp", libraries, "-d", "classes", *sources)
    printed = run(tmp_path, "java", "-cp", libraries, "Call", guarded.url)
    assert printed.splitlines() == [EXPECTED, IN_COLUMNS]
