"""Read a wording file into its blocks and macros. Whatever could call code is refused here, by line."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

import jinja2
from jinja2 import nodes
from jinja2.visitor import NodeTransformer

from waterrisk import resources
from waterrisk.checks import InputError

PARAGRAPH = "\x1f"  # stands for a blank line, so that a line which prints nothing cannot be taken for one
CALL = "call a macro"  # the filter that a macro's call becomes; no file can spell its name
_INCLUDE = re.compile(r'^{% include "(\w+)" %}$', re.MULTILINE)
_MOST_BYTES = 1_000_000


@dataclass(frozen=True)
class Source:
    """A wording file. `own` says that it is the user's."""

    name: str
    text: str
    own: bool

    def slip(self, line: int | None, fault: str) -> Exception:
        """The error for a fault at a line."""
        where = f"wording_file ({self.name})" if self.own else self.name
        return (InputError if self.own else RuntimeError)(f"{where}, line {line}: {fault}")


@dataclass(frozen=True)
class Part:
    """A block or a macro."""

    node: nodes.Block | nodes.Macro
    source: Source


def supplied(*names: str) -> list[Source]:
    """Wording that comes with waterrisk, with the files that it includes."""
    sources = []
    for name in names:
        path = resources._WORDING / f"{name}.jinja"
        if not path.is_file():
            raise InputError(f"No wording called {name} comes with waterrisk. Give your own as wording_file.")
        text = path.read_text(encoding="utf-8")
        sources += [Source(path.name, _INCLUDE.sub("", text), own=False), *supplied(*_INCLUDE.findall(text))]
    return sources


def own(path: Path) -> Source:
    """The user's wording."""
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"wording_file ({path.name}) is over 1 MB. Check that it is the file you meant.")
    content = path.read_bytes()
    try:
        text = content.decode("utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise Source(path.name, "", True).slip(line, "this is not UTF-8 text. Save the file as UTF-8.") from None
    return Source(path.name, re.sub(r"\r\n?", "\n", text), own=True)


def parts(source: Source, environment: jinja2.Environment) -> dict[tuple[str, str], Part]:
    """The parts of a file, by kind and name."""
    found: dict[tuple[str, str], Part] = {}
    for node in parse(source, environment).body:
        if isinstance(node, nodes.Block | nodes.Macro):
            key = (type(node).__name__.lower(), node.name)
            if key in found:
                raise source.slip(node.lineno, f"{' '.join(key)} is on line {found[key].node.lineno} too. Keep one.")
            found[key] = Part(node, source)
            continue
        for stray in node.nodes if isinstance(node, nodes.Output) else [node]:
            text = stray.data if isinstance(stray, nodes.TemplateData) else "?"
            if text.strip():
                line = stray.lineno + text[: len(text) - len(text.lstrip())].count("\n")
                raise source.slip(
                    line, "this is outside any block. Move it between {% block NAME %} and {% endblock %}."
                )
    return found


def parse(source: Source, environment: jinja2.Environment) -> nodes.Template:
    """A file's tree, in which nothing is called but filters."""
    try:
        tree = environment.parse(re.sub(r"(?<=\n)[ \t]*(?=\n)", PARAGRAPH, source.text))
    except jinja2.TemplateSyntaxError as error:
        raise source.slip(error.lineno, f"{str(error.message).rstrip('.')}. Correct the tag.") from None
    except RecursionError:
        raise source.slip(1, "its tags or brackets are nested too deeply. Simplify them.") from None
    for node in tree.find_all(
        (nodes.Include, nodes.Import, nodes.FromImport, nodes.Extends, nodes.CallBlock, nodes.Pow)
    ):
        raise source.slip(node.lineno, "wording cannot read other files or do such sums. Remove this.")
    return _WithoutCalls(source).visit(tree).set_environment(environment)


class _WithoutCalls(NodeTransformer):
    def __init__(self, source: Source) -> None:
        self._source = source

    def visit_Call(self, node: nodes.Call) -> nodes.Node:
        self.generic_visit(node)
        if not isinstance(node.node, nodes.Name):
            raise self._source.slip(node.lineno, "wording runs no code, so only a macro can be called. Use a filter.")
        return nodes.Filter(nodes.Const(node.node.name), CALL, node.args, node.kwargs, None, None, lineno=node.lineno)

    def visit_Concat(self, node: nodes.Concat) -> nodes.Node:
        self.generic_visit(node)  # Jinja's own ~ would escape a value for HTML, and leave its Markdown live
        return nodes.Filter(nodes.List(node.nodes), "run_together", [], [], None, None, lineno=node.lineno)
