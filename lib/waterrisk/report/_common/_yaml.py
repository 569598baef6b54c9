"""YAML read as text, so that a declared type, and not YAML's guess, decides what 007 or `no` means."""

import json
import math
import re
from pathlib import Path
from typing import Any

import yaml

from waterrisk.checks import InputError

_MAX_BYTES = 5_000_000
_MAX_VALUES = 500_000
_HASH = "\U000f0023"  # stands in for a # that is part of a name, while YAML reads the text
_NUMBER_SIGN = re.compile(r"(?<=\S )#(?=\d|( \d+|[A-Z]\d*) *($|[:,\]}]))", re.MULTILINE)
_NOT_A_NAME = re.compile(r"[-+\d.e %]*|true|false|yes|no|null|~|.*\.[a-z]\w{1,3}|\S*/\S*|[&*|>].*|.*[\]}'\"]", re.I)


def _keep_number_signs(text: str) -> str:
    """Hide the # of "Well #2" from YAML, which takes it to start a comment. After a number or a path it does."""

    def hide(found: re.Match[str]) -> str:
        line = text[max(found.start() - 200, 0) : found.start()].rpartition("\n")[2]
        value = re.split(r": |^ *- |[,\[{]", line)[-1].strip()
        named = re.search(r"\b(site|title|name|sheet|station): $", line)
        return _HASH if named or not _NOT_A_NAME.fullmatch(value) else "#"

    return _NUMBER_SIGN.sub(hide, text)


def parse(text: str, place: str = "The value") -> Any:
    """Nested lists, dictionaries and strings. An empty value or `null` is None, and a repeated key is an error."""
    seen, text = 0, _keep_number_signs(text)

    def build(node: yaml.Node) -> Any:
        nonlocal seen
        seen += 1
        if seen > _MAX_VALUES:
            raise InputError(f"{place} holds more than {_MAX_VALUES:,} values. Split it up.")
        if isinstance(node, yaml.SequenceNode):
            if node.flow_style and _has_commas_in_numbers(text[node.start_mark.index : node.end_mark.index]):
                raise InputError(
                    f"{place}, line {node.start_mark.line + 1}: a comma in the list may be a decimal comma or mark "
                    "thousands. Write numbers as in 1250.5, with a comma and a space between them."
                )
            return [build(item) for item in node.value]
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag.endswith(":null") else node.value.replace(_HASH, "#")
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{place}, line {line}: a name is expected before the colon.")
            name = key.value.replace(_HASH, "#")
            if key.tag.endswith(":merge"):
                parts = value.value if isinstance(value, yaml.SequenceNode) else [value]
                if not all(isinstance(part, yaml.MappingNode) for part in parts):
                    raise InputError(f"{place}, line {line}: << merges mappings. Write <<: *name or <<: [*one, *two].")
                for part in reversed(parts):  # the first in a list prevails
                    merged |= build(part)
            elif name in own:
                raise InputError(f"{place}, line {line}: {name} is given twice. Keep one.")
            else:
                own[name] = build(value)
        return merged | own

    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
        return None if root is None else build(root)
    except RecursionError:
        raise InputError(f"{place} is nested without end. Write its values out in full.") from None
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", "it is not text")
        cure = "Check the indent, close every bracket, and put text that holds a colon in 'single quotes'."
        if "\\t" in problem:
            cure = "Use spaces, not tabs."
        elif "escape" in problem:
            cure = "Put a path with backslashes in 'single quotes'."
        raise InputError(f"{place}{f', line {mark.line + 1}' if mark else ''}: {problem}. {cure}") from None


def _has_commas_in_numbers(listed: str) -> bool:
    """Whether a list of numbers is written like [1,250, 2,500] or [1,000], which YAML would cut at every comma."""
    numbers = re.fullmatch(r"\[[-+\d.,\s]*\]", listed) and re.search(r"\d,\d", listed)
    return bool(numbers and re.search(r"\d, +[-+\d.]|,0\d", listed))


def read(path: Path) -> dict[str, Any]:
    """The mapping in a parameter file or plan, saved as UTF-8 or UTF-16."""
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(f"{path} is over {_MAX_BYTES // 10**6} MB. Check that it is the file you meant.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    try:
        text = content.decode(json.detect_encoding(content))  # YAML marks its encodings as JSON does
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    # Editors leave these behind, and YAML refuses them or reads them as part of a name.
    text = "\n".join(line.rstrip(" \t\x1a") for line in re.split(r"\r*\n|\r", text))
    text = re.sub(r"(?m)(^|[-:,])[ \xa0]+", lambda found: found[0].replace("\xa0", " "), text)  # pasted from a page
    if not text.strip():  # as a failed save leaves it; the build would quietly be of the example
        raise InputError(f"{path} is empty. Write one `name: value` on each line.")
    values = parse(text, str(path))
    if values is not None and not isinstance(values, dict):
        raise InputError(f"{path} is not a set of parameters. Write one `name: value` on each line.")
    return values or {}


def inline(value: Any) -> str:
    """A value as one line of YAML."""
    text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=math.inf)
    return text.strip()[1:-1]
