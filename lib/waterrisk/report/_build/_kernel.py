"""The script that starts a build's kernel: IPython's own, less the costs that a build has no use for."""

import gc
import importlib
import json
import os
import signal
import sys
import threading
from pathlib import Path
from typing import Any


def _log_files_read(log: str) -> None:
    """Note each file that is imported or read, unless this process wrote it first."""
    stream = Path(log).open("a", encoding="utf-8", buffering=1)  # noqa: SIM115  # open until the kernel is stopped
    seen: set[str] = set()

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and isinstance(arguments[0], str | bytes | os.PathLike):
            path = os.path.abspath(os.fsdecode(arguments[0]))  # noqa: PTH100  # folds ".." and follows no link
            if path not in seen and not arguments[2] & (os.O_WRONLY | os.O_CREAT):
                print(json.dumps(path), file=stream)
            seen.add(path)

    sys.addaudithook(hook)


def _copy_on_request() -> list[str]:
    """Fork for each request that `_forks` sends. Only the copies return, each with its kernel's arguments."""
    os.environ["MPLBACKEND"] = os.environ.get("MPLBACKEND") or "module://matplotlib_inline.backend_inline"  # IPython's
    for name in ("pandas", "matplotlib.figure", "matplotlib.backends.backend_svg", "scipy.stats", "numba"):
        importlib.import_module(name)
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that a copy which ends is gone at once
    for line in sys.stdin:
        if pid := os.fork():
            print(pid, flush=True)
            continue
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        arguments, folder = json.loads(line)
        os.chdir(folder)
        return [*arguments, f"--IPKernelApp.parent_handle={os.getppid()}"]
    sys.exit()


if __name__ == "__main__":
    sys.modules["debugpy"] = None  # type: ignore[assignment]  # the debugger takes half a second to import
    gc.set_threshold(200_000)  # importing scipy makes many objects and little garbage

    from ipykernel.kernelapp import IPKernelApp

    given = sys.argv[1:] or _copy_on_request()
    kernel = IPKernelApp.instance()
    kernel.initialize(given)
    if log := os.environ.pop("WATERRISK_OPENED", ""):
        _log_files_read(log)
    else:  # the client takes a while to send the first cell, and every supplied notebook needs these
        (early := threading.Thread(target=exec, args=["import pandas, matplotlib.figure", {}])).start()
        kernel.shell.events.register("pre_execute", lambda: early.join())
        kernel.shell.autoawait = False  # or each cell is compiled twice
    # As in JupyterLab, modules beside a user's notebook come before installed ones. Beside ours, they come last.
    installed = [place for place, folder in enumerate(sys.path) if log and folder.endswith("-packages")]
    sys.path.insert(min(installed, default=len(sys.path)), "")
    kernel.start()
