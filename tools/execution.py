"""Running a page's cells."""

from pathlib import Path
from typing import Any

from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError


def executed(text: Path, notebook: Any) -> Any:
    """A page's notebook with its outputs. A cell that fails ends the command, with its traceback."""
    if any(cell.cell_type == "code" for cell in notebook.cells):
        client = NotebookClient(notebook, timeout=600, record_timing=False, store_widget_state=False)
        client.coalesce_streams, client.extra_arguments = True, ["--log-level=ERROR", "--colors=nocolor"]
        try:
            client.execute(cwd=str(text.parent))
        except CellExecutionError as error:
            raise SystemExit(f"{text.name} did not run, so nothing was written for it.\n{error}") from None
    return notebook
