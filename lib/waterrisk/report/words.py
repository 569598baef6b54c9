"""Numbers, lists and users' text as they are written in a sentence."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from waterrisk._calendar import MONTH_NAMES

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")


def plain(text: Any) -> str:
    """`text` made inert for Markdown, so that a user's `*`, `$` or `<` prints as itself."""
    return _inert(_one_line(text).strip())


def count(number: int, noun: str, plural: str = "") -> str:
    """A number with its noun: "1 year", "3 years". Give `plural` when adding an s will not do."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def join(items: Iterable[Any], last: str = "and") -> str:
    """A list in prose: "a, b and c"."""
    texts = [str(item) for item in items]
    return "".join(texts) if len(texts) < 2 else f"{', '.join(texts[:-1])} {last} {texts[-1]}"


def significant(value: float, digits: int = 3, least: float = 0.001) -> str:
    """`value` to `digits` significant figures: "1,230", "0.0456" or, below `least`, "2.77 × 10⁻⁶"."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = int(exponent)
    if least <= abs(float(f"{mantissa}e{power}")) < 1e9:
        text = f"{float(f'{mantissa}e{power}'):,.{max(0, digits - 1 - power)}f}"
    else:
        text = f"{mantissa}\u00a0×\u00a010{str(power).translate(_SUPERSCRIPT)}"
    return text.replace("-", "−")


def rounded(value: float, digits: int = 3) -> str:
    """`value` to at most `digits` significant figures, with no padding zeros or rounded tens: "75", "2.5", "1,364"."""
    if not math.isfinite(value) or abs(value) < 1e-3:
        return significant(value, digits)
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}".replace("-", "−")
    return text.rstrip("0").rstrip(".") if "." in text else text


def span(values: Iterable[Any], form: Callable[[Any], str] = rounded) -> str:
    """The range of `values`, each end written by `form`: "3 to 8", or "3" if the two read alike."""
    ordered = sorted(values)
    low, high = form(ordered[0]), form(ordered[-1])
    return low if low == high else f"{low} to {high}"


def percent(fraction: float) -> str:
    """A fraction as a percentage to two figures, never rounded to a false 0% or 100%."""
    value = 100 * fraction
    if math.isnan(value):
        return "–"
    if 99.5 <= value < 100:
        return f"{value:.1f}%" if value < 99.95 else "over 99.9%"
    if abs(value) >= 10 or abs(value - round(value)) < 1e-9 * abs(value):
        return f"{value:,.0f}%".replace("-", "−")
    return f"{significant(value, 2)}%"


def one_in(probability: float) -> str:
    """A probability as odds: "1 in 17"."""
    if probability <= 0:
        return "never"
    period = 1 / probability
    if period < 9.95:
        return f"1 in {period:.1f}".removesuffix(".0")
    return f"1 in {period:.0f}" if period < 100 else f"1 in {significant(period, 2)}"


def month(number: int) -> str:
    """The English name of month 1 to 12, whatever the machine's locale."""
    return MONTH_NAMES[int(number) - 1]


def _inert(text: Any) -> str:
    return re.sub(r"[!-/:-@\[-`{-~]", lambda mark: f"&#{ord(mark[0])};", _one_line(text))


def _one_line(text: Any) -> str:
    return _CONTROL.sub(" ", str(text))
