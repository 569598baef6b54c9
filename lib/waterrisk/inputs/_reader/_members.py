"""Many series on one set of dates, side by side or one under another.

The top of the file goes through the general reader, which settles the layout. The rest of a large text file is read a
piece at a time, so the general reader's limits on size do not apply.
"""

import gzip
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.inputs._reader import _calendars, _files, _headings, _layout, _meaning, _numbers, _series
from waterrisk.inputs._reader._cells import (
    HEAD,
    Row,
    Sheet,
    cell_at,
    failed_formula,
    filled,
    is_date,
    is_number,
    is_value,
)
from waterrisk.inputs._reader._source import Source, counted, listed, quote, rows_named
from waterrisk.inputs.units import _parse

_TOP = 1_000_000  # bytes that show the layout
_PIECE = 1_000_000  # cells read at a time
_MOST_VALUES = 250_000_000  # 2 GB
_MEMBER = re.compile(
    r"(ens|ensemble)?(member|replicate|rep|trace|reali[sz]ation|ens|ensemble|run|sequence|sim|simulation|sample|number"
    r"|model|[rg]cm)(id|no|number|name|year)?"
)
SITE = re.compile("(recorder|node|station|site|location|gauge)(id|no|name|code)?")
_OTHER_LABELS = re.compile(f"scenario|climate|demand|variable|parameter|{SITE.pattern}")
_WEIGHT = re.compile("weights?|probability")
_SUMMARY = re.compile(
    r"(ens(emble)? )?(mean|average|avg|median|min(imum)?|max(imum)?|total|sum|sd|std|obs(erved)?|historic(al)?)( \w+)?"
    r"|.*(percentile|quantile).*|[\d.]+ ?%"
    r"|(water )?year|month|week|day|time|hour|doy|day of year|(time ?)?step|lead( ?time)?|index"
)
_PERCENTILES = {1, 2, *range(5, 100, 5), 98, 99}


@dataclass
class Members:
    """Series with no gaps, on one calendar."""

    values: np.ndarray  # [series, step], as the file has them
    labels: pd.DataFrame  # text: a row for each series, and a column for each thing that the file says of it
    steps: _calendars.Steps
    weights: np.ndarray | None
    headings: list[str]  # those of the values, which may give their unit
    units: list[str]
    titles: list[Row]  # and footnotes

    @property
    def names(self) -> list[str]:
        """Each series by the labels that tell it from the others, or else by its number."""
        varying = self.labels.loc[:, self.labels.nunique() > (len(self.labels) > 1)]
        names = [", ".join(row) for row in varying.to_numpy()]
        return names if all(names) and len(set(names)) == len(names) else [str(at + 1) for at in range(len(names))]


@dataclass
class _Layout:
    sheet: Sheet
    start: int  # the first row of data, counted from 0
    above: list[Row]  # the rows of headings
    titles: list[Row]
    when: list[int]  # the places of the date, or of its parts
    clock: list[int]  # that of the time of day, if it has a column
    by_day_of_year: bool
    keys: list[int]  # those of the columns that label a row's series: none if the series are side by side

    def heading(self, place: int) -> str:
        return cell_at(self.above[0], place) or f"column {place + 1}"

    def date(self, cells: Row) -> str:
        """One text for the cells at `when` and `clock`."""
        day, *rest = cells[: len(self.when)]
        if rest:
            day = "-".join([day.zfill(4), *(part.zfill(3 * self.by_day_of_year) for part in rest)])
        return " ".join([day, *(time + ":00" * time.isdecimal() for time in cells[len(self.when) :])]).strip()


