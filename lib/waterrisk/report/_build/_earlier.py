"""Check a folder that an earlier release built.

Its tables and results are compared with a rebuild. Its pages cannot be, since each release words them in its own way,
so they are compared with the folder's own executed notebook, and are never called confirmed.
"""

import html
import json
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from waterrisk.report import words
from waterrisk.report._build import _compare, _job, _page_text
from waterrisk.report._build._catalogue import Notebook
from waterrisk.report._build._compare import Row
from waterrisk.report._common import _nbformat, _releases
from waterrisk.report._common._blocks import MIME
from waterrisk.report._render import _spreadsheets, _teaching

_DECIMAL = re.compile(r"\d+\.\d+")  # a whole number may only count pages
_SECTION = re.compile(r"^(\w+\.)+\d+(?![\d%])")
_REWRITTEN = re.compile(
    r"@\w+:\w+|\$\$.*?\$\$|\$[^$]*\$|\]\([^)]*\)|Equations? [\d, andto]+|^\s*\d+[.)] |^```\w*|^#+ |\n\n", re.M | re.S
)
_DUST = re.compile(r"[\d.]+e-(0[6-9]|[1-9]\d+)")  # a standard error under 10⁻⁵, which later releases give as zero
_SENTENCE = 4  # words; a shorter text in a table is a name or a verdict


def defaults(manifest: Mapping[str, Any], notebook: Notebook) -> dict[str, Any]:
    """The defaults that the notebook had in the release that built a folder."""
    if not notebook.supplied:
        return {name: parameter.default for name, parameter in notebook.parameters.items()}
    return dict(_recorded(manifest).get("defaults", {}))


def implied(manifest: Mapping[str, Any], notebook: Notebook) -> dict[str, Any]:
    """The values of later parameters under which the notebook works as it did in that release."""
    return dict(_recorded(manifest).get("implied", {})) if notebook.supplied else {}


def _recorded(manifest: Mapping[str, Any]) -> dict[str, Any]:
    return dict(_releases.earlier()[manifest["versions"]["waterrisk"]].get(manifest["report"], {}))


def against_rebuild(stored: Mapping[str, bytes], product: _job.Product) -> tuple[dict[str, list[str]], list[str]]:
    """The differences in each stored table and in the results, and notes. A rebuild may add to them or reword them."""
    faults, notes = {}, []
    for name in filter(_compare.holds_numbers, stored):
        if name not in product.files:
            faults[name] = [f"{name} is not written by the rebuild."]
            continue
        old, new = (_compare.rows(name, content) for content in (stored[name], product.files[name]))
        if name == "tables/parameters.csv":
            values = {row["parameter"]: row["value"] for row in new}
            old = [{row["parameter"]: row["value"]} for row in old]
            new = [{key: values.get(key, "") for key in row} for row in old]
        elif name == "tables/input_files.csv":
            if changed := [row["file"] for row in old if row not in new]:
                notes.append(f"The rebuild did not read the same {words.join(changed)}.")
            continue
        else:
            new = [{key: row[key] for key in (old or [row])[0] if key in row} for row in new]
        if len(new) > len(old) and _among(old, new):
            notes.append(f"The rebuild adds {words.count(len(new) - len(old), 'row')} to {name}.")
        elif differences := _compare.tables(name, old, new, _alike):
            faults[name] = differences
    return faults, notes


def _alike(column: str, old: str | None, new: str | None) -> bool:
    if "standard_error" in column and new in ("0", "0.0") and _DUST.fullmatch(old or ""):
        return True
    sentences = [text for text in (old, new) if text and len(re.findall(r"[^\W\d]{2,}", text)) >= _SENTENCE]
    return _compare.same(old, new) or (bool(sentences) and all(text in [*sentences, ""] for text in (old, new)))


def _among(old: Sequence[Row], new: Sequence[Row]) -> bool:
    """Whether all the old rows are in the new table, in order."""
    rest = iter(new)
    return all(any(all(_alike(key, row[key], other.get(key)) for key in row) for other in rest) for row in old)


