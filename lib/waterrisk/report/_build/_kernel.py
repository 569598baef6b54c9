"""The script that starts a build's kernel: IPython's own, less two costs that a build has no use for."""

import gc
import sys

if __name__ == "__main__":
    del sys.path[0]  # this folder, whose modules would hide others of the same name
    sys.modules["debugpy"] = None  # type: ignore[assignment]  # the debugger takes half a second to import
    gc.set_threshold(20_000)  # importing scipy makes many objects and little garbage

    from ipykernel.kernelapp import launch_new_instance

    launch_new_instance()
