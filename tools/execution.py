"""Running a page's cells."""

import subprocess
from pathlib import Path
from typing import Any

from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError


def start(client: NotebookClient, folder: str) -> None:
    """Start the client's kernel. Another process can take a port between its choice and its use, so try again."""
    for last in (False, False, True):
        client.km = client.create_kernel_manager()
        try:
            client.start_new_kernel(cwd=folder, stderr=None if last else subprocess.DEVNULL)
            client.start_new_kernel_client()
            return
        except RuntimeError:
            if last:
                raise


def executed(text: Path, notebook: Any) -> Any:
    """A page's notebook with its outputs. A cell that fails ends the command, with its traceback."""
    if any(cell.cell_type == "code" for cell in notebook.cells):
        client = NotebookClient(notebook, timeout=600, record_timing=False, store_widget_state=False)
        client.coalesce_streams, client.extra_arguments = True, ["--log-level=ERROR", "--colors=nocolor"]
        start(client, str(text.parent))
        try:
            client.execute()
        except CellExecutionError as error:
            raise SystemExit(f"{text.name} did not run, so nothing was written for it.\n{error}") from None
    return notebook
