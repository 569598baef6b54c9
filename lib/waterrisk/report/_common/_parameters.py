"""Read a notebook's parameter declarations, and convert values to their declared types."""

import ast
import contextlib
import datetime
import io
import math
import os
import re
import tokenize
from collections.abc import Mapping
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from waterrisk.checks import InputError, suggestion
from waterrisk.report._common import _yaml

# Passed beside the parameters when a folder is rebuilt: those of them that were only an earlier release's defaults.
EARLIER_DEFAULTS = "_earlier_defaults"

_TYPES = {"Literal": Literal, "Any": Any, **{kind.__name__: kind for kind in (str, int, float, bool, list, dict)}}
_DIRECTIVE = re.compile(r"\s*# (fmt:|noqa).*")  # meant for a formatter, and no part of the meaning
_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_NOUNS = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a mapping",
}


@dataclass(frozen=True)
class Parameter:
    """One declaration in a `parameters` cell."""

    name: str
    annotation: str
    default: Any
    meaning: str
    unit: str
    group: str

    @property
    def kind(self) -> Any:
        """The declared type. One that is not built from the plain types leaves the value unchecked."""
        if any(isinstance(node, ast.Call | ast.Attribute) for node in ast.walk(ast.parse(self.annotation))):
            return Any
        try:
            return eval(self.annotation, {"__builtins__": {}}, _TYPES)
        except (NameError, TypeError):
            return Any

    @property
    def is_file(self) -> bool:
        return self.name.endswith("_file")


def declarations(source: str) -> dict[str, Parameter]:
    """The parameters declared in the source of a cell.

    The meaning is the comment beside or just above a declaration, and ends with any unit in square brackets.
    A comment that starts with ## names the group of the declarations below it.
    """
    tokens = tokenize.generate_tokens(io.StringIO(source).readline)
    comments = {token.start[0]: _DIRECTIVE.sub("", token.string) for token in tokens if token.type == tokenize.COMMENT}
    comments = {line: text for line, text in comments.items() if text}
    found, group, previous_end = {}, "", 0
    for node in ast.parse(source).body:
        end = node.end_lineno or node.lineno
        nearby = [comments[line] for line in range(previous_end + 1, end + 1) if line in comments]
        previous_end = end
        group = next((text.strip("# ") for text in reversed(nearby) if text.startswith("##")), group)
        if (assigned := _assigned(node)) is None:
            continue
        name, default = assigned
        annotation = ast.unparse(node.annotation) if isinstance(node, ast.AnnAssign) else type(default).__name__
        meaning = " ".join(text.lstrip("# ") for text in nearby if not text.startswith("##"))
        unit = re.search(r"\s\[([^\[\]]+)\]$", meaning)
        meaning = meaning[: unit.start()] if unit else meaning
        found[name] = Parameter(name, annotation, default, meaning, unit[1] if unit else "", group)
    return found


def defaults(source: str) -> dict[str, Any]:
    """The default of each parameter in the source of a cell. This is far quicker than `declarations`."""
    return dict(filter(None, map(_assigned, ast.parse(source).body)))


def _assigned(node: ast.stmt) -> tuple[str, Any] | None:
    if not isinstance(node, ast.AnnAssign | ast.Assign) or node.value is None:
        return None
    name = ast.unparse(node.target if isinstance(node, ast.AnnAssign) else node.targets[0])
    try:
        return name, ast.literal_eval(node.value)
    except ValueError:
        raise InputError(f"The default of {name} is an expression. Write it as a plain value.") from None


def refuse_unknown(names: Any, known: Any, where: str = "") -> None:
    """Raise for the first of `names` that is not a known parameter, naming the nearest that is."""
    for name in names:
        if name not in known:
            hint = suggestion(str(name), known)
            if not hint.startswith("Did"):
                hint = "`waterrisk describe` lists a report's parameters."
            raise InputError(f"There is no parameter called {name}{where}. {hint}")


def convert(parameter: Parameter, value: Any) -> Any:
    """`value`, which may be text from a command line or a YAML file, as the parameter's type."""
    kind = parameter.kind
    if value is None and kind is str:
        return ""
    if value is None and get_origin(kind) in (list, dict):
        return get_origin(kind)()
    try:
        return _convert(kind, value)
    except InputError as error:
        raise InputError(f"{parameter.name}{error}") from None
    except ValueError:
        name, kind, value = _culprit(parameter.name, kind, value)
        shown = "empty" if value is None else repr(value)
        shown = shown if len(shown) < 80 else shown[:77] + "..."
        hint = ""
        if isinstance(value, str) and re.fullmatch(r"[-+]?\d[\d,. ]*[, ]\d[\d.]*", value.strip()):
            hint = " Write numbers with a decimal point and no separators, as in 1250.5."
        raise InputError(f"{name} is {shown}. Give {describe(kind)}.{hint}") from None


