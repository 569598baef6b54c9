"""Processor time to read daily flow records of 100 and 1,000 years, beside the time that pandas takes."""

import datetime
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxwriter

from waterrisk.inputs.flows import read_flow


def write_iso(path, rows):
    path.write_text("date,flow\n" + "".join(f"{day},{flow}\n" for day, flow in rows), encoding="utf-8")
    return partial(pd.read_csv, path, parse_dates=[0], index_col=0)


def write_continental(path, rows):
    text = "".join(f"{day:%d/%m/%Y};{flow}\n" for day, flow in rows).replace(".", ",")
    path.write_text("Datum;Abfluss\n" + text, encoding="utf-16")
    return partial(pd.read_csv, path, sep=";", decimal=",", encoding="utf-16", parse_dates=[0], dayfirst=True)


def write_workbook(path, rows):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([("date", "flow"), *rows]):
            sheet.write_row(number, 0, row)
    return partial(pd.read_excel, path, engine="calamine")


def least_time(read):
    times = []
    for _ in range(3):
        start = time.process_time()
        result = read()
        times.append(time.process_time() - start)
    return min(times), result


def main():
    forms = {"ISO dates": write_iso, "day first, decimal commas": write_continental, "workbook": write_workbook}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "flow"
        for name, write in forms.items():
            for years in (100, 1000):
                flows = np.random.default_rng(1).lognormal(3, 1, round(365.25 * years)).round(3)
                days = (datetime.date(2000, 1, 1) + datetime.timedelta(day) for day in range(len(flows)))
                theirs, _ = least_time(write(path, zip(days, flows.tolist(), strict=True)))
                ours, record = least_time(partial(read_flow, path, "m3/s"))
                assert np.array_equal(record.values, flows)
                print(f"{name:26} {years:5,} years {ours:6.2f} s, pandas {theirs:5.2f} s, ratio {ours / theirs:.1f}")


if __name__ == "__main__":
    main()
