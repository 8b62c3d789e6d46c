"""Open the workbook in JupyterLab, at chapter 0."""

import os
import sys
import threading

from jupyterlab.labapp import LabApp

from tools import pages, workbook


def main() -> None:
    """Bring the workbook up to date, and serve it on loopback behind a token."""
    for path in workbook.update():
        print(
            f"The book has a newer {path.name}. Yours is untouched; `python run.py reset {path.stem}` gets the new one."
        )
    first = workbook.copy_of(pages.texts()[0]).relative_to(pages.ROOT).as_posix()
    settings = {
        "ServerApp.ip": "127.0.0.1",
        "ServerApp.root_dir": pages.ROOT,
        "LabApp.default_url": f"/lab/tree/{first}",
        "LabApp.news_url": None,
        "LabApp.extension_manager": "readonly",
        "LabApp.check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
    }
    given = {option.lstrip("-").split("=")[0].rpartition(".")[2] for option in sys.argv[1:]}
    defaults = [f"--{name}={value}" for name, value in settings.items() if name.split(".")[1] not in given]
    LabApp.launch_instance([*defaults, *sys.argv[1:]])
    # A request that was under way at shutdown can leave an idle thread, for which Python would wait for ever.
    # The pause lets a save finish.
    deadline = threading.Timer(10, os._exit, [0])
    deadline.daemon = True
    deadline.start()


if __name__ == "__main__":
    main()
