"""Run a plan, skipping what is up to date, and compare the results."""

import contextlib
import functools
import json
from collections.abc import Callable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from waterrisk.checks import InputError
from waterrisk.report import words
from waterrisk.report._build import _folder, _forks, _index, _job, _manifest, _progress
from waterrisk.report._build._plan import Run
from waterrisk.report._render import _html, _spreadsheets

_CAUTIONS = "caution_text"
_KEYS = ["report", "zone", "scenario", "status", "folder", "error"]


def run(
    runs: Sequence[Run],
    out: Path,
    formats: tuple[str, ...],
    edition: str,
    bundle: bool,
    jobs: int | None,
    scheduler: str | None,
) -> dict[str, Exception]:
    """Build each run here, or on the Dask cluster at `scheduler`, and return the error of each that failed."""
    with contextlib.ExitStack() as stack:
        produce: Callable[..., _job.Product] = _job.produce
        stack.enter_context(_forks.running(len(runs)))
        if scheduler:
            from waterrisk.report._build import _cluster

            cluster = stack.enter_context(contextlib.closing(_cluster.Cluster(scheduler)))
            produce, jobs = cluster.produce, jobs or cluster.slots

        def task(each: Run, progress: Callable[[str], None]) -> list[str]:
            job = _job.prepare(each.notebook, each.layers, formats, edition, bundle)
            folder, fingerprint = out / each.folder, job.fingerprint()
            fresh = _up_to_date(folder, job, here=not scheduler)
            notices = [] if fresh else _job.store(job, produce(job, progress), folder, fingerprint)
            return [_progress.with_cautions("up to date" if fresh else "built", _manifest.cautions(folder)), *notices]

        failures = _progress.side_by_side({each.folder: functools.partial(task, each) for each in runs}, jobs or 1)
    for notice in _compare(runs, out, formats, failures):
        print(f"warning: {notice}")
    return failures


def _up_to_date(folder: Path, job: _job.Job, here: bool) -> bool:
    """Whether a folder is what the job would make. On a cluster, the workers' packages are taken to be unchanged."""
    try:
        manifest = _manifest.read(folder)
    except InputError:
        return False
    return (
        manifest["fingerprint"] == job.fingerprint(None if here else manifest["versions"])
        and not _manifest.altered(folder, manifest["outputs"])
        and not _manifest.altered(job.notebook.path.parent, manifest["notebook_files"])
    )


def _compare(runs: Sequence[Run], out: Path, formats: tuple[str, ...], failures: Mapping[str, Exception]) -> list[str]:
    """Write the comparison and its index. A failed run shows no results, even if an older folder is still there."""
    rows = []
    for each in runs:
        failed = each.folder in failures
        results = {} if failed else json.loads((out / each.folder / "results.json").read_text(encoding="utf-8"))
        error = _progress.explain(failures[each.folder]).split("\n")[0] if failed else None
        fields = [each.notebook.name, each.zone, each.scenario, "failed" if failed else "built", each.folder, error]
        results = {f"result_{name}" if name in _KEYS else name: value for name, value in results.items()}
        doubts = {} if failed else {_CAUTIONS: "\n".join(_manifest.cautions(out / each.folder))}
        rows.append(dict(zip(_KEYS, fields, strict=True)) | results | doubts)
    titles = {each.notebook.name: each.notebook.title or each.notebook.name for each in runs}
    by_report = {name: [row for row in rows if row["report"] == name] for name in titles}
    sheets = {name: {"caption": titles[name], "data": _data(chosen)} for name, chosen in by_report.items()}
    sections = "".join(_section(titles[name], chosen, formats) for name, chosen in by_report.items())
    body = (
        f'<header><div><h1>Batch of reports</h1><p class="details">{len(runs) - len(failures)} of '
        f'{words.count(len(runs), "run")} built. The comparison is also in <a href="comparison.csv">CSV</a> and a '
        f'<a href="comparison.xlsx">workbook</a>.</p></div></header>\n<main>\n{sections}</main>'
    )
    files = {
        "comparison.csv": _spreadsheets.csv_file(_data(rows)),
        "comparison.xlsx": _spreadsheets.workbook(sheets, "Comparison of runs"),
        "index.html": _html.page("Batch of reports", body, "wide"),
    }
    return _folder.publish_files(out, files)


def _data(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    columns = list(dict.fromkeys(name for row in rows for name in row))
    return {"columns": columns, "rows": [[row.get(name) for name in columns] for row in rows]}


def _section(title: str, rows: Sequence[Mapping[str, Any]], formats: tuple[str, ...]) -> str:
    results = [name for name in _data(rows)["columns"] if name not in (*_KEYS, _CAUTIONS)]
    names = [escape(name.replace("_", " ").capitalize()) for name in results]
    headings = "".join(f'<th style="text-align:right">{name}</th>' for name in names)
    lines = []
    for row in rows:
        if row["error"]:
            cells = f'<td colspan="{len(results) + 1}"><strong>Failed.</strong> {escape(row["error"])}</td>'
        else:
            cells = f'<td style="white-space:nowrap">{_index.links(row["folder"], row["report"], formats)}</td>'
            cells += "".join(f'<td style="text-align:right">{_shown(row.get(name))}</td>' for name in results)
        lines.append(f"<tr><td>{escape(row['zone'])}</td><td>{escape(row['scenario'])}</td>{cells}</tr>\n")
    doubts = [
        f"{' '.join(filter(None, [row['zone'], row['scenario']])) or row['report']}: {text}"
        for row in rows
        for text in row.get(_CAUTIONS, "").splitlines()
    ]
    return (
        f'<h2>{escape(title)}</h2>\n<div class="scroll" tabindex="0"><table><thead><tr><th>Zone</th><th>Scenario</th>'
        f"<th>Files</th>{headings}</tr></thead>\n<tbody>{''.join(lines)}</tbody></table></div>\n"
        f"{_index.cautions(doubts)}"
    )


def _shown(value: Any) -> str:
    return "–" if value is None else words.rounded(value, 4) if isinstance(value, float) else escape(str(value))
