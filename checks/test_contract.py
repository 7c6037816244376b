"""Schemathesis against a live service. EXAMPLES and SEED make it longer, or different."""

import os
import subprocess
import sys
from pathlib import Path

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "ignored_auth",
)


def test_no_500_and_no_response_off_the_schema(guarded, tmp_path):
    command = [
        Path(sys.executable).with_name("schemathesis"),
        *("run", f"{guarded.url}/openapi.json", "--header", "Authorization: Bearer secret"),
        *("--checks", ",".join(CHECKS), "--request-timeout", "300", "--suppress-health-check=all"),
        *(
            "--seed",
            os.environ.get("SEED", "1"),
            "--max-examples",
            os.environ.get("EXAMPLES", "15"),
        ),
        *("--phases", os.environ.get("PHASES", "examples,fuzzing")),
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-8000:]
    assert '"status": 200' in guarded.log.read_text()
