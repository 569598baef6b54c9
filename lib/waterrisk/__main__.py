"""`python -m waterrisk` is the `waterrisk` command."""

from waterrisk.cli import _program

_program()
