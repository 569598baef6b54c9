"""Many series on one set of dates, side by side or one under another.

The top of the file goes through the general reader, which settles the layout. The rest of a large text file is read a
piece at a time, so the general reader's limits on size do not apply.
"""

import gzip
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from waterrisk import checks
from waterrisk.inputs._reader import _calendars, _files, _headings, _numbers
from waterrisk.inputs._reader._cells import HEAD, Row, Sheet, cell_at, filled, is_date, is_number
from waterrisk.inputs._reader._source import Source, counted, listed, quote
from waterrisk.inputs.units import _parse

_TOP = 1_000_000  # bytes that show the layout
_PIECE = 1_000_000  # cells read at a time
_MOST_VALUES = 250_000_000  # 2 GB
_MEMBER = re.compile(r"(ensemble)?(member|replicate|rep|trace|reali[sz]ation|ensemble|run|sequence)(id|no|number)?")
_OTHER_LABELS = re.compile("scenario|climate|demand|recorder|node|station|site")
_WEIGHT = re.compile("weights?|probability")
_SUMMARY = re.compile(
    r"(ensemble )?(mean|average|median|min(imum)?|max(imum)?|total|sum|sd|std|obs(erved)?)( \w+)?|.*(percentile|%)"
    r"|year|month|day|time|hour|doy|day of year"
)


@dataclass
class Members:
    """Series with no gaps, on one calendar."""

    values: np.ndarray  # [series, step], as the file has them
    labels: pd.DataFrame  # text: a row for each series, and a column for each thing that the file says of it
    steps: _calendars.Steps
    weights: np.ndarray | None
    headings: list[str]  # those of the values, which may give their unit
    units: list[str]
    titles: list[Row]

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
    when: list[int]  # the places of the date, or of its year, month and day
    keys: list[int]  # those of the columns that label a row's series: none if the series are side by side

    def heading(self, place: int) -> str:
        return cell_at(self.above[0], place) or f"column {place + 1}"


def _find(source: Source, sheet: Sheet) -> _Layout:
    def place(row: Row, role: str, pattern: str | re.Pattern[str]) -> list[int]:
        if role in source.columns:
            return _headings.named(row, source.columns[role])
        return [at for at, cell in enumerate(row[:12]) if re.fullmatch(pattern, _headings.key(cell))]

    parts: list[int] = []
    for start, row in enumerate(sheet.rows[:HEAD]):
        dated = [at for at, cell in enumerate(row[:6]) if is_date(cell.strip())][:1]
        when = dated or (parts if parts and is_number(cell_at(row, parts[0])) else [])
        later = next(filter(filled, sheet.rows[start + 1 : start + 4]), ())
        if when and len(filled(row)) > 1 and (is_date if dated else is_number)(cell_at(later, when[0])):
            break
        found = [place(row, part, part) for part in ("year", "month", "day")]
        parts = [each[0] for each in found] if all(found) else parts
    else:
        source.fail("no column of dates was found. Give a date and a column for each member, or date, member and flow.")
    before = [each for each in sheet.rows[:start] if filled(each)]
    spare = [at for at in range(len(row)) if at not in when and cell_at(row, at)]
    heads = [2 * sum(bool(cell_at(each, at)) for at in spare) > len(spare) and each[0][:1] != "#" for each in before]
    above = [each for each, head in zip(before, heads, strict=True) if head]
    if not above:
        source.fail("the columns have no headings. Head the dates, and each member with its number or name.")
    for role, theirs in source.columns.items():
        if not any(_headings.named(each, theirs) for each in above):
            source.fail(f"there is no column {quote(theirs)}. Correct {role} in {source.stem}_options: columns.")
    when = place(above[0], "date", "(?!)")[:1] or when
    # A heading that is repeated, or is one of many such as "run", is a member's own and not that of a column of names.
    keys = [*place(above[0], "member", _MEMBER), *place(above[0], "", _OTHER_LABELS)]
    keys = [at for at in dict.fromkeys(keys) if at not in when and above[0].count(above[0][at]) == 1]
    titles = [each for each, head in zip(before, heads, strict=True) if not head]
    return _Layout(sheet, start, above, titles, when, keys if len(row) <= 12 else [])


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
        if long := [first + at for at, row in enumerate(rows) if filled(row[width:])]:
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
    spare = [at for at in held if at not in (*layout.when, *layout.keys) and (held[at] or cell_at(names, at))]
    weights, units = [], []
    if layout.keys:
        weights = [at for at in spare if _WEIGHT.fullmatch(_headings.key(cell_at(names, at)))][:1]
        weights = _headings.named(names, source.columns["weight"]) if "weight" in source.columns else weights
        units = [at for at in spare if _headings.key(cell_at(names, at)) in ("unit", "units")][:1]
        spare = [at for at in spare if at not in (*weights, *units)]
        named = _headings.match(names, {"it": aliases}, {"it": ("flow", "volume", "monthly volume")}).get("it")
        places = _headings.named(names, source.columns[aliases[0]]) if aliases[0] in source.columns else named or spare
        if len(places) != 1:
            setting = source.setting("columns", f"{{{aliases[0]}: Your heading}}")
            source.fail(f"each row names its member, so one column must hold the {aliases[0]}. Name it with {setting}.")
    else:
        places = [at for at in spare if at > max(layout.when) and (not held[at] or any(map(is_number, held[at])))]
        if len(layout.above) == 1:
            bare = {at: re.sub(r" ?[(\[].*", "", cell_at(names, at).lower().replace("_", " ")) for at in places}
            places = [at for at in places if not _SUMMARY.fullmatch(bare[at])] or places
        if not places:
            source.fail("there are dates but no columns of numbers after them. Add one for each member.")
    if unused := [quote(layout.heading(at)) for at in spare if at not in places and held[at] and cell_at(names, at)]:
        source.guess(f"Not used, as not being members' values: {listed(unused)}.")
    return places, weights, units