def _start(source: Source, sheet: Sheet) -> tuple[int, list[int], dict[str, int]]:
    """The first row of data, the places of its date, and what the headings call its columns."""
    headed: list[int] = []
    roles: dict[str, int] = {}
    for start, row in enumerate(sheet.rows[:HEAD]):
        if len(filled(row)) < 2 - bool(headed) and not cell_at(row, 0):
            continue
        below = list(islice(filter(filled, sheet.rows[start + 1 : start + 20]), 6))
        if headed and is_value(cell_at(row, headed[0])):
            return start, headed, roles
        dated = [at for at, cell in enumerate(row[:6]) if is_date(cell.strip()) and below]
        dated = [at for at in dated if is_date(cell_at(below[0], at)) and (not at or any(map(is_number, filled(row))))]
        if dated and len(filled(row)) > 1:  # the date on which a forecast was issued does not change
            return start, [max(dated, key=lambda at: len({cell_at(each, at) for each in sheet.rows[start:]}))], {}
        if when := _series._when(found := _series._roles(source, row[:12]), below):
            headed, roles = when, found
    source.fail("no column of dates was found. Give a date and a column for each member, or date, member and flow.")


def _is_misdated(row: Row, when: int) -> bool:
    """Whether a row just above the first date is data too, and not the members' numbers."""
    date, figures = cell_at(row, when), [cell for cell in filled(row) if is_number(cell)]
    return bool(figures) and (date[:1].isdigit() or not (date or "".join(figures).isdecimal()))


def _find(source: Source, sheet: Sheet) -> _Layout:
    start, when, roles = _start(source, sheet)
    while start > 1 and _is_misdated(sheet.rows[start - 1], when[0]):
        start -= 1
    sample = sheet.rows[start : start + 50]
    row = next((each for each in sample if len(filled(each)) > len(when)), sample[0])

    def keys_in(names: Row) -> list[int]:
        """The columns of labels. A heading that is repeated, such as "run", is a member's own."""
        found = _headings.named(names, source.columns["member"]) if "member" in source.columns else []
        for pattern in (_MEMBER, _OTHER_LABELS) if len(row) <= 12 else ():
            found += [at for at, cell in enumerate(names) if pattern.fullmatch(_headings.key(cell))]
        found = [at for at in dict.fromkeys(found) if at not in when and names.count(names[at]) == 1]
        constant = all(len({cell_at(each, at) for each in sample}) == 1 for at in found)
        return [] if constant and "member" not in source.columns and _alike(names) > 2 else found

    before = [each for each in sheet.rows[:start] if filled(each)]
    # R writes no heading over the names of rows.
    before = [("", *each) if len(each) == len(row) - 1 == _alike(each) > 1 else each for each in before]
    spare = [at for at in range(len(row)) if at not in when and cell_at(row, at)]
    above = [each for each in before if 2 * sum(bool(cell_at(each, at)) for at in spare) > len(spare)]
    above = [each for each in above if each[0][:1] != "#" or each is before[-1]]
    if not above:
        source.fail("the columns have no headings. Head the dates, and each member with its number or name.")
    for role, theirs in source.columns.items():
        if not any(_headings.named(each, theirs) for each in above):
            source.fail(f"there is no column {quote(theirs)}. Correct {role} in {source.stem}_options: columns.")
    above = above[next((at for at, each in enumerate(above) if cell_at(each, when[0]) and keys_in(each)), 0) :]
    titles = [each for each in before if each not in above]
    clock = [at for at in [roles.get("time", when[-1] + 1)] if at not in when and ":" not in cell_at(row, when[0])]
    clock = [at for at in clock if re.fullmatch(r"\d\d?:[\d:]+" + r"|\d\d?" * ("time" in roles), cell_at(row, at))]
    by_day_of_year = when[1:] == [roles.get("day_of_year")]
    return _Layout(sheet, start, above, titles, when, clock, by_day_of_year, keys_in(above[0]))


def stem(name: str) -> str:
    """A heading without the number that tells one member from another. A gauge's number is longer."""
    return re.sub(r"(?<!\d)\d{1,4}(?!\d)", "#", re.sub(r"(?<=\w)\.\d+$", "", name.strip().casefold()))


def _alike(names: Sequence[str]) -> int:
    """The most headings that differ only by a number."""
    return max(Counter(map(stem, filled(tuple(names)))).values(), default=0)


