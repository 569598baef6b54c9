"""What a heading, a code or a title says that a record's values are."""

import re
from collections.abc import Iterator, Sequence

from waterrisk.inputs._reader import _headings
from waterrisk.inputs._reader._cells import Row, filled
from waterrisk.inputs._reader._source import Source, quote

_SUBJECTS = {
    "flow": r"\w*flows?|flow(rate|obs)|discharges?|runoff|abfluss\w*|durchfluss\w*|debit|caudal|portata|q(obs|sim)?",
    "rain": r"rain(fall)?|precip\w*|prcp|ppt|niederschlag\w*|pluie|lluvia",
    "water level": r"(?<!sea )(?<!warming )(water)?levels?(?! of service)|stage(?! \d)|s?stg|height|elev(ation)?"
    r"|wasserstand\w*|niveau|hauteur|nivel",
    "depth of water": r"g?wl|water (depth|table)|depth to",
    "temperature": r"\w*temperatur\w*|[wa]?temp|tmax|tmin",
    "evaporation": r"evap\w*|peti?",
    "storage": r"storage|contents",
    "demand": r"demand|consumption",
    "water quality": r"turb(idity)?|conduct\w+|salinity|oxygen|ph|nitrate|ammoni\w+|sediment|solids",
    "velocity": r"velocity|(wind)?speed",
    "weather": r"humidity|snow\w*|radiation|pressure",
    "another quantity": "another quantity",
}
_NAMED = {name: re.compile(rf"\b({pattern})\b") for name, pattern in _SUBJECTS.items()}
_EXTREMES = {
    "maxima": r"[aq]?max(im\w+)?|highest|peaks|peak(?= (daily|flow|disch)|$)",
    "minima": r"(?<!\d )(?<!per )q?min(im\w+)?|lowest",
    "medians": "median",
    "running totals": r"cumul\w*|accumulated|running total",
}
# In a title these words are too common to tell anything.
_IN_HEADINGS = {
    "water level": "^(h|pegel|head)$",
    "soil moisture": "soil moisture|smd",
    "running totals": "meter readings?|totali[sz]er",
    "abstraction": "^abstractions?$",
    "base flow": "base ?flows?",
    "licence conditions": "hands off|^hof$",
    "moving averages": r"(moving|rolling) (mean|av\w*)|([2-9]|\d\d) day",
    "derived figures": r"percentiles?|exceedance|anomal(y|ies)|uncertainty|error|dur(ation)?"
    r"|(log|ln)( 10)? (of )?(q|\w*flows?|discharge)",
}
# The US Geological Survey's parameters and statistics, and the Water Survey of Canada's parameters.
_PARAMETERS = {60: "discharge (ft3/s)", 61: "discharge (ft3/s)", 72137: "discharge (ft3/s)", 30208: "discharge (m3/s)"}
_PARAMETERS |= {45: "rain (in)", 65: "level", 10: "temperature"}
_STATISTICS = {1: "maximum", 2: "minimum", 3: "mean", 6: "sum", 8: "median", 11: "instantaneous"}
_CODES = {"param": {1: "discharge (m3/s)", 2: "level"}}
_CODES |= dict.fromkeys(("parametercode", "parametercd", "parmcd"), _PARAMETERS)
_CODES |= dict.fromkeys(("statisticid", "statcd"), _STATISTICS)
_OTHER = "another quantity"
_OF_THE_STATION = re.compile(r"(?i)(station|site|gauge|river|location|catchment|messstelle)([ _](long )?name)? ?[:,]")
_ASIDE = re.compile(r" ((at|near) [A-Z]|(exclud|(not |un)?adjusted for|net of|allow(s|ing) for|after|before))[^,:(]*")
_A_FIGURE = re.compile(r"[:,=] *(?!(1[89]|20)\d\d$)-?[\d.,]+( \S+)?$|\d [\w³]+/\w")

SERIES_HEADINGS = {*_CODES, "parameter", "parametername", "variable", "measure", "statistic", "sensortype", "series"}
SERIES_HEADINGS |= {"datatype", "element", "determinand", "quantity"}


