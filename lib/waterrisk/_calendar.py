"""The months in English, whatever the machine's locale, their lengths in a year of 365 days, and years' names."""

import re

MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
SHORT_MONTHS = tuple(name[:3] for name in MONTH_NAMES)
MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def season(year: int, month: int, months: int) -> str:
    """The name of so many months from a start: "1930–31", or "1930" if they end in the year that they begin."""
    end = year + (month + months - 2) // 12
    return f"{year}" if end == year else f"{year}–{end % 100:02d}"


def first_year(text: str) -> int | None:
    """The year in which "1976", "1976/77" or "1976–1977" begins. None if the text is no such thing."""
    found = re.fullmatch(r"(\d{1,4})(?:\.0+|\s*[-/–]\s*(\d{2,4}))?", text)
    return int(found[1]) if found and f"{int(found[1]) + 1:04}".endswith(found[2] or "") else None
