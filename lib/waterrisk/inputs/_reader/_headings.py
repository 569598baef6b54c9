"""What a column's heading says: a name, and perhaps a unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from waterrisk.inputs._reader._cells import Row, filled, is_number
from waterrisk.inputs.units import _parse, _Unit

_BRACKETS = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
TIMES = re.compile(
    r"(\bx|[×*/]) ?10+\b(?! ?min)|thousand|million|\b0\.0*1(?= ?[mi])|(ten|hundred)ths( of( an?)?)?", re.IGNORECASE
)
_LIKE_A_UNIT = re.compile(
    r"[A-Z]{2,5}|[a-z]{2,4}|[kM]Wh?|% .*|[A-Za-z]{1,3}[23]"
    r"|(?i:.*\b(gallon|lit(re|er)|acre|cubic|barrel|ton(ne)?s?\b).*)"
)
_A_RATE = re.compile(r"(?i)(?:\b(?:figures|values) (?:are )?in |\((?!%))(%|[a-z]+(?:/| per )(?:d|day|s))\)?\.?$")
_PLANNING_TERMS = re.compile(
    r"[dn]y(aa|cp|mr)|[amp]?do|wafu|di|wrz|wrmp|bl|fp|cp|avg|mean|mode|total|sum|max|sd|obs|sim|est|calc"
    r"|net|raw|dry|wet|peak|low|mid|high|base|best|plan|new|old|all|only|note",
    re.IGNORECASE,
)


class Heading(NamedTuple):
    names: tuple[str, ...]  # keys of the whole heading, then of the heading without brackets, then without its unit
    unit: _Unit | None
    strange: str  # something that is written like a unit but is not one that we know


def key(text: str) -> str:
    """The letters and digits of `text`, without case or accents."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", text).casefold() if letter.isalnum())


def words(text: str) -> str:
    """The words and numbers of a heading or a title, in lower case and with single spaces."""
    bare = "".join(letter for letter in unicodedata.normalize("NFKD", text[:300]) if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub("(?<=[a-z]{2})(?=[A-Z][a-z])", " ", bare).casefold()))


def is_multiple(unit: _Unit) -> bool:
    """Whether the unit's own name counts in thousands or millions."""
    return re.search("thousand|[mb]illion|Mm³|Mgal|Ml", unit.name) is not None


def said_to_be_multiplied(rows: Sequence[Row], unit: _Unit) -> bool:
    """Whether a title or footnote puts the values in thousands or millions, and `unit` does not account for it."""
    cells = (cell.lower() for row in rows for cell in row)
    return not is_multiple(unit) and any(re.search(r"\bin (thousand|million)s\W*$", cell) for cell in cells)


def _passes_for_a_unit(inside: str, name: str) -> bool:
    """Whether what is in brackets looks like a unit, and is neither a planning term nor short for the `name`."""
    short = inside.isalpha() and re.match(".*".join(inside), name, re.IGNORECASE)
    return bool(_LIKE_A_UNIT.fullmatch(inside) and not _PLANNING_TERMS.fullmatch(inside) and not short)


@lru_cache(maxsize=4096)
def read(text: str) -> Heading:
    """Split a heading such as "Flow (m³/s)", "discharge_m3_per_s" or "Output in Ml/d"."""
    text = " ".join(text[:200].split())
    bare = _BRACKETS.sub(" ", text).strip()
    names, unit, strange = [key(text), key(bare)], None, ""
    for start in [0, *(gap.end() for gap in re.finditer(r"[\s_,:/.-]+", text))]:
        ending = _parse(text[start:])
        # A heading such as "Day" or "m" is a name, and so is the end of "demand per day".
        if ending and (start or ending.kind in ("flow", "volume")) and not re.search(r"(/|per.)$", text[:start]):
            unit = ending
            names.append(key(re.sub(r"[\s_]in[\s_]*$", "", _BRACKETS.sub(" ", text[:start]))))
            break
    for inside in _BRACKETS.findall(text):
        pieces = [inside.removeprefix("in "), *re.split("[,;] ", inside)]
        if found := next(filter(None, map(_parse, pieces)), None):
            unit = unit or found
            names.append(key(text.replace(inside, "")))  # any other bracket may be part of the name
        elif (
            re.search(r"\D/|/\D|\bper\b|[²³]|(?<![12])000|\b1000|10\^|thousand|million", inside) and "yy" not in inside
        ) or _passes_for_a_unit(inside, bare):
            strange = inside
    if unit and (times := TIMES.search(text)) and not is_multiple(unit):
        return Heading(tuple(names), None, f"{times[0]} {unit.name}")  # as in "Flow (m3/d) x 1000"
    if not unit and bare != text:
        inner = read(bare) if not _BRACKETS.search(bare) else None
        if inner and inner.unit and not strange:
            return Heading((*names, inner.names[-1]), inner.unit, "")
    if not unit and not strange and (found_text := re.search(r"\S+/(s|d|h|day|hr|sec|month|yr|year)$", bare, re.I)):
        strange = found_text[0]
    return Heading(tuple(names), unit, "" if unit else strange)


def spells(text: str, name: str) -> bool:
    """Whether a heading says `name` and, beyond that, at most a unit."""
    heading = read(text)
    return key(name) in (heading.names if heading.unit else heading.names[:1])