def _culprit(name: str, kind: Any, value: Any) -> tuple[str, Any, Any]:
    """The place, type and value of the innermost part of a list or mapping that cannot be converted."""
    options = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
    if isinstance(value, str) and value.lstrip().startswith(("[", "{")):
        with contextlib.suppress(InputError):
            value = _yaml.parse(value)
    for option in (option for option in options if get_origin(option) is type(value)):
        parts = (
            value.items() if isinstance(value, dict) else ((f"value {at}", part) for at, part in enumerate(value, 1))
        )
        for place, part in parts:
            try:
                _convert(get_args(option)[-1], part)
            except ValueError:
                return _culprit(f"{name.rstrip(',')}, {place},", get_args(option)[-1], part)
    return name, kind, value


def describe(kind: Any) -> str:
    """A type in words."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return " or ".join(describe(option) for option in arguments if option is not NoneType)
    if origin is Literal:
        return "one of " + ", ".join(map(str, arguments))
    if origin is list:
        items = {float: "numbers", int: "whole numbers", str: "texts", dict: "mappings", list: "lists"}
        return f"a list of {items.get(get_origin(arguments[0]) or arguments[0], 'values')} in square brackets"
    return _NOUNS.get(origin or kind, "a value")


def _convert(kind: Any, value: Any) -> Any:
    origin, arguments = get_origin(kind) or kind, get_args(kind)
    if hasattr(value, "tolist"):  # numpy's numbers and arrays
        value = value.tolist()
    if isinstance(value, os.PathLike | datetime.date):
        value = str(value)
    if origin in (Union, UnionType):
        return _either(arguments, value)
    if origin in (list, dict):
        return _collection(origin, arguments, value)
    if origin is Any:
        if isinstance(value, list | dict):
            return _collection(type(value), (), value)
        return _either((str, float, NoneType), value)
    if not isinstance(value, str | int | float):
        raise ValueError
    text = str(value).strip()
    if origin is Literal:
        options = {str(option).lower(): option for option in arguments}
        if text.lower() in options:
            return options[text.lower()]
    elif origin is str:
        return str(value)
    elif origin is bool:
        if text.lower() in _TRUTH:
            return _TRUTH[text.lower()]
    elif math.isfinite(number := float(text.replace("−", "-"))):
        if origin is float:
            return number
        if number.is_integer():
            return int(text) if text.isdecimal() else int(number)
    raise ValueError


def _either(options: tuple[Any, ...], value: Any) -> Any:
    """The value as the first of several types that takes it without loss."""
    empty = value is None or (isinstance(value, str) and value.strip() in ("", "None", "null"))
    if empty and NoneType in options:
        return None
    nested = [option for option in options if (get_origin(option) or option) in (list, dict)]
    if isinstance(value, str) and nested and value.lstrip().startswith(("[", "{")):
        value = _yaml.parse(value, "")
    if isinstance(value, bool) and options != (str, NoneType):
        value = value if bool in options else str(value).lower()
    single = [option for option in options if option not in nested and option not in (str, NoneType)]
    for option in single:
        with contextlib.suppress(ValueError):
            result = _convert(option, value)
            if str not in options or not isinstance(value, str) or isinstance(result, str):
                return result
            # Where text is allowed too, "007" is a name and "7" is a number.
            if isinstance(result, float) and result.is_integer() and value == str(int(result)):
                return int(result)
            if value.lower() == str(result).lower():
                return result
    for option in [str] * (str in options) + nested:
        with contextlib.suppress(ValueError):
            return _convert(option, value)
    raise ValueError


def _collection(origin: type, arguments: tuple[Any, ...], value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(("[", "{")):
        value = _yaml.parse(value, "")
    if origin is list:
        (item,) = arguments or (Any,)
        return [_convert(item, each) for each in (value if isinstance(value, list | tuple | range) else [value])]
    if not isinstance(value, Mapping):
        raise ValueError
    key, item = arguments or (str, Any)
    # A key left empty is one not given, unless the type allows None.
    kept = {name: each for name, each in value.items() if each is not None or item is Any or NoneType in get_args(item)}
    return {_convert(key, name): _convert(item, each) for name, each in kept.items()}
