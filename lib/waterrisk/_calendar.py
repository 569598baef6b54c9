"""The months in English, whatever the machine's locale, and their lengths in a year of 365 days."""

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
