"""A quick way through a long file that is one line of headings, then ISO dates in order, each with a plain number."""

import io
import re

import numpy as np
import pandas as pd

from waterrisk.inputs._reader._cells import MAX_ROWS
from waterrisk.inputs._reader._readings import Parsed

_SAMPLE = re.compile(rb"[^\r\n]+\r?\n(\d{4}-\d\d-\d\d,[\d.]*\r?\n){200}")


def split(data: bytes) -> tuple[bytes, Parsed] | None:
    """The top of the file, from which to learn what it holds, and all its readings; None if anything is irregular."""
    top, rest = _SAMPLE.match(data), data[data.find(b"\n") + 1 :]
    if not top or not re.match(rb"\D*[A-Za-z]", data[:20]) or rest.translate(None, b"0123456789-.,\r\n"):
        return None
    try:
        frame = pd.read_csv(io.BytesIO(rest), header=None, dtype={1: float}, parse_dates=[0])
    except ValueError:
        return None
    if len(frame) > MAX_ROWS or frame.shape != (rest.rstrip().count(b"\n") + 1, 2) or frame[0].dtype.kind != "M":
        return None
    times, values = frame[0].to_numpy().astype("datetime64[s]"), frame[1].to_numpy()
    highest = np.nanmax(values, initial=0)
    if not (times[1:] > times[:-1]).all() or (values < 0).any() or re.match("0$|999|inf", f"{highest:.12g}"):
        return None
    flags = pd.DataFrame({"flag": [], "meaning": [], "count": []}).astype(
        {"flag": "str", "meaning": "str", "count": "int64"}
    )
    return top[0], Parsed(times, values, np.arange(2, len(times) + 2), np.zeros(len(times), dtype=bool), flags)
