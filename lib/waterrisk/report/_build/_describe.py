"""A notebook's parameters, written out for a terminal or as a parameter file."""

import itertools
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from waterrisk.report._build._catalogue import Notebook
from waterrisk.report._common import _yaml
from waterrisk.report._common._parameters import Parameter, describe


def for_terminal(notebook: Notebook) -> str:
    """Each parameter's name, type, unit, default and meaning."""
    lines = [f"{notebook.name}: {notebook.title}", textwrap.fill(notebook.purpose, 100)]
    for group, parameters in _groups(notebook):
        lines += ["", group or "Parameters"]
        for parameter in parameters:
            unit = f" [{parameter.unit}]" if parameter.unit else ""
            declared = f"{parameter.name}: {parameter.annotation}{unit} = {_yaml.inline(parameter.default)}"
            lines += textwrap.wrap(declared, 100, initial_indent="  ", subsequent_indent="        ")
            lines += textwrap.wrap(parameter.meaning, 100, initial_indent="      ", subsequent_indent="      ")
    return "\n".join(lines)


def as_parameter_file(notebook: Notebook, command: str, chosen: Mapping[str, Any], offered: Mapping[str, str]) -> str:
    """Commented YAML that sets the `chosen` values, and shows every other parameter switched off."""
    lines = [
        f"# {notebook.title}",
        f"# Build with: {command}",
        "# Paths are relative to this file. To change a parameter, remove the # before its name and edit its value.",
        "# The values and files here are examples: replace them with your own.",
    ]
    for group, parameters in _groups(notebook):
        lines += ["", f"# ---- {group or 'Parameters'} ----"]
        for parameter in parameters:
            name, unit = parameter.name, f" [{parameter.unit}]" if parameter.unit else ""
            kind = "a path" if parameter.is_file else describe(parameter.kind)
            meaning = f"{parameter.meaning}{unit} ({kind})"
            if parameter.default and isinstance(parameter.default, list) and isinstance(parameter.default[0], dict):
                meaning = f"{parameter.meaning}{unit} (one on each line)"
            lines += ["", *textwrap.wrap(meaning, 110, initial_indent="# ", subsequent_indent="# ")]
            value = chosen.get(name, offered.get(name, parameter.default))
            setting = [f"{name}:" if value in (None, "") else f"{name}: {_yaml.inline(value)}"]
            if isinstance(value, list) and value and isinstance(value[0], dict):
                setting = [f"{name}:", *(f"  - {_yaml.inline(item)}" for item in value)]
            lines += setting if name in chosen else [f"#{line}" for line in setting]
    return "\n".join(lines) + "\n"


def _groups(notebook: Notebook) -> Iterator[tuple[str, Iterator[Parameter]]]:
    return itertools.groupby(notebook.parameters.values(), lambda parameter: parameter.group)
