"""A report's wording: blocks of text, filled in with the values that the notebook has made known."""

import html
import re
import traceback
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import nodes
from jinja2.sandbox import ImmutableSandboxedEnvironment
from markupsafe import Markup

from waterrisk.checks import InputError, suggestion
from waterrisk.report._common._blocks import REFERENCE
from waterrisk.report._display import _filters, _templates
from waterrisk.report._display._templates import CALL, PARAGRAPH, Part, Source

_FIRST_PAGE = ("title", "site", "headline", "key", "summary", "fig_summary", "agreement", "references")


class _Sandbox(ImmutableSandboxedEnvironment):
    intercepted_binops = frozenset("+*%")

    def is_safe_callable(self, obj: Any) -> bool:
        return False

    def call_binop(self, context: Any, operator: str, left: Any, right: Any) -> Any:
        if any(isinstance(side, str | list | tuple) for side in (left, right)):
            raise TypeError(f"{operator} is for numbers. Join text with ~")
        return super().call_binop(context, operator, left, right)


class Wording:
    """The wording that all reports share, then that called `name`, then the user's `file`. Later blocks win."""

    def __init__(self, name: str, file: str | None) -> None:
        self.values: dict[str, Any] = {}
        self._environment = _Sandbox(autoescape=True, undefined=jinja2.StrictUndefined, finalize=_filters.printed)
        self._sources = _templates.supplied("common", *filter(None, [name]))
        self._supplied = {key: part for each in self._sources for key, part in self._read(each).items()}
        self._own: dict[tuple[str, str], Part] = {}
        if file:
            self._sources.append(_templates.own(Path(file)))
            self._own = self._read(self._sources[-1])
        self._parts = self._supplied | self._own
        # The supplied blocks and macros that the user's file changes. Compiling alters a tree, so this comes first.
        self.replaced = [key[1] for key, part in self._supplied.items() if part.node != self._parts[key].node]
        self._compiled: dict[tuple[str, str], jinja2.Template] = {}
        self._macros: dict[str, Callable[..., str]] = {}
        macros = {name: self._as_filter(name) for kind, name in self._parts if kind == "macro"}
        self._environment.filters = _filters.FILTERS | macros | {CALL: self._as_filter(None)}
        for key, part in self._own.items():  # a slip is found before the run, whichever branch it is in
            for used in part.node.find_all(nodes.Filter):
                name, known = (used.node.value, macros) if used.name == CALL else (used.name, self.filters)  # type: ignore[union-attr]
                if name not in known:
                    raise part.source.slip(used.lineno, f"{name} is no macro or filter. {suggestion(name, known)}")
            self._template(key)

    def __contains__(self, block: str) -> bool:
        return ("block", block) in self._parts

    @property
    def filters(self) -> list[str]:
        """The names of the filters, macros among them."""
        return [name for name in self._environment.filters if name != CALL]

    def markdown(self, block: str, *, required: bool = False) -> str:
        """A block as Markdown. A `required` block may not come out empty."""
        if block not in self:
            known = suggestion(block, (name for kind, name in self._parts if kind == "block"))
            raise InputError(f"The wording has no block called {block}. Add it to wording_file. {known}")
        text = self._render(self._template(("block", block)), self.values)
        if required and not text:
            raise self.slip(block, "may be reworded, but not left empty. Word it.")
        return text

    def slip(self, block: str, fault: str) -> Exception:
        """The error for a fault in a block as a whole."""
        part = self._parts["block", block]
        return part.source.slip(part.node.lineno, f"{block} {fault}")

    def lines(self, block: str) -> list[tuple[str, str]]:
        """Each line of a block as plain text, before and after the first colon that the wording itself wrote."""
        halves = (line.partition(":") for line in self.markdown(block).splitlines() if line)
        return [(as_text(label), as_text(value)) for label, _, value in halves]

    def text(self, block: str) -> str:
        """A block as one line of plain text, or nothing if there is no such block."""
        return as_text(self.markdown(block)) if block in self else ""

    def phrase(self, template: str, where: str, **values: Any) -> str:
        """A template of one line, which stands at `where`, as plain text."""
        if "{" not in template:
            return template
        if ("phrase", template) not in self._compiled:
            tree = _templates.parse(Source(where, template, own=False), self._environment)
            self._compiled["phrase", template] = self._compile(tree.body, where)
        try:
            return as_text(self._render(self._compiled["phrase", template], self.values | values))
        except RuntimeError as error:
            raise RuntimeError(f"{where}: {error}") from error

    def check(self, code: str, labels: Collection[str], shown: str) -> None:
        """Refuse a user's block that the notebook's `code` never names, or that cites what is not in `labels`."""
        known = [*_FIRST_PAGE, *(name for kind, name in self._supplied if kind == "block")]
        for (kind, name), part in self._own.items():
            bare = re.sub("^(fig|tab|caution)_", "", name)
            if kind == "block" and name not in known and not re.search(rf"[\"']({name}|{bare})[\"']", code):
                raise part.source.slip(part.node.lineno, f"no block is called {name}. {suggestion(name, known)}")
        for line, text in enumerate(self._sources[-1].text.split("\n") if self._own else [], 1):
            for found in REFERENCE.finditer(text):
                if found[0] in shown and found[1] != "eq" and f"{found[1]}_{found[2]}" not in labels:
                    raise self._sources[-1].slip(line, f"this report does not show {found[0]}. Check the name.")

    def _read(self, source: Source) -> dict[tuple[str, str], Part]:
        return _templates.parts(source, self._environment)

    def _template(self, key: tuple[str, str]) -> jinja2.Template:
        if key not in self._compiled:
            node, source = self._parts[key].node, self._parts[key].source
            if isinstance(node, nodes.Macro):  # under a name that can hide no value
                body: list[nodes.Node] = [nodes.Macro("Macro", node.args, node.defaults, node.body, lineno=node.lineno)]
            else:
                body = node.body
            try:
                self._compiled[key] = self._compile(body, f"<{source.own}>{source.name}")
            except (jinja2.TemplateSyntaxError, SyntaxError, RecursionError) as error:
                line = error.lineno if isinstance(error, jinja2.TemplateSyntaxError) else node.lineno
                raise source.slip(line, f"{str(error.args[0]).rstrip('.')}. Correct it.") from None
        return self._compiled[key]

    def _compile(self, body: list[nodes.Node], filename: str) -> jinja2.Template:
        tree = nodes.Template(body, lineno=1)
        tree.set_environment(self._environment)
        return jinja2.Template.from_code(self._environment, self._environment.compile(tree, filename=filename), {})

    def _as_filter(self, macro: str | None) -> Callable[..., Markup]:
        """The filter that calls a macro. With none, it takes the macro's name first."""

        @jinja2.pass_context  # or Jinja would call it while compiling
        def call(_: Any, *arguments: Any, **named: Any) -> Markup:
            name, arguments = (macro, arguments) if macro else (arguments[0], arguments[1:])
            if name not in self._macros:
                self._macros[name] = vars(self._template(("macro", name)).make_module(self.values, shared=True))[
                    "Macro"
                ]
            return Markup(self._macros[name](*arguments, **named).strip())

        return call

    def _render(self, template: jinja2.Template, values: Mapping[str, Any]) -> str:
        try:
            text = template.render(values)
        except InputError:
            raise
        except Exception as error:
            raise self._slip(error) from error
        lines = (line.strip(" \t") for line in re.sub("[ \t]+", " ", text).split("\n"))
        text = re.sub(r"[ \n]+(?=[,.;:)](\s|$))", "", "\n".join(filter(None, lines)))
        return re.sub(rf"\s*{PARAGRAPH}\s*", "\n\n", text).strip()

    def _slip(self, error: Exception) -> Exception:
        """A fault in filling in a block, placed at the user's line if one of them was at work."""
        sources = {f"<{source.own}>{source.name}": source for source in self._sources}
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in sources]
        fault, cure = str(error).rstrip("."), "Correct it."
        if undefined := re.fullmatch(r"'(\w+)' is undefined", fault):
            fault, cure = f"there is no value called {undefined[1]} here", suggestion(undefined[1], self.values)
        if not frames:
            return RuntimeError(fault)
        frame = max(reversed(frames), key=lambda frame: sources[frame.filename].own)
        return sources[frame.filename].slip(frame.lineno, f"{fault}. {cure}")


def as_text(markdown: str) -> str:
    """What a block wrote, as one line of plain text."""
    return " ".join(filter(None, re.split("[ \n]", html.unescape(markdown))))
