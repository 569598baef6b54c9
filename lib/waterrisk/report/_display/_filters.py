"""What a wording file may do to a value: the filters, and the escaping that keeps users' text as text."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from jinja2 import Undefined, pass_context
from jinja2.filters import FILTERS as JINJA_FILTERS
from jinja2.runtime import Context
from markupsafe import Markup

from waterrisk._calendar import season
from waterrisk.report import words

_OF_SEQUENCES = "first last length list map max min reject rejectattr reverse select selectattr sort sum unique"


def printed(value: Any) -> Markup:
    """A value as Markdown. Only what the wording itself wrote, which is `Markup`, is left live."""
    if isinstance(value, Markup):
        return value
    if callable(value) and not isinstance(value, Undefined):
        raise TypeError("that is a function, not a value")
    return Markup(words._inert("–" if value is None else words.rounded(value) if isinstance(value, float) else value))


def run_together(items: Iterable[Any], between: str = "") -> Markup:
    return Markup(words._inert(between).join(map(printed, items)))


def _number(value: float, specification: str = ",.0f") -> str:
    text = format(value, specification)
    return text.replace("-", "−" if any(digit in text for digit in "123456789") else "")


def _beside(value: float, scale: float, digits: int = 4) -> str:
    """`value` with the decimals that would give `scale` so many digits."""
    return _number(value, f",.{max(0, digits - 1 - int(math.log10(abs(scale) or 1)))}f")


def _date(value: Any, form: str = "%B %Y") -> str:
    """As `strftime`, with English months whatever the locale, and the day as 1 and not 01."""
    month = words.month(value.month)
    return str(value.strftime(form.replace("%B", month).replace("%b", month[:3]).replace("%d", str(value.day))))


def _published(value: Any) -> str:
    """A study's value, or ours beside it, with enough digits to compare them."""
    if isinstance(value, str):
        return value
    if 0 < abs(value) < 1e-3:
        return words.significant(value, len(f"{abs(value):.2e}".split("e")[0].rstrip("0").replace(".", "")))
    if abs(value) >= 1000:
        return _number(value)
    return _number(value, ".5g" if value == round(value, 2) else ".4g")


def _rows(frame: Any) -> list[dict[str, Any]]:
    return [{"index": index, **row} for index, row in zip(frame.index, frame.to_dict("records"), strict=True)]


def _of_a_list(name: str) -> Callable[..., Any]:
    """One of Jinja's filters, made to take a column or a table's rows too, and to give a list and no iterator."""

    @pass_context
    def call(context: Context, items: Iterable[Any], *arguments: Any, **named: Any) -> Any:
        function: Any = JINJA_FILTERS[name]
        wanted = {"context": context, "eval_context": context.eval_ctx, "environment": context.environment}
        first = [wanted[function.jinja_pass_arg.name]] if hasattr(function, "jinja_pass_arg") else []
        result = function(*first, _rows(items) if hasattr(items, "columns") else list(items), *arguments, **named)
        return list(result) if isinstance(result, Iterator) else result

    return call


@pass_context
def _span(context: Context, values: Iterable[Any], form: str = "rounded", *arguments: Any) -> Markup:
    call = context.environment.call_filter
    return Markup(words.span(values, lambda value: printed(call(form, value, arguments, context=context))))


FILTERS: dict[str, Callable[..., Any]] = {name: _of_a_list(name) for name in _OF_SEQUENCES.split()} | {
    **{name: JINJA_FILTERS[name] for name in ("abs", "default", "int", "lower")},
    "beside": _beside,
    "capitalize": lambda text: text[:1].upper() + text[1:],
    "code": lambda name: Markup(f"`{name}`") if re.fullmatch(r"[a-z]\w*", name) else name,
    "count": words.count,
    "date": _date,
    "join": lambda items, last="and": Markup(words.join(map(printed, items), words._inert(last))),
    "month": words.month,
    "number": _number,
    "one_in": words.one_in,
    "p_value": lambda value: "p < 0.001" if value < 0.001 else f"p = {words.significant(value, 2)}",
    "pairs": lambda mapping: list(mapping.items()),
    "percent": words.percent,
    "published": _published,
    "rounded": words.rounded,
    "rows": _rows,
    "run_together": run_together,
    "season_of": lambda start, months: season(start.year, start.month, months),
    "sentences": lambda items: run_together(items, " "),
    "significant": words.significant,
    "span": _span,
}
