"""The operator's walk through the product runs as it is printed."""

import json
import re
import shlex
import subprocess

from rrm_service.cli import main
from tests.support import ROOT

PAGE = (ROOT / "docs" / "first-upload.md").read_text()


def test_every_command_runs_and_prints_what_the_page_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    steps = re.findall(r"```sh\n(.*?)```.*?```text\n(.*?)```", PAGE, re.DOTALL)
    assert len(steps) == PAGE.count("```sh") == 6
    for script, shown in steps:
        # The shell writes the step's files. Commands run in this process, whose kernels are loaded.
        subprocess.run(["sh", "-ec", re.sub(r"(?m)^rrm .*", "", script)], check=True)
        for command in re.findall(r"(?m)^rrm (.*)", script):
            assert main(shlex.split(command)) == 0, command
        assert set(shown.splitlines()) <= set(capsys.readouterr().out.splitlines())
    assert main(["export", "plan-2.json", "-o", "again.bin"]) == main(["decode", "again.bin"]) == 0
    whole, patched = (json.loads((tmp_path / f"table{n}.json").read_text()) for n in ("", "-2"))
    assert whole["frames"] == patched["frames"]
