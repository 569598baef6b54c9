"""List the names that a release promises to keep, and find those that have since been lost.

Run as a script, it prints the names of whichever waterrisk it imports.
"""

import ast
import contextlib
import csv
import importlib
import inspect
import json
import textwrap
from pathlib import Path

import waterrisk
from waterrisk import cli

PROTOCOLS = ("__call__", "__iter__", "__len__", "__getitem__")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def library():
    """What each public module defines or lists in `__all__`. What it only imports is not promised."""
    root, found = Path(waterrisk.__file__).parent, {}
    for path in sorted(root.rglob("*.py")):
        parts = [part for part in path.relative_to(root.parent).with_suffix("").parts if part != "__init__"]
        if all(map(_is_public, parts)):
            module = importlib.import_module(".".join(parts))
            defined = [name for name in _defined(ast.parse(path.read_bytes())) if _is_public(name)]
            names = sorted({*defined, *getattr(module, "__all__", ())})
            found[module.__name__] = {name: describe(getattr(module, name)) for name in names}
    return found


def describe(thing):
    """The arguments of anything callable, and the bases, members and tuple fields of a class."""
    found = {}
    if callable(thing):
        with contextlib.suppress(ValueError):  # an exception has no signature
            parameters = inspect.signature(thing).parameters.values()
            found["arguments"] = [[p.name, p.kind.name, _default(p.default)] for p in parameters if _is_public(p.name)]
    if inspect.isclass(thing):
        found["bases"] = [base.__name__ for base in thing.__bases__ if _is_public(base.__name__)]
        found["members"] = {name: describe(getattr(thing, name, None)) for name in _members(thing)}
        if issubclass(thing, tuple):
            found["unpacks_to"] = list(thing._fields)
    return found


def broken(name, old, thing):
    """How `thing` would fail a caller who wrote for the description `old`."""
    new = describe(thing)
    if "arguments" in old:
        faults = _arguments(old["arguments"], new["arguments"]) if "arguments" in new else ["cannot be called"]
        yield from (f"{name} {fault}" for fault in faults)
    if old.get("unpacks_to") not in (None, new.get("unpacks_to")):
        yield f"{name} no longer unpacks to {old['unpacks_to']}"
    bases = [base.__name__ for base in getattr(thing, "__mro__", ())]
    yield from (f"{name} is no longer a {base}" for base in old.get("bases", ()) if base not in bases)
    for member, was in old.get("members", {}).items():
        if member not in new.get("members", ()):
            yield f"{name}.{member} is gone"
        elif not was and inspect.isroutine(getattr(thing, member, None)) and new["members"][member]:
            yield f"{name}.{member} has become a method"
        else:
            yield from broken(f"{name}.{member}", was, getattr(thing, member, None))


def commands():
    """For each command, its positional arguments in order, and how many values each flag takes and its default."""
    top = cli._parser()
    parsers = {"": top} | next(action.choices for action in top._actions if action.choices)
    return {
        name: {
            "positional": [action.nargs for action in parser._actions if not action.option_strings],
            "flags": {
                flag: [action.nargs, action.required, str(action.default)]
                for action in parser._actions
                for flag in action.option_strings
            },
        }
        for name, parser in parsers.items()
    }


def outputs(folder):
    """The names in a report's folder: its results, its tables with their columns, and its manifest's keys."""
    found = {name: list(json.loads((folder / name).read_bytes())) for name in ("results.json", "manifest.json")}
    for path in sorted(folder.glob("tables/*.csv")):
        found[f"tables/{path.name}"] = next(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()), [])
    return found


def lost(old, new):
    """The files of `outputs`, and the names in them, that are in `old` and not in `new`."""
    files = [file for file in old if file not in new]
    return files + [f"{file}: {name}" for file in old if file in new for name in old[file] if name not in new[file]]


def _is_public(name):
    return not name.startswith("_") or name in PROTOCOLS


def _defined(tree):
    for node in tree.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                yield from (part.id for part in ast.walk(target) if isinstance(part, ast.Name))


def _members(kind):
    """Methods, properties, fields and whatever is set on `self`, in a class and its bases from the same package."""
    names = set()
    for base in kind.__mro__:
        if base.__module__.split(".")[0] == kind.__module__.split(".")[0]:
            names |= {*vars(base), *inspect.get_annotations(base)}
            nodes = ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base))))
            names |= {node.attr for node in nodes if _sets_self(node)}
    return sorted(filter(_is_public, names))


def _sets_self(node):
    return isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"


def _default(value):
    """None if there is no default, the text of a plain one, and the type of any other."""
    if value is inspect.Parameter.empty:
        return None
    try:
        ast.literal_eval(repr(value))
    except (ValueError, SyntaxError):
        return repr(value) if isinstance(value, float) else type(value).__name__
    return repr(value)


def _arguments(old, new):
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in [each[1] for each in new]:
                yield f"has lost *{name}"
        elif name not in now:
            yield f"has lost the argument {name}"
        elif now[name][1] not in (kind, "POSITIONAL_OR_KEYWORD") or (kind in POSITIONAL and now[name][0] != place):
            yield f"has moved the argument {name}"
        elif default not in (None, now[name][2]):
            yield f"has changed the default of {name}"
    for name, kind, default in new:
        if default is None and not kind.startswith("VAR_") and name not in [each[0] for each in old]:
            yield f"needs the new argument {name}"


if __name__ == "__main__":
    print(json.dumps({"library": library(), "commands": commands()}))