def summaries(names: Sequence[str]) -> list[bool]:
    """Whether each name is that of a mean, a percentile, a count of steps or the like, and not of a member."""
    bare = [re.sub(r" ?[(\[].*", "", name.lower().replace("_", " ")) for name in names]
    ranks = {name: int(found[1]) for name in bare if (found := re.fullmatch(r"[pq] ?(\d+)", name))}
    percentiles = set(ranks.values()) <= _PERCENTILES and max(ranks.values(), default=0) >= 10
    return [bool(_SUMMARY.fullmatch(name)) or (percentiles and name in ranks) for name in bare]


def _top(source: Source) -> tuple[bytes, bool]:
    """The first whole lines of a large file of plain text, or nothing for any other, and whether it is gzipped."""
    try:
        with source.path.open("rb") as stream:
            packed = stream.read(2) == b"\x1f\x8b"
            stream.seek(0)
            data = gzip.GzipFile(fileobj=stream).read(_TOP) if packed else stream.read(_TOP)
    except (OSError, EOFError):
        return b"", False  # the general reader says what is wrong
    return data[: data.rfind(b"\n") + 1] if len(data) == _TOP and b"\0" not in data else b"", packed


def _pieces(source: Source, layout: _Layout, text: Sequence[int], mark: str, large: bool) -> Iterator[pd.DataFrame]:
    """The rows of data, indexed by their number in the file. The columns at `text` hold text, and others may."""
    width, first = max(map(len, [*layout.above, layout.sheet.rows[layout.start]])), layout.start + 1
    if not large:
        rows = layout.sheet.rows[layout.start :]
        long = [first + at for at, row in enumerate(rows) if filled(row[width:]) and is_value(cell_at(row, text[0]))]
        if long and layout.sheet.separator:
            source.fail(f"row {long[0]} has more values than there are headings. Correct it.")
        cells = [[*row[:width], *[""] * (width - len(row))] for row in rows]
        yield pd.DataFrame(cells, range(first, first + len(rows)), dtype=object)
        return
    try:
        with pd.read_csv(
            source.path,
            sep=r"\s+" if layout.sheet.separator == " " else layout.sheet.separator,
            header=None,
            names=range(width),
            skiprows=layout.start,
            dtype=dict.fromkeys(text, object),
            decimal=mark,
            na_filter=False,
            skip_blank_lines=False,
            low_memory=False,
            encoding=source.options.get("encoding", "utf-8"),
            encoding_errors="replace",
            compression="gzip" if _top(source)[1] else None,
            chunksize=max(_PIECE // width, 1000),
        ) as reader:
            for piece in reader:
                yield piece.set_axis(piece.index + first)
    except (pd.errors.ParserError, OSError, EOFError) as error:
        line = re.search(r"line (\d+)", str(error))
        source.fail(f"row {line[1]} has more values than there are headings." if line else "the file is damaged.")


def _values(source: Source, layout: _Layout, piece: pd.DataFrame, places: Sequence[int], mark: str) -> np.ndarray:
    """The numbers of a piece, by place and row: NaN where there is none."""
    result, declared = np.empty((len(places), len(piece))), _numbers.loosely(source.options.get("missing", ""))[:1]
    for at, place in enumerate(places):
        column = piece[place]
        if column.dtype.kind in "iuf" and np.isfinite(numbers := column.to_numpy(float)).all() and numbers.min() > -9:
            result[at] = np.where(np.isin(numbers, declared), np.nan, numbers)
        else:
            point = column.dtype.kind in "iuf"
            cells = [each if isinstance(each, str) and each == each.strip() else str(each).strip() for each in column]
            result[at] = _numbers.parse(
                source, cells, piece.index.tolist(), layout.heading(place), "." if point else mark
            )
    source.stop_if_problems()
    return result


def _coded(piece: pd.DataFrame, places: Sequence[int], known: dict[Row, int], rows: list[int]) -> np.ndarray:
    """For each row, the place in `known` of its cells at `places`. New ones join it, and their row joins `rows`."""
    codes = np.zeros(len(piece), np.int64)
    for place in places:
        own, names = pd.factorize(piece[place])
        codes = pd.factorize(codes * len(names) + own)[0]
    first = np.unique(codes, return_index=True)[1]
    found = []
    for row, cells in zip(
        piece.index[first].tolist(), piece[list(places)].iloc[first].to_numpy().tolist(), strict=True
    ):
        found.append(known.setdefault(tuple(map(str.strip, cells)), len(known)))
        if len(known) > len(rows):
            rows.append(row)
    return np.array(found, np.int32)[codes]


def _columns(source: Source, layout: _Layout, aliases: Sequence[str]) -> tuple[list[int], list[int], list[int]]:
    """The places of the values, and of any weights and units. Other columns are named in a caution."""
    names, sample = layout.above[0], layout.sheet.rows[layout.start : layout.start + 50]
    held = {at: filled(tuple(cell_at(row, at) for row in sample)) for at in range(max(len(names), len(sample[0])))}
    spare = [at for at in held if at not in (*layout.when, *layout.clock, *layout.keys)]
    spare = [at for at in spare if held[at] or cell_at(names, at)]
    weights, units = [], []
    if layout.keys:
        weights = [at for at in spare if _WEIGHT.fullmatch(_headings.key(cell_at(names, at)))][:1]
        weights = _headings.named(names, source.columns["weight"]) if "weight" in source.columns else weights
        units = [at for at in spare if _headings.key(cell_at(names, at)) in ("unit", "units")][:1]
        spare = [at for at in spare if at not in (*weights, *units)]
        named = _headings.match(names, {"it": aliases}, {"it": ("flow", "volume", "monthly volume")}).get("it")
        named = named or [at for at in spare if _meaning.subject(cell_at(names, at), aliases[0]) == aliases[0]]
        places = _headings.named(names, source.columns[aliases[0]]) if aliases[0] in source.columns else named or spare
        if len(places) != 1:
            setting = source.setting("columns", f"{{{aliases[0]}: Your heading}}")
            source.fail(f"each row names its member, so one column must hold the {aliases[0]}. Name it with {setting}.")
    else:
        figures = [at for at in spare if not held[at] or any(is_number(c) or c[0] == "#" for c in held[at])]
        places = [at for at in figures if any(cell_at(row, at) for row in layout.above)]
        places = [at for at in places if at > max(layout.when)] or places
        if not places:
            source.fail("there are dates but no headed columns of numbers. Add one for each member.")
        places = _members_among(source, layout, places, aliases[0])
    if unused := [quote(layout.heading(at)) for at in spare if at not in places and held[at] and (at or names[0])]:
        source.guess(f"Not used, as not being members' values: {listed(unused)}.")
    return places, weights, units


def _members_among(source: Source, layout: _Layout, places: list[int], wanted: str) -> list[int]:
    """Those of `places` whose headings do not say that they are summaries or, among flows, another quantity."""
    names = [cell_at(layout.above[0], at) for at in places]
    flows = wanted == "flow"
    if len(set(names)) < 2 or {"series", "station"} & set(source.options) or not (flows or len(layout.above) == 1):
        return places
    counts, summary = Counter(names), summaries(names)
    other = [flows and len(name) > 1 and _meaning.subject(name, wanted) not in ("", wanted) for name in names]
    if flows and all(summary):
        source.fail(f"{listed([quote(name) for name in names])} are summaries, not members. Give each member's flows.")
    kept = [
        at for at, name, *odd in zip(places, names, summary, other, strict=True) if counts[name] > 1 or not any(odd)
    ]
    return kept or places


def _across(source: Source, layout: _Layout, places: list[int]) -> tuple[pd.DataFrame, np.ndarray | None, list[str]]:
    """What the rows of headings say of series that lie side by side: labels, any weights, and any units."""
    labels, weights, units = {}, None, []
    for number, row in enumerate(layout.above, 1):
        name, cells = cell_at(row, layout.when[0]), [cell_at(row, at) for at in places]
        if _WEIGHT.fullmatch(_headings.key(name)):
            mark = _numbers.decimal_mark(source, [cells], layout.sheet.separator)
            weights = _numbers.parse(source, cells, [layout.sheet.rows.index(row) + 1] * len(cells), name, mark, 0.01)
        elif _headings.key(name) in ("unit", "units") or (
            all(map(_parse, cells)) and (len(set(cells)) == 1 or number > 1)
        ):
            units = sorted(set(cells))
        else:
            labels[name if name and name not in labels and len(layout.above) > 1 else f"heading {number}"] = cells
    return pd.DataFrame(labels, range(len(places)), dtype=object), weights, units


def _located(source: Source) -> tuple[_Layout, bool]:
    if top := _top(source)[0]:
        layout = _files._in_text(source, _files._decode(source, top), partial(_find, source))
        if "\xa0" not in layout.sheet.rows[layout.start][layout.when[0]]:  # pandas would part a date from its time
            return layout, True
    return _files.locate(source, partial(_find, source)), False


def _footnotes(source: Source, layout: _Layout, undated: dict[int, Row], last: int, places: list[int]) -> list[Row]:
    """Name the rows that are not data, and give those below the row `last`. Any other row with no date is refused."""
    shape = _layout._Shape(list(layout.above[0]), layout.when[:1], places, layout.when[:1])
    left_out: dict[str, list[int]] = {}
    for number, row in undated.items():
        reason = shape.not_data(row, number > last, not any(is_number(cell_at(row, at)) for at in places))
        if not reason and number > last and shape.is_unlabelled(row):
            above = layout.sheet.rows[layout.start : last]
            reason = "a total or summary" * _layout._sums_up(row[: places[0] + 3], above)
        if reason:
            left_out.setdefault(reason, []).append(number)
        else:
            cell = cell_at(row, layout.when[0])
            fault = failed_formula(cell) or f"{quote(cell)} is not a date. Write it like 2016-04-30."
            fault = fault if cell else "there is no date. Fill it in, or delete the row."
            source.problems.append((number, layout.heading(layout.when[0]), fault))
    source.stop_if_problems()
    for reason, numbers in left_out.items():
        source.note(f"Left out as {reason}: {rows_named(numbers)}.")
    return [row for number, row in undated.items() if number > last][:HEAD]


def read(source: Source, aliases: Sequence[str]) -> Members:
    """Every series in the file. `aliases` are the headings of the values in a long table, with our own name first."""
    roles = ["date", "year", "month", "day", "member", "weight", aliases[0]]
    label = f"A key of {source.stem}_options: columns"
    source.columns = {checks.choice(label, ours, roles): theirs for ours, theirs in source.columns.items()}
    layout, large = _located(source)
    places, weighted, stated = _columns(source, layout, aliases)
    sample = layout.sheet.rows[layout.start : layout.start + (200 if large else len(layout.sheet.rows))]
    shown = [[row[at] for row in sample if at < len(row)] for at in places[:50] + weighted]
    mark = _numbers.decimal_mark(source, shown, layout.sheet.separator)

    dates: dict[Row, int] = {}
    series: dict[Row, int] = {}
    rows: list[int] = []
    undated: dict[int, Row] = {}
    keys, pieces, size, last = [*layout.keys, *weighted, *stated], [], 0, 0
    when, is_dated = [*layout.when, *layout.clock], cache(lambda cell: is_value(cell.strip()))
    for whole in _pieces(source, layout, [*when, *keys], mark, large):
        odd = whole[when[0]].isin([cell for cell in whole[when[0]].unique() if not is_dated(cell)]).to_numpy()
        for number, cells in zip(whole.index[odd].tolist(), whole[odd].astype(str).to_numpy().tolist(), strict=True):
            undated |= {number: tuple(cells)} if filled(cells) else {}
        if len(undated) > 100 * HEAD:
            source.fail(f"row {min(undated)} and very many others have no date. Give one in every row.")
        if len(piece := whole[~odd] if odd.any() else whole):
            member, last = _coded(piece, keys, series, []) if keys else None, piece.index[-1]
            pieces.append((_coded(piece, when, dates, rows), member, _values(source, layout, piece, places, mark)))
        if (size := size + len(piece) * len(places)) > _MOST_VALUES:
            source.fail(f"the file holds more than {_MOST_VALUES:,} values, which is the limit. Give fewer members.")
    titles = layout.titles + _footnotes(source, layout, undated, last, places)
    steps, at = _calendars.read(source, layout.heading(when[0]), list(map(layout.date, dates)), rows)

    if keys:
        table = pd.DataFrame(list(series), columns=keys, dtype=object)
        labels = table[layout.keys].set_axis([layout.heading(place) for place in layout.keys], axis=1)
        if labels.map(lambda cell: not cell or _layout.is_ditto(cell)).any(axis=None):
            source.fail("a row has no member, or only a ditto mark. Name the member in every row.")
        if labels.duplicated().any():
            source.fail("a member's weight or unit changes from row to row. Correct it.")
        units = sorted(set(table[stated].to_numpy().ravel())) + [cell_at(row, places[0]) for row in layout.above[1:]]
        cells = table[weighted].to_numpy().ravel().tolist()
        weights = _numbers.parse(source, cells, [0] * len(cells), "weight", mark, 0.01) if weighted else None
    else:
        labels, weights, units = _across(source, layout, places)
    source.stop_if_problems()
    if len(labels) * len(steps) > max(3 * size, 1_000_000):
        source.fail("the members do not share their dates, or a date is far from the rest. Give each the same dates.")
    headings = [cell_at(row, place) for row in layout.above for place in places]
    corner = cell_at(layout.above[0], when[0])  # over the dates, it may say what the table holds
    unit = _headings.read(corner).unit
    headings += [corner] * bool(_meaning.subject(corner, "flow") or (unit and unit.kind != "time"))
    members = Members(np.full((len(labels), len(steps)), np.nan), labels, steps, weights, headings, units, titles)
    _fill(source, members, at, pieces)
    return members


def _fill(
    source: Source, members: Members, at: np.ndarray, pieces: list[tuple[np.ndarray, np.ndarray | None, np.ndarray]]
) -> None:
    """Put each piece's values in their places, refusing any place that is given twice or not at all."""
    steps, names = members.steps, members.names
    seen = np.zeros((len(names) if pieces[0][1] is not None else 1, len(steps)), np.uint8)
    while pieces:
        dates, member, values = pieces.pop()
        np.add.at(seen.reshape(-1), (0 if member is None else member * np.int64(len(steps))) + at[dates], np.uint8(1))
        members.values[slice(None) if member is None else member, at[dates]] = values
    if len(twice := np.argwhere(seen > 1)):
        whose = f" for member {quote(names[twice[0, 0]])}" * (len(seen) > 1)
        setting = source.setting("columns", "{member: Your heading}")
        cure = f"Keep one or, if a column names the members, set {setting}." if not whose else "Keep one."
        source.fail(f"{steps.name(twice[0, 1])} is given more than once{whose}. {cure}")
    if (lacking := np.isnan(members.values)).any():
        shared = lacking.all(axis=0)
        gaps = {"every member": shared} | {
            f"member {quote(name)}": lacking[place] & ~shared for place, name in enumerate(names)
        }
        for whose, gap in gaps.items():
            if count := int(gap.sum()):
                more = f" or {counted(count - 1, 'later date')}" * (count > 1)
                fault = f"{whose} lacks a value for {steps.name(int(gap.argmax()))}{more}. Fill it in."
                source.problems.append((None, None, fault))
        source.stop_if_problems()


def names_members(heading: str) -> bool:
    return _MEMBER.fullmatch(_headings.key(heading)) is not None


def suggested(headings: Sequence[str]) -> bool:
    """Whether the headings that a record leaves unused are reason to ask if its file `resembles` an ensemble."""
    return _alike(headings) >= 4 or any(map(names_members, headings))


def resembles(source: Source) -> bool:
    """Whether a file has a column of members' names, or five or more columns that differ only by a number."""
    try:
        layout = _located(source)[0]
    except checks.InputError:
        return False
    rows = layout.sheet.rows[layout.start :]
    named = (at for at in layout.keys if names_members(layout.heading(at)))
    if any(1 < len({cell_at(row, at) for row in rows} - {""}) <= len(rows) / 10 for at in named):
        return True
    return not layout.keys and len(layout.when) != 2 and _alike(layout.above[0][max(layout.when) + 1 :]) >= 5