def spelt_out(text: str, under: str = "") -> str:
    """A heading, or a cell under the heading `under`, with an agency's codes put into words."""
    if text.isdecimal() and len(text) < 9 and (codes := _CODES.get(_headings.key(under))):
        return codes.get(int(text), _OTHER)
    if found := re.search(r"(?:^|_)(00\d{3}|30208|72137)(?:_(\d{5})|_([A-Za-z]+))?$", text):
        statistic = _STATISTICS.get(int(found[2]), "") if found[2] else found[3] or ""
        return f"{statistic} {_PARAMETERS.get(int(found[1]), _OTHER)}" if statistic or not found[2] else _OTHER
    # The Environment Agency's measures: station, quantity, statistic, period and unit.
    if found := re.search(r"-([a-z]+)-(i|m|t|min|max|mean)-(?:\d+-|subdaily-|\d+_min-)?(\w+)(-[a-z]+)?$", text):
        return f"{found[2]} {found[1] if _named(found[1]) else _OTHER} ({found[3]})"
    return text


def _named(words: str) -> list[str]:
    """The subjects that some words name. Of two together, as in "flow temperature", the second is meant."""
    found = [(name, at) for name, pattern in _NAMED.items() for at in pattern.finditer(words)]
    starts = {at.start() for name, at in found if name not in ("flow", "rain")}
    return [name for name, at in found if at.end() + 1 not in starts]


def subject(text: str, wanted: str) -> str:
    """`wanted` if a heading says that its values are that, or what else it says they are, or nothing."""
    words = _headings.words(spelt_out(text).replace("/", " per "))
    named = _named(words)
    if named and wanted not in named:
        return named[0]
    others = (*_EXTREMES.items(), *_IN_HEADINGS.items())
    extreme = next((name for name, pattern in others if re.search(rf"\b({pattern})\b", words)), "")
    return extreme or (wanted if named else "")


def refuse(source: Source, said: str, holds: str, wanted: str, cure: str = "") -> None:
    """Stop, because the words `said` show that the file `holds` something other than what is `wanted`."""
    right = "mean flow" if wanted == "flow" else f"{wanted} in each step"
    source.fail(f"this is a record of {holds}, not of {wanted}: it says {quote(said)}. Give a record of {right}.{cure}")


def _lines(titles: Sequence[Row]) -> Iterator[tuple[str, str]]:
    """Each line that may say what the values are, and its words. One that gives a figure, or a place, does not."""
    for cells in map(filled, titles):
        line = ", ".join(cells).lstrip("#, ")[:300]
        if not _OF_THE_STATION.match(line) and not _A_FIGURE.search(line):
            yield line, _headings.words(_ASIDE.sub(" at", line).replace("/", " per "))


def check_titles(source: Source, titles: Sequence[Row], wanted: str, heading: str, in_unit: bool) -> None:
    """Refuse values that the titles call something else, unless their heading is plain or they are `in_unit`."""
    lines = list(_lines(titles))
    headed = in_unit or subject(heading, wanted) == wanted
    ours = [line for line, words in lines if wanted in _named(words)]
    cure = f' If that line is about something else, head the column "mean {wanted}".' * (wanted == "flow")
    means = re.search(r"\b(mean|average|sum)\b", _headings.words(heading))
    period = "day|daily|monthly|annual|hourly|instantaneous|statistic|type"
    for line, words in lines:
        for name, pattern in _EXTREMES.items():
            said = rf"\b(({period}) ({pattern})|({pattern}) ({period}|{_SUBJECTS[wanted]}))\b"
            if not means and re.search(said, words) and not re.search(r"\b(mean|average)\b(?! (flow|disch))", words):
                refuse(source, line, name, wanted, cure)
        labelled = re.match(r"(parameter|variable|quantity|data ?type|measure)\b", words)
        if not headed and (named := _named(words)) and wanted not in named and (labelled or not ours):
            refuse(source, line, named[0], wanted, cure)
