"""The editions, and the cells that belong to each."""

from typing import Any

EDITIONS = ("submission", "teaching", "student")
_LEFT_OUT = {
    "submission": {"teaching", "exercise", "solution", "explore"},
    "teaching": set(),
    "student": {"solution"},
}


def tags(cell: Any) -> set[str]:
    return set(cell["metadata"].get("tags", []))


def belongs(cell: Any, edition: str) -> bool:
    """Whether a cell is part of an edition."""
    return not tags(cell) & _LEFT_OUT[edition]
