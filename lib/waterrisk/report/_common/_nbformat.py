"""Import nbformat without paying two seconds for a grammar that it never uses.

nbformat imports jsonschema, which compiles a parser for IRIs if JupyterLab has brought one along. Import this
module before anything else of Jupyter's.
"""

import sys

_IRI_PARSER = "rfc3987_syntax"

if _IRI_PARSER not in sys.modules:
    sys.modules[_IRI_PARSER] = None  # type: ignore[assignment]
try:
    from nbformat import ValidationError, reads, v4, writes
finally:
    if sys.modules[_IRI_PARSER] is None:
        del sys.modules[_IRI_PARSER]

__all__ = ["ValidationError", "reads", "v4", "writes"]
