import os
import subprocess
import sys
from pathlib import Path

import pytest

import run


@pytest.fixture
def installs(tmp_path, monkeypatch):
    """The launcher in an empty project, with a stand-in for pip that plays the outcomes put in this list."""
    outcomes = []
    for name in ("pyproject.toml", "constraints.txt"):
        (tmp_path / name).write_text(name)

    def call(command, cwd=None):
        if "venv" in command:
            python = Path(command[-1], "Scripts/python.exe" if os.name == "nt" else "bin/python")
            python.parent.mkdir()
            python.touch()
            return 0
        if (outcome := outcomes.pop(0)) is KeyboardInterrupt:
            (run.VENV / "half-written").touch()
            raise KeyboardInterrupt
        return outcome

    monkeypatch.setattr(run, "ROOT", tmp_path)
    monkeypatch.setattr(run, "VENV", tmp_path / ".venv")
    monkeypatch.setattr(run.subprocess, "call", call)
    return outcomes


def test_it_recovers_and_then_installs_only_when_the_pins_change(installs):
    installs += [KeyboardInterrupt, 1, 0, 0]
    with pytest.raises(KeyboardInterrupt):
        run.environment()
    with pytest.raises(SystemExit, match="run this again"):
        run.environment()
    assert run.environment().exists() and not (run.VENV / "half-written").exists()
    run.environment()
    assert installs == [0]
    (run.ROOT / "constraints.txt").write_text("newer")
    run.environment()
    assert installs == []


def test_it_deletes_no_folder_that_is_not_an_environment(installs):
    run.VENV.mkdir()
    (run.VENV / "thesis.tex").touch()
    with pytest.raises(SystemExit, match="not a virtual environment"):
        run.environment()
    assert (run.VENV / "thesis.tex").exists()


def test_options_go_to_jupyter_and_a_typo_is_refused():
    assert run.command(["--port=9999"]) == ["-m", "tools.lab", "--port=9999"]
    with pytest.raises(SystemExit, match="no command 'tets'"):
        run.command(["tets"])


def test_a_thread_that_the_server_leaves_behind_does_not_keep_it_alive():
    script = """
import threading
from tools import lab
lab.workbook.update = list
lab.LabApp.launch_instance = lambda arguments: threading.Thread(target=threading.Event().wait).start()
lab.main()
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=run.ROOT, timeout=90).returncode == 0