def _across(source: Source, layout: _Layout, places: list[int]) -> tuple[pd.DataFrame, np.ndarray | None, list[str]]:
    """What the rows of headings say of series that lie side by side: labels, any weights, and any units."""
    labels, weights, units = {}, None, []
    for number, row in enumerate(layout.above, 1):
        name, cells = cell_at(row, layout.when[0]), [cell_at(row, at) for at in places]
        if _WEIGHT.fullmatch(_headings.key(name)):
            mark = _numbers.decimal_mark(source, [cells], layout.sheet.separator)
            weights = _numbers.parse(source, cells, [layout.sheet.rows.index(row) + 1] * len(cells), name, mark, 0.01)
        elif all(map(_parse, cells)) and (len(set(cells)) == 1 or number > 1):
            units = sorted(set(cells))
        else:
            labels[name if name and name not in labels and len(layout.above) > 1 else f"heading {number}"] = cells
    return pd.DataFrame(labels, range(len(places)), dtype=object), weights, units


def _layout(source: Source) -> tuple[_Layout, bool]:
    if top := _top(source)[0]:
        return _files._in_text(source, _files._decode(source, top), partial(_find, source)), True
    return _files.locate(source, partial(_find, source)), False


def read(source: Source, aliases: Sequence[str]) -> Members:
    """Every series in the file. `aliases` are the headings of the values in a long table, with our own name first."""
    roles = ["date", "year", "month", "day", "member", "weight", aliases[0]]
    label = f"A key of {source.stem}_options: columns"
    source.columns = {checks.choice(label, ours, roles): theirs for ours, theirs in source.columns.items()}
    layout, large = _layout(source)
    places, weighted, stated = _columns(source, layout, aliases)
    sample = layout.sheet.rows[layout.start : layout.start + (200 if large else len(layout.sheet.rows))]
    shown = [[row[at] for row in sample if at < len(row)] for at in places[:50] + weighted]
    mark = _numbers.decimal_mark(source, shown, layout.sheet.separator)

    dates: dict[Row, int] = {}
    series: dict[Row, int] = {}
    rows: list[int] = []
    keys, pieces, size = [*layout.keys, *weighted, *stated], [], 0
    for whole in _pieces(source, layout, [*layout.when, *keys], mark, large):
        undated = whole[layout.when[0]].isin([""]).to_numpy()
        if len(stray := whole.index[undated][(whole[undated].astype(str).map(str.strip) != "").any(axis=1)]):
            source.fail(f"row {stray[0]} has no date. Fill it in, or delete the row.")
        if len(piece := whole[~undated] if undated.any() else whole):
            member = _coded(piece, keys, series, []) if keys else None
            pieces.append(
                (_coded(piece, layout.when, dates, rows), member, _values(source, layout, piece, places, mark))
            )
        if (size := size + len(piece) * len(places)) > _MOST_VALUES:
            source.fail(f"the file holds more than {_MOST_VALUES:,} values, which is the limit. Give fewer members.")
    steps, at = _calendars.read(source, layout.heading(layout.when[0]), list(dates), rows)

    if keys:
        table = pd.DataFrame(list(series), columns=keys, dtype=object)
        labels = table[layout.keys].set_axis([layout.heading(place) for place in layout.keys], axis=1)
        if labels.duplicated().any() or (labels == "").any(axis=None):
            source.fail("a row has no member, or a member's weight or unit changes from row to row. Correct it.")
        units = sorted(set(table[stated].to_numpy().ravel())) + [cell_at(row, places[0]) for row in layout.above[1:]]
        cells = table[weighted].to_numpy().ravel().tolist()
        weights = _numbers.parse(source, cells, [0] * len(cells), "weight", mark, 0.01) if weighted else None
    else:
        labels, weights, units = _across(source, layout, places)
    source.stop_if_problems()
    if len(labels) * len(steps) > max(3 * size, 1_000_000):
        source.fail("the members do not share their dates, or a date is far from the rest. Give each the same dates.")
    headings = [cell_at(row, place) for row in layout.above for place in places]
    members = Members(
        np.full((len(labels), len(steps)), np.nan), labels, steps, weights, headings, units, layout.titles
    )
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


def resembles(source: Source) -> bool:
    """Whether a file has a column of members' names, or five or more columns that differ only by a number."""
    try:
        layout = _layout(source)[0]
    except checks.InputError:
        return False
    if layout.keys:
        return any(_MEMBER.fullmatch(_headings.key(layout.heading(at))) for at in layout.keys)
    names = filled(layout.above[0][max(layout.when) + 1 :])
    stems = [re.sub(r"\d{1,4}", "", name, count=1) for name in names]  # a gauge's number is longer
    return len(layout.when) == 1 and max(map(stems.count, set(stems)), default=0) >= 5
