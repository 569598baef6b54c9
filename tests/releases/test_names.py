"""The comparison of names finds each kind of break, and lets additions pass."""

import json
from dataclasses import dataclass
from typing import NamedTuple

import pytest

from tests.releases import names


def faults(old, new):
    return list(names.broken("it", json.loads(json.dumps(names.describe(old))), new))


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, None),
        (lambda a=0, b=1, c=2: 0, None),
        (lambda a, *, c=2: 0, "has lost the argument b"),
        (lambda a, d=0, b=1, *, c=2: 0, "has moved the argument b"),
        (lambda a, *, b=1, c=2: 0, "has moved the argument b"),
        (lambda a, /, b=1, *, c=2: 0, "has moved the argument a"),
        (lambda a, b=2, *, c=2: 0, "has changed the default of b"),
        (lambda a, b, *, c=2: 0, "has changed the default of b"),
        (lambda a, b=1, *, c=2, d: 0, "needs the new argument d"),
        (3, "cannot be called"),
    ],
)
def test_functions(new, fault):
    assert faults(lambda a, b=1, *, c=2: 0, new) == ([f"it {fault}"] if fault else [])


@dataclass
class Old:
    size: int

    def __post_init__(self):
        self.note = ""

    @property
    def area(self): ...

    def scaled(self, by): ...


@dataclass
class Wider(Old):
    depth: int = 0


@dataclass
class Narrower:
    length: int = 0

    def area(self): ...

    def scaled(self): ...


class Pair(NamedTuple):
    low: int


class Longer(NamedTuple):
    low: int
    high: int = 0


def test_classes():
    assert faults(Old, Wider) == []
    assert faults(Old, Narrower) == [
        "it has lost the argument size",
        "it.area has become a method",
        "it.note is gone",
        "it.scaled has lost the argument by",
        "it.size is gone",
    ]
    assert faults(Pair, Longer) == ["it no longer unpacks to ['low']"]


def test_outputs():
    old = {"results.json": ["risk"], "tables/a.csv": ["x", "y"], "tables/b.csv": ["x"]}
    new = {"results.json": ["risk", "more"], "tables/a.csv": ["x"], "tables/c.csv": ["x"]}
    assert names.lost(old, new) == ["tables/b.csv", "tables/a.csv: y"]
