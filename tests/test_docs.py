"""The README and the manual do what they say.

Each page is followed from top to bottom in an empty folder:

- A block with title="path" is written to that file. If the file is a notebook, the block is its next cell.
- The commands in an `sh` block are run.
- Those in a `console` block are too slow to run, or install something, so only their words are checked.
- The names in any other `yaml` block must be parameters of a report.
"""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest

from tests.report.support import write_notebook
from waterrisk import cli
from waterrisk.report._build import _catalogue
from waterrisk.report._common import _yaml

ROOT = Path(__file__).parents[1]
PAGES = [
    path.relative_to(ROOT).as_posix() for glob in ("*.md", "docs/**/*.md", "data/*.md") for path in ROOT.glob(glob)
]
BLOCK = re.compile(r"^```(\w*)(.*)\n((?s:.*?))^```$", re.MULTILINE)

each_page = pytest.mark.parametrize("page", sorted(PAGES))


def commands(block):
    """The words of each command, with `python run.py` read as the `waterrisk` that it stands for."""
    for line in block.replace("\\\n", " ").splitlines():
        words = shlex.split(line.removeprefix("$ "), comments=True)
        if words[:2] == ["python", "run.py"] and words[2] not in ("test", "lab"):
            words[:2] = ["waterrisk"]
        if words:
            yield words


def parameters_of(reports):
    return {name for report in reports or _catalogue.names() for name in _catalogue.find(report).parameters}


def check_words(words):
    if words[0] == "waterrisk":
        options = vars(cli._parser().parse_args(words[1:]))
        named = [*options.get("reports", []), *filter(None, [options.get("report")])]
        known = parameters_of([name for name in named if not name.endswith(".ipynb") and not name.isupper()])
        assert {name for name, _ in options.get("parameter", [])} <= known, words
    scripts = [word for word in words if re.fullmatch(r"(tests|docs|data|notebooks)/.*\.(py|ipynb)|run\.py", word)]
    assert all((ROOT / script).exists() for script in scripts), words


@each_page
def test_its_commands_work(page, command, shared_runs, undrawn, monkeypatch):
    def run(words):
        if words[0] == "waterrisk":
            with shared_runs():
                result = command(*words[1:])
            assert (result.status, result.err) == (0, ""), (words, result.out)
        elif words[0] == "cd":
            monkeypatch.chdir(words[1])
        elif words[0] == "python" and Path(words[1]).is_file():
            with shared_runs():
                runpy.run_path(words[1], run_name="__main__")
        elif words[:2] == ["python", "run.py"]:  # these tests themselves, or JupyterLab
            check_words(words)
        else:
            subprocess.run([sys.executable, "-m", *words], check=True)

    cells = {}
    for language, label, block in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        if title := re.search(r'title="(.+?)"', label):
            path = Path(title[1])
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.suffix == ".ipynb":
                kind = "md:" if language == "markdown" else "parameters:" if 'tag="parameters"' in label else ""
                cells.setdefault(path, []).append(kind + block)
                write_notebook(path, *cells[path])
            else:
                path.write_text(block, encoding="utf-8")
        elif language in ("sh", "console"):
            for words in commands(block):
                (run if language == "sh" else check_words)(words)
        elif language == "yaml":
            assert set(_yaml.parse(block)) <= parameters_of([]), block
        elif language == "python":
            compile(block, page, "exec")


def prose_of(path):
    return BLOCK.sub("", path.read_text(encoding="utf-8"))


def anchors_of(path):
    """The name by which GitHub lets a link reach each heading."""
    headings = re.findall(r"(?m)^#+ (.+)", re.sub(r"\]\(.*?\)", "", prose_of(path)))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_its_links_lead_somewhere(page):
    source, broken = ROOT / page, []
    for link in re.findall(r'(?:\]\(|src="|href=")(?!\w+:)([^)" ]+)', re.sub("`.*?`", "", prose_of(source))):
        name, _, anchor = unquote(link).partition("#")
        target = source.parent / name if name else source
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors_of(target)):
            broken.append(link)
    assert not broken


def test_the_reference_pages_are_current():
    pages = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))["pages"]()
    stale = [path.name for path, text in pages.items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "Run: python docs/make_reference.py"
