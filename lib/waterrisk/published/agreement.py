"""The agreement table: one row for each value that a study prints."""

from collections.abc import Iterable
from typing import Any, Literal

import pandas as pd

Reason = Literal["differs", "source_error"]
Row = dict[str, Any]

STATUSES = ("agrees", "calibrated", "source_error", "differs", "not_reproducible")


def compare(
    item: str,
    published: float | str,
    computed: float | str | None,
    tolerance: float = 0.0,
    *,
    note: str = "",
    otherwise: Reason = "differs",
    why: str = "",
    calibrated: bool = False,
) -> Row:
    """Set a computed value against a printed one. The status follows from the values, never from the caller.

    Numbers agree within `tolerance`, and text agrees when equal. A miss takes the status `otherwise` and the
    explanation `why`. `note` is kept either way. A `calibrated` value was used in a fit, so it is no evidence.
    """
    if isinstance(published, str) or isinstance(computed, str) or computed is None:
        agrees = published == computed
    else:
        agrees = abs(computed - published) <= tolerance + 1e-12 * abs(published)
    status = "calibrated" if calibrated else "agrees" if agrees else otherwise
    if not agrees:
        note = f"{note} {why or 'The cause of the difference is not known.'}".strip()
    return _row(item, published, computed, tolerance, status, note)


def not_reproducible(item: str, published: float | str, why: str) -> Row:
    """A printed value whose inputs are unpublished, or missing from the copy used. `why` names them."""
    return _row(item, published, None, None, "not_reproducible", why)


def table(rows: Iterable[Row]) -> pd.DataFrame:
    """The rows as the `reproduction` table. It ends with the column `tests` if the rows say what they test."""
    rows, columns = list(rows), ["item", "published", "computed", "tolerance", "status", "note"]
    frame = pd.DataFrame(rows, columns=columns)
    return frame.assign(tests=[row.get("tests", "") for row in rows]) if any("tests" in row for row in rows) else frame


def _model(*rows: Row) -> list[Row]:
    """Mark rows whose value comes from running our model on the study's inputs. An earlier mark stands."""
    return _marked(rows, "model")


def _arithmetic(*rows: Row) -> list[Row]:
    """Mark rows that only redo a sum or formula on printed numbers, or on another row. An earlier mark stands."""
    return _marked(rows, "arithmetic")


def _marked(rows: Iterable[Row], tests: str) -> list[Row]:
    return [row if row["status"] == "not_reproducible" else {"tests": tests} | row for row in rows]


def _row(item: str, published: Any, computed: Any, tolerance: float | None, status: str, note: str) -> Row:
    return {
        "item": item,
        "published": published,
        "computed": computed,
        "tolerance": tolerance,
        "status": status,
        "note": note,
    }