def against_itself(manifest: Mapping[str, Any], stored: Mapping[str, bytes], notebook: Notebook) -> Iterator[str]:
    """Faults from comparing the executed notebook with the release's, and every other file with the executed one."""
    report, edition = manifest["report"], manifest["edition"]
    executed = _nbformat.reads(stored[f"{report}.ipynb"].decode("utf-8"), as_version=4)
    own = [cell for cell in json.loads(notebook.content)["cells"] if _teaching.belongs(cell, edition)]
    cells = _recorded(manifest).get("cells", {}).get(edition) if notebook.supplied else _releases.cells_hash(own)
    if _releases.cells_hash(executed.cells) != cells:
        yield f"{report}.ipynb is not the notebook that the manifest says was run."
        return
    passed = {
        name: re.split(r"[/\\]", value)[-1] if name in manifest["inputs"] else value
        for name, value in executed.metadata.papermill.parameters.items()
    }
    if passed != {name: (manifest["parameters"] | manifest["overridden"])[name] for name in manifest["given"]}:
        yield f"{report}.ipynb was run with other parameters than the manifest gives."

    document, files = _job.render(executed, report, [], edition)
    if "cautions" not in json.loads(stored["results.json"]):  # release 0.1.0 did not record them
        del document.tables["cautions"], document.results["cautions"], files["tables/cautions.csv"]
        files["results.json"], document.cautions = json.dumps(document.results).encode(), []
        files["tables.xlsx"] = _spreadsheets.workbook(document.tables, document.full_title)
    if manifest["cautions"] != document.cautions:
        yield f"The manifest's cautions are not those in {report}.ipynb."
    pages = [f"{report}.{form}" for form in manifest["formats"]]
    copies = [
        each["relative_path"] for each in [*manifest["inputs"].values(), manifest["notebook"]] if _is_bundled(each)
    ]
    copies += [f"inputs/notebook/{name}" for name in manifest["notebook_files"] if _is_bundled(manifest["notebook"])]
    expected = {*files, *pages, *copies, f"{report}.ipynb"}
    yield from (f"{name} is missing." for name in sorted(expected - stored.keys()))
    yield from (f"{name} is no part of this report." for name in sorted(stored.keys() - expected))

    for name in sorted(expected & stored.keys()):
        if _compare.holds_numbers(name):
            agrees = not _compare.numbers(name, stored[name], files[name])
        elif name == "tables.xlsx":
            agrees = _sheets(stored[name]) == _sheets(files[name])
        else:
            agrees = name not in pages or not _at_odds(name, _page_text.lines(name, stored[name]), executed)
        if not agrees:
            yield f"{name} does not say what {report}.ipynb says."


def _is_bundled(entry: Mapping[str, Any]) -> bool:
    return "relative_path" in entry and "path" not in entry


def _sheets(workbook: bytes) -> list[str]:
    return [
        line for line in _page_text.lines(".xlsx", workbook) if not line.startswith(("contents:", "data dictionary:"))
    ]


def _at_odds(name: str, page: Sequence[str], executed: Any) -> list[str]:
    """What a notebook states and its page lacks, and the decimals on the page that are not in the notebook.

    Today's renderer plays no part, since it too may have changed. Only a web page keeps sentences and rows in one
    piece, so of the others no more is asked than the headline and the decimals.
    """
    outputs = [output for cell in executed.cells for output in cell.get("outputs", [])]
    blocks = [output.data[MIME] for output in outputs if MIME in output.get("data", {})]
    stated = [text for block in blocks for text in _statements(block)]
    if not name.endswith(".html"):
        stated = [*(block.get("headline", "") for block in blocks), *_DECIMAL.findall(" ".join(stated))]
    printed = _bare(" ".join(page))
    held = [
        {kind: value for kind, value in output.get("data", output).items() if kind[:6] != "image/"}
        for output in outputs
    ]
    held = [{**each, MIME: {**each[MIME], "data": None}} if MIME in each else each for each in held]
    known = _bare(html.unescape(json.dumps([held, [cell.source for cell in executed.cells]], ensure_ascii=False)))
    decimals = [number for line in page for number in _DECIMAL.findall(_SECTION.sub("", line))]
    return [text for text in stated if _bare(text) not in printed] + [
        each for each in decimals if _bare(each) not in known
    ]


def _statements(block: Mapping[str, Any]) -> Iterator[str]:
    """The pieces of a block that any renderer prints as they are."""
    for markdown in (block.get("markdown") or "", block.get("check") or ""):
        yield from map(html.unescape, _REWRITTEN.split(markdown))
    yield block.get("headline", "")
    yield from (text for pair in block.get("key", []) for text in pair)
    if "id" in block:
        yield block.get("caption", "")
    yield from map(
        " ".join, zip(*(column["cells"] for column in block.get("view", {}).get("columns", [])), strict=True)
    )


def _bare(text: str) -> str:
    """Letters, digits and decimal points alone."""
    return re.sub(r"[^\w.]|_|(?<!\d)\.|\.(?!\d)", "", unicodedata.normalize("NFKC", text))