def match(row: Row, wanted: Mapping[str, Sequence[str]], kinds: Mapping[str, Sequence[str]]) -> dict[str, list[int]]:
    """For each wanted column that `row` names, the places that name it best.

    `wanted` gives each column's spellings in order of preference. `kinds` gives the kinds of unit
    that may end its heading without brackets, so that "flow_min" is not taken for a flow in minutes.
    """
    ranked = []
    headings = [(place, read(cell)) for place, cell in enumerate(row) if cell.strip()]
    for name, spellings in wanted.items():
        for preference, spelling in enumerate(map(key, spellings)):
            for place, heading in headings:
                fits = heading.unit is not None and heading.unit.kind in kinds.get(name, ())
                if spelling and spelling in (heading.names if fits else heading.names[:2]):
                    ranked.append((spelling != heading.names[0] and not fits, preference, name, place))
    found: dict[str, list[int]] = {}
    ranks: dict[str, tuple[bool, int]] = {}
    taken = set()
    for loose, preference, name, place in sorted(ranked):
        if place not in taken and ranks.setdefault(name, (loose, preference)) == (loose, preference):
            found.setdefault(name, []).append(place)
            taken.add(place)
    return found


def named(row: Row, theirs: str) -> list[int]:
    """The places of the heading that a user has named, with or without its unit, or else by its number from 1."""
    for test in (
        lambda cell: cell.strip() == theirs.strip(),
        lambda cell: read(cell).names[0] == key(theirs) != "",
        lambda cell: key(theirs) != "" and key(theirs) in read(cell).names,
    ):
        if places := [place for place, cell in enumerate(row) if test(cell)]:
            return places
    number = numbered(theirs)
    return [number - 1] if 0 < number <= len(row) else []


def numbered(theirs: str) -> int:
    """The number of a column that is named as 7 or "column 7", or else 0."""
    found = re.fullmatch(r"(?:column )?(\d{1,3})", theirs.strip().lower())
    return int(found[1]) if found else 0


def labelled(rows: Sequence[Row], label: str) -> str:
    """What follows a label in the titles, as in "Units: m3/s" or "Catchment area,52"."""
    lines = (", ".join(filled(row)).lstrip("#, ")[:300] for row in rows)
    found = (re.fullmatch(rf"(?:{label})\s*[:,=][\s,:]*(.+?)\.?", line, re.IGNORECASE) for line in lines)
    return next((each[each.re.groups] for each in found if each), "")


def like_a_unit(text: str) -> bool:
    return bool(_parse(text) or _passes_for_a_unit(text, "") or "/" in text)


def labelled_unit(rows: Sequence[Row]) -> str:
    """The text that the titles give as the unit, whether or not it is a known one."""
    label = r"units?(?: name| symbol| of measure(?:ment)?)?|einheit|unit[eé]s?|unidad(?:es)?|eenheid"
    text = labelled(rows, label)
    if text and (_parse(text) or " " not in text or _LIKE_A_UNIT.fullmatch(text)):
        return text
    rates = (_A_RATE.search(" ".join(filled(row))[:300]) for row in rows)
    return next((text for found in rates if found and ((text := found[1]) == "%" or not _parse(text))), "")


def units_mentioned(rows: Sequence[Row], kind: str) -> set[_Unit]:
    """The compound units of `kind` in titles or footnotes, as in "Forecast in MGD". One after a number is a size."""
    found = set()
    for cells in map(filled, rows):
        words = re.findall(r"[^\s,;:()\[\]=]+", ", ".join(cells)[:300].rstrip(". "))
        at = 0
        while at < len(words):
            before = words[at - 1].lower() if at else ""
            spans = ((length, " ".join(words[at : at + length]).rstrip(".")) for length in range(5, 0, -1))
            length, text = next(((length, text) for length, text in spans if _parse(text)), (1, ""))
            unit = _parse(text)
            spelt_out = "/" in text or " per " in text or before in ("in", "unit", "units")
            spelt_out = (
                spelt_out or (len(text) > 2 and kind in ("flow", "use per head")) or f"({text})" in " ".join(cells)
            )
            if unit and unit.kind == kind and spelt_out and not is_number(before):
                found.add(unit)
            at += length
    return found


def unit_in_title(rows: Sequence[Row], subjects: Sequence[str], kinds: Sequence[str]) -> _Unit | None:
    """The unit that the lines above a table give for `subjects`, as in "Inflow, in Mgal" or "Units: m3/s"."""
    found = set()
    for cells in map(filled, rows):
        line = ", ".join(cells).lstrip("# ").rstrip(". ")[:300]
        about = any(len(word) > 3 and key(word) in key(line) for word in ("unit", "value", "figures", *subjects))
        if (about or _parse(line)) and not any(map(is_number, cells[1:])):
            for words in map(str.split, re.findall(r"(?=(?:^|\bin |[(\[:,=]| [-–] ) *([^,;:()\[\]]+))", line)):
                spellings = (" ".join(words[:length]) for length in range(min(len(words), 6), 0, -1))
                unit = next((unit for text in spellings if text != "in" and (unit := _parse(text))), None)
                if unit and unit.kind in kinds:
                    found.add(unit)
    return found.pop() if len(found) == 1 else None
