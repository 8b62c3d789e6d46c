"""Running a student's code in a kernel of its own, in an empty folder, against the clock."""

import tempfile
from contextlib import ExitStack
from typing import Any

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError

from tools.execution import start

_RESTARTS = 3
FATAL = ("It was still running", "It crashed", "It shut", "Not run")

# The sheet's code runs in a scope of its own, which gets the answers and nothing else of the student's. In their
# notebook, a check leaves names behind that they may have gone on to use, so those are lent, unless they are taken.
_GRADER = """
theirs, ours, lent = get_ipython().user_ns, {}, {}
def run(source, answers, names):
    for name in answers:
        ours.pop(name, None)
    ours.update({name: theirs[name] for name in answers if name in theirs})
    try:
        exec(source, ours)
    finally:
        for name in names:
            if name in ours and theirs.get(name, lent.get(name)) is lent.get(name):
                theirs[name] = lent[name] = ours[name]
"""
_INSTALL = f"""
import sys as _sys
exec({_GRADER!r}, vars(_sys.modules.setdefault("_grader", type(_sys)("_grader"))))"""


def apart(source: str, answers: set[str], lent: set[str]) -> str:
    """A cell that runs the source on the student's answers, with none of their other names in reach."""
    return f"__import__('_grader').run({source!r}, {sorted(answers)}, {sorted(lent)})"


class _Client(NotebookClient):
    """Keeps no output, so that a flood of it cannot fill the grader's memory."""

    def process_message(self, msg: dict[str, Any], cell: Any, cell_index: int) -> Any:
        return super().process_message(msg, cell, cell_index) if msg["msg_type"] == "status" else None


def run(sources: list[str], timeout: int) -> list[str | None]:
    """For each cell, None if it ran, or else why not. One that hangs or crashes is dropped, and the rest rerun."""
    fatal: dict[int, str] = {}
    sources = [f"{_INSTALL}\n{sources[0]}", *sources[1:]]
    for _ in range(_RESTARTS + 1):
        outcomes = _attempt(sources, timeout, fatal)
        if len(outcomes) == len(sources):
            break
    return outcomes + ["Not run: too many earlier cells hung or crashed."] * (len(sources) - len(outcomes))


def _attempt(sources: list[str], timeout: int, fatal: dict[int, str]) -> list[str | None]:
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])
    outcomes: list[str | None] = []
    replies: dict[int, Any] = {}
    client = _Client(
        notebook, kernel_name="python3", timeout=timeout, allow_errors=True, shutdown_kernel="immediate"
    )
    client.extra_arguments = ["--log-level=CRITICAL"]
    client.on_cell_executed = lambda cell, cell_index, execute_reply: replies.update(
        {cell_index: execute_reply["content"]}
    )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, ExitStack() as stack:
        start(client, folder)
        stack.enter_context(client.setup_kernel())
        for k, cell in enumerate(notebook.cells):
            if k in fatal:
                outcomes.append(fatal[k])
                continue
            client.timeout = max(timeout, 120) if k == 0 else timeout  # the first cell does the imports
            try:
                client.execute_cell(cell, k)
            except (CellTimeoutError, DeadKernelError) as error:
                timed_out = isinstance(error, CellTimeoutError)
                fatal[k] = (
                    f"It was still running after {timeout} s." if timed_out else "It crashed the kernel."
                )
                return [*outcomes, fatal[k]]
            reply = replies.get(k, {"status": "ok"})
            if any(item.get("source") == "ask_exit" for item in reply.get("payload", [])):
                fatal[k] = "It shut the kernel down."
                return [*outcomes, fatal[k]]
            failure = f"{reply.get('ename', 'Error')}: {reply.get('evalue', '')}".removeprefix(
                "AssertionError: "
            )
            outcomes.append(None if reply["status"] == "ok" else failure[:500] or "A check failed.")
    return outcomes
