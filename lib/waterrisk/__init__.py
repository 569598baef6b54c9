"""Drought, outage and failure risk reports for water planners."""

import sys

# `python -m waterrisk` puts the working folder first on the import path, where a stray yaml.py would be run. This
# file is read before __main__.py, so the folder has to be taken off here, ahead of any other import.
if sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)].endswith("waterrisk") and not sys.flags.safe_path:
    del sys.path[0]

from waterrisk.checks import InputError

__version__ = "0.2.0"
__all__ = ["InputError", "__version__"]
