"""Units as engineers spell them, and conversion between them.

Letter case is ignored, since no water utility measures in millilitres: ml/d is Ml/d and mm3 is Mm³.
Gallons are US gallons unless called imperial. A year is 365.25 days.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from waterrisk.checks import InputError

_FOOT, _US_GALLON, _IMPERIAL_GALLON, _ACRE = 0.3048, 3.785411784e-3, 4.54609e-3, 4046.8564224  # exact, in SI

# For each kind: the name we print, its size in SI units, and a pattern for its spellings once spaces are removed.
_SPELLINGS = {
    "volume": [
        ("m³", 1.0, "m3|cum|cubicmet(re|er)s?"),
        ("l", 1e-3, "l|lit(re|er)s?"),
        ("kl", 1.0, "kl|kilolit(re|er)s?"),
        ("Ml", 1e3, "ml|megalit(re|er)s?"),
        ("Gl", 1e6, "gl|gigalit(re|er)s?"),
        ("thousand m³", 1e3, "tcm|dam3"),
        ("Mm³", 1e6, "mm3|hm3|mcm|miom3"),
        ("km³", 1e9, "km3|bcm"),
        ("ft³", _FOOT**3, "ft3|cf|cuft|cubicf(ee|oo)t"),
        ("acre-ft", _ACRE * _FOOT, "af|ac(re)?(ft|feet|foot)"),
        ("thousand acre-ft", 1e3 * _ACRE * _FOOT, "taf|kaf"),
        ("million acre-ft", 1e6 * _ACRE * _FOOT, "maf"),
        ("ccf", 100 * _FOOT**3, "ccf|hcf|hundredcubicfeet"),
        ("gal", _US_GALLON, "gal(lon)?s?"),
        ("thousand gal", 1e3 * _US_GALLON, "kgals?"),
        ("Mgal", 1e6 * _US_GALLON, "mg|mgal(lon)?s?"),
        ("billion gal", 1e9 * _US_GALLON, "bg|bgals?|billiongal(lon)?s?"),
    ],
    "area": [
        ("m²", 1.0, "m2|sqm|squaremet(re|er)s?"),
        ("ha", 1e4, "ha|hectares?"),
        ("km²", 1e6, "km2|sqkm|squarekilomet(re|er)s?"),
        ("acres", _ACRE, "ac|acres?"),
        ("mi²", 640 * _ACRE, "mi2|sqmi|squaremiles?"),
    ],
    "depth": [
        ("mm", 1e-3, "mm|millimet(re|er)s?"),
        ("cm", 1e-2, "cm|centimet(re|er)s?"),
        ("m", 1.0, "m|met(re|er)s?"),
        ("in", 0.0254, "in|inch(es)?"),
        ("ft", _FOOT, "ft|feet|foot"),
    ],
    "time": [
        ("s", 1.0, "s|se[ck]s?|seconds?"),
        ("min", 60.0, "mins?|minutes?"),
        ("h", 3600.0, "h|hrs?|hours?"),
        ("d", 86400.0, "d|days?"),
        ("week", 7 * 86400.0, "wks?|weeks?"),
        ("month", 365.25 * 7200, "mo|mon|mth|months?"),
        ("year", 365.25 * 86400, "a|y|yrs?|years?|annum"),
    ],
    "concentration": [("mg/l", 1e-3, "mg/l|g/m3"), ("µg/l", 1e-6, "[uμ]g/l"), ("g/l", 1.0, "g/l|kg/m3")],
    "share": [("%", 0.01, "%|percent|pct")],
    "specific flow": [("l/s/km²", 1e-9, "l/s/?km2"), ("m³/s/km²", 1e-6, "m3/s/?km2")],
    # Known only so that values in one of them are refused.
    "temperature": [("degrees", 1.0, "(°|deg(rees?)?)(c|f|celsius|fahrenheit)|celsius")],
    "level": [("m above datum", 1.0, "m(aod|ahd|asl|ald|asd)")],
    "turbidity": [("NTU", 1.0, "ntu|fnu|ftu")],
    "conductivity": [("µS/cm", 1.0, "[uμ]s/cm")],
    "use per head": [("gal/head/d", 1.0, "gpcd"), ("l/head/d", 1.0, "lpcd|l/(h|hd|head|p|person|c|cap)/d(ay)?")],
}
_SHORT = {
    "cumec": "m3/s", "cumecs": "m3/s", "cms": "m3/s", "m3s": "m3/s", "cmd": "m3/d", "ls": "l/s", "mi/d": "ml/d",
    "cfs": "ft3/s", "cusec": "ft3/s", "cusecs": "ft3/s", "ft3s": "ft3/s", "kcfs": "thousandft3/s", "mi/day": "ml/d",
    "lps": "l/s", "lpm": "l/min", "lpd": "l/d", "gpm": "gal/min", "gph": "gal/h", "gpd": "gal/d", "gpy": "gal/y",
}  # fmt: skip
_INITIALS = re.compile(r"^([tkm]?af|[mb]g|[kmg]l|[ch]?cf|m3|[mt]cm)(?:p?([hdy])|p(a))$")  # as in AFY, MGD and ML pa
_MULTIPLES = [("thousand", 1e3, "thousands?(of)?|x?1,?000s?|x?103|'?000s?"), ("million", 1e6, "millions?(of)?|x?106")]
_EXAMPLES = "m3/s, l/s, Ml/d, ft3/s, Mgal/d, imperial Mgal/d, Ml, Mm3, Mgal, acre-ft, AFY, ha, km2, acres, mm or in"


@dataclass(frozen=True)
class _Unit:
    name: str
    kind: str  # a key of _SPELLINGS, or flow, intensity, monthly volume or monthly depth
    size: float  # in SI units
    open_gallon: bool = False  # gallons, not said to be US or imperial


def _simple(text: str) -> _Unit | None:
    for kind, spellings in _SPELLINGS.items():
        for name, size, pattern in spellings:
            if re.fullmatch(pattern, text):
                return _Unit(name, kind, size)
    for word, times, pattern in _MULTIPLES:
        if (found := re.match(pattern, text)) and (unit := _simple(text[found.end() :])) and unit.kind == "volume":
            name = f"{word} {unit.name}"
            known = {"million gal": "Mgal", "million l": "Ml", "million m³": "Mm³"}
            return _Unit(known.get(name, name), "volume", times * unit.size)
    return None


def _compound(text: str) -> _Unit | None:
    if unit := _simple(text):
        return unit
    top, _, bottom = _INITIALS.sub(r"\1/\2\3", _SHORT.get(text, text)).partition("/")
    count = re.match(r"([1-9]\d{0,3})?", bottom)
    digits = count[0] if count else ""
    amount, time = _simple(top), _simple(bottom[len(digits) :])
    if not amount or not time or amount.kind not in ("volume", "depth") or time.kind != "time":
        return None
    name = f"{amount.name}/{digits} {time.name}" if digits else f"{amount.name}/{time.name}"
    if time.name == "month":
        return None if digits else _Unit(name, f"monthly {amount.kind}", amount.size)
    return _Unit(name, "flow" if amount.kind == "volume" else "intensity", amount.size / time.size / int(digits or 1))


@lru_cache(maxsize=4096)
def _parse(text: str) -> _Unit | None:
    """The unit that the whole of `text` spells, if any."""
    if len(text) > 60:
        return None
    text = unicodedata.normalize("NFKC", text).casefold().replace("−", "-").replace("_", " ")
    text = re.sub(r"[\^*{}()\[\]]", "", text).replace("u.s.", "us ").replace("migd", "imgd")
    nation = re.search(r"\b(imperial|imp|uk|us)(?=\b|m?g)|\bi(?=mgd|gpm)", text)
    if nation:
        text = text[: nation.start()] + text[nation.end() :]
    text = re.sub(r"[ .·]?(s|sec|min|h|hr|d|day|month|y|yr|year|a) ?-1\s*$", r"/\1", text)
    text = re.sub(r"\bper\b(?! ?cent)|\ba (?=day|month|year)", "/", text)
    text = re.sub(r"(?<=[a-z3]) +(s|sec|h|hr|d|day|month)\s*$", r"/\1", text)
    unit = _compound(re.sub(r"[\s·-]|(?<!\d)[.,]|[.,](?!\d)", "", text))
    if unit is None or "gal" not in unit.name or unit.kind == "use per head":
        return None if nation else unit
    if nation and nation[0] != "us":
        return _Unit(f"imperial {unit.name}", unit.kind, unit.size * _IMPERIAL_GALLON / _US_GALLON)
    return _Unit(unit.name, unit.kind, unit.size, open_gallon=not nation)


def _require(text: str, name: str = "The unit") -> _Unit:
    unit = _parse(str(text))
    if unit is None:
        raise InputError(f"{name} cannot be {text!r}. Give a unit such as {_EXAMPLES}.")
    return unit


def convert(value: Any, source: str, target: str) -> Any:
    """`value` (a number, array or series) in the unit `source`, expressed in the unit `target`.

    Takes flows, volumes, areas, depths, intensities and times. A volume per month converts only to
    another, because months differ in length.
    """
    old, new = _require(source), _require(target)
    if old.kind != new.kind:
        raise InputError(f"{old.name} ({old.kind}) cannot be converted to {new.name} ({new.kind}). Check the units.")
    return value * (old.size / new.size)


def mismatch(mean_flow: float, demand: float) -> str | None:
    """A warning if the mean flow and the demand, in one unit, are too far apart for both units to be right.

    The usual slips are factors of 86.4 (m³/s for Ml/d), 35.3 (ft³/s for m³/s) and 1,000 (l/s for m³/s).
    No reservoir sustains more than its mean inflow, and few supplies take under a hundredth of it.
    """
    if not (mean_flow > 0 and demand > 0):
        return None
    if demand > 2 * mean_flow:
        finding = f"Demand is {demand / mean_flow:,.1f} times the mean flow"
    elif mean_flow > 100 * demand:
        finding = f"The mean flow is {mean_flow / demand:,.0f} times the demand"
    else:
        return None
    return f"{finding}, so a unit may be wrong. Check the unit of the flows and that of the demand."
