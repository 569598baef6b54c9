"""Times of day that stand in a column of their own, and the dates to which they belong."""

import re
from collections.abc import Collection, Mapping, Sequence

from waterrisk.inputs._reader import _headings
from waterrisk.inputs._reader._cells import is_date
from waterrisk.inputs._reader._layout import Body
from waterrisk.inputs._reader._numbers import is_nothing
from waterrisk.inputs._reader._source import Source, listed, quote

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
_OF_A_CLOCK = {"time", "hh", "mm", "ss", "hhmm", "of", "day", "date", "the", "at", "column", "local", "gmt", "utc"}
_ENDS = (
    {"start", "started", "starts", "from", "began", "begin", "failed"},
    {"end", "ended", "ends", "to", "until", "finish", "finished", "restored", "resolved"},
)


def is_clock(body: Body, place: int) -> bool:
    """Whether a column holds times such as 06:30."""
    cells = [cell for cell in body.sample(place) if re.search(r"\d", cell)]
    return 2 * sum(bool(_CLOCK.fullmatch(cell)) for cell in cells) > len(cells)


def pair(source: Source, body: Body, dates: Mapping[str, int], used: Collection[int]) -> dict[str, int]:
    """For each named column of dates, the column of times that is headed like it, or else is placed like it."""
    words = [{word for word in _headings.words(name).split() if word.isalpha()} for name in body.headings]
    own = {name: (words[place] | {name}) - _OF_A_CLOCK for name, place in dates.items()}
    own = {name: said.union(*(end for end in _ENDS if end & said)) for name, said in own.items()}
    own = {name: said.difference(*(own[other] for other in own if other != name)) for name, said in own.items()}
    found: dict[str, int] = {}
    unnamed: list[int] = []
    for place in (place for place in range(len(words)) if place not in used):
        if re.search("dur|down|repair|total|lost|elapsed", body.headings[place].lower()):
            continue
        named = [name for name in dates if own[name] & words[place]]
        headed = "time" in words[place] and not any(map(is_date, body.sample(place)))
        bare = headed and words[place] <= _OF_A_CLOCK
        if not ((headed and named) or bare or is_clock(body, place)):
            continue
        if len(named) == 1:
            found[named[0]] = place
        elif not named and (body.sample(place) or place - 1 in dates.values()):
            unnamed.append(place)
    rest = sorted((name for name in dates if name not in found), key=dates.__getitem__)
    beside = {name: dates[name] + 1 for name in rest if dates[name] + 1 in unnamed}
    if len(beside) == len(rest) or not unnamed:
        return found | beside
    if len(unnamed) == len(rest) and (len(dates) > 1 or words[unnamed[0]] <= _OF_A_CLOCK):
        beside = dict(zip(rest, unnamed, strict=True))
        if len(dates) == 1:
            return beside
    elif len(unnamed) == len(beside):
        return found | beside
    said = [f"{quote(body.headings[at])} as the time of {name}" for name, at in beside.items()]
    said += [f"{quote(body.headings[at])} as no date's time" for at in unnamed if at not in beside.values()]
    source.guess(
        f"Going by their places, the reader took {listed(said)}. Head each time like its date, as in End time."
    )
    return found | beside


def added(source: Source, body: Body, days: Sequence[str], place: int) -> list[str]:
    """Each of `days` with its time, which the whole column shows to be 6:30, 0630, 06.30, 6 or part of a day."""
    cells = body.column(place)
    spelt = {cell: cell for cell in set(cells) if not is_nothing(source, cell) and cell != "--:--"}
    whole = [cell for cell in spelt if cell.isdecimal()]
    if (longest := max(map(len, whole), default=0)) > 2:
        width = 4 if longest < 5 else 6
        spelt |= {cell: ":".join(re.findall("..?", cell.zfill(width))) for cell in whole}
    else:
        spelt |= {cell: f"{cell}:00" for cell in whole}
    parted = [cell for cell in spelt if re.fullmatch(r"\d\d?[.,]\d+", cell)]
    if parted and all(cell[:2] in ("0.", "0,") for cell in parted) and set(whole) <= {"0", "1"}:
        seconds = {cell: round(86400 * float(cell.replace(",", "."))) for cell in parted + whole}
        spelt |= {cell: f"{at // 3600}:{at // 60 % 60:02}:{at % 60:02}" for cell, at in seconds.items()}
        source.guess(f"The times under {quote(body.headings[place])} were read as fractions of a day.")
    elif parted and all(re.fullmatch(r"\d+.[0-5]\d", cell) for cell in parted):
        spelt |= {cell: re.sub("[.,]", ":", cell) for cell in parted}
        source.guess(f"Times such as {min(parted)} were read as hours and minutes. Write a colon to be sure of it.")
    pairs = zip(days, cells, strict=True)
    return [f"{day} {spelt[cell]}" if cell in spelt and day[-1:].isdigit() else day for day, cell in pairs]
