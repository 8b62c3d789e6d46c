"""A kernel whose port is taken before it binds, as can happen when two start at once."""

import socket
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from tools.execution import executed
from tools.homework.running import run


@pytest.fixture
def taken_once(monkeypatch):
    create, made = NotebookClient.create_kernel_manager, []
    with socket.create_server(("127.0.0.1", 0)) as rival:

        def clashing(client):
            made.append(manager := create(client))
            if len(made) == 1:
                manager.cache_ports, manager.stdin_port = False, rival.getsockname()[1]
            return manager

        monkeypatch.setattr(NotebookClient, "create_kernel_manager", clashing)
        yield made


def test_a_submission_is_still_marked(taken_once, capfd):
    assert run(["x = 1", "assert x == 2, 'Wrong.'"], 10) == [None, "Wrong."]
    assert len(taken_once) > 1 and "Traceback" not in capfd.readouterr().err


def test_a_page_still_runs_in_its_own_folder(taken_once, tmp_path):
    page = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("import os; print(os.getcwd())")])
    assert Path(executed(tmp_path / "page.md", page).cells[0].outputs[0].text.strip()).samefile(tmp_path)
    assert len(taken_once) > 1
