import json
import re
import subprocess
import sys
from hashlib import sha256
from pathlib import Path

import pytest

from tests.report.support import SMALL, files_in, pages_of, words_of, write_notebook
from waterrisk import resources

HTML = ("--format", "html")


def manifest(folder="reports/small"):
    return json.loads(Path(folder, "manifest.json").read_bytes())


@pytest.fixture
def suite(tmp_path, monkeypatch):
    """Stand two small reports in for the project's own."""
    folder = tmp_path / "supplied"
    folder.mkdir()
    (folder / "small.ipynb").write_bytes(SMALL.read_bytes())
    write_notebook(
        folder / "other.ipynb",
        "md:# Another report\n\nIt checks a study.",
        "parameters:site: str = ''\nsize: float = 1.0",
        "import pandas as pd\nfrom waterrisk import checks\nfrom waterrisk.report import Report\n"
        "report = Report(globals(), title='Another report')\nchecks.number('size', size, above=0)\n"
        "rows = dict(item=list('abc'), published=1.0, computed=1.0, status=['agrees', 'agrees', 'differs'], note='n')\n"
        "report.agreement(pd.DataFrame(rows), None, 'Checked.')",
    )
    monkeypatch.setattr(resources, "_NOTEBOOKS", folder)


def test_list_and_describe_import_nothing_heavy():
    code = "from waterrisk.cli import main; main(['list']); main(['describe', sys.argv[1]]); print(sorted(sys.modules))"
    printed = subprocess.check_output([sys.executable, "-X", "utf8", "-c", f"import sys; {code}", SMALL]).decode()
    assert "thames_headroom" in printed
    assert "rate: float [Ml/d] = 2.0\n      What each day is multiplied by" in printed.replace("\r", "")
    assert not re.search("'(papermill|nbformat|numpy|pandas)'", printed)


def test_a_build_records_its_parameters_inputs_and_outputs(command, quick):
    Path("a {b} é").mkdir()
    Path("a {b} é/n {0} ü.txt").write_bytes(b"10")
    Path("a {b} é/p.yml").write_bytes("extra_file: n {0} ü.txt\nrate: 5\nrows: 1\n".encode())
    out = Path("o {ut} é")
    assert (
        command("build", SMALL, "-f", "a {b} é/p.yml", "-p", "rate", "3", "-p", "site", "007", "--out", out).status == 0
    )
    written, recorded = files_in(out / "small"), manifest(out / "small")
    assert json.loads(written["results.json"]) == {"total": pytest.approx(3 + 10 + 1 / 3), "cautions": 1}
    assert {"small.html", "small.pdf", "small.ipynb", "tables.xlsx", "tables/days.csv"} < set(written)
    del written["manifest.json"]
    assert recorded["outputs"] == {name: sha256(content).hexdigest() for name, content in written.items()}
    assert recorded["inputs"]["extra_file"]["sha256"] == sha256(b"10").hexdigest()
    assert (recorded["format_version"], recorded["given"]) == (1, ["extra_file", "rate", "rows", "site"])
    assert [recorded["parameters"][name] for name in ("site", "rate", "width")] == ["007", 3.0, 3]


def test_bad_input_gets_one_message_and_leaves_the_last_build(command, quick):
    command("build", SMALL, *HTML)
    before = files_in(Path("reports"))
    Path("p.yml").write_bytes(b"row: 2")
    Path("empty.yml").touch()
    for words, message in [
        (["-p", "ratte", "1"], "no parameter called ratte. Did you mean rate?"),
        (["-f", "p.yml"], "row (in p.yml). Did you mean rows?"),
        (["-f", "empty.yml"], "empty.yml is empty"),
        (["-f", "absent.yml"], "absent.yml cannot be read"),
        (["-p", "extra_file", "absent.csv"], "absent.csv does not exist"),
        (["-p", "extra_file", "."], "is a folder"),
        (["-p", "rows", "many"], "rows is 'many'. Give a whole number."),
        (["-p", "rate", "-1e-4"], "rate is -0.0001. Give a number that is above 0."),
        (["--format", "pfd"], "Did you mean pdf?"),
        (["--edition", "teach"], "Did you mean teaching?"),
        (["--jobs", "0"], "--jobs is 0"),
        (["thames_hedroom"], "Did you mean thames_headroom?"),
        (["absent.ipynb"], "absent.ipynb cannot be read"),
    ]:
        result = command("build", SMALL, *words)
        assert (result.status, result.err.count("\n")) == (2, 1) and message in result.err
    assert files_in(Path("reports")) == before


def test_building_everything_writes_an_index_and_one_pdf(command, quick, suite):
    assert command("build", "--jobs", "1", "-p", "rate", "4").status == 0
    index = Path("reports/index.html")
    assert all(text in words_of(index) for text in ("It grows.", "4 Rate", "Agrees: 2 · Differs: 1"))
    links = re.findall(r'href="([^"]+)"', index.read_text(encoding="utf-8"))
    assert len(links) == 7 and all((index.parent / link).is_file() for link in links)
    contents, *pages = pages_of("reports/all_reports.pdf")
    assert all(text in contents and text in " ".join(pages) for text in ("Another report", "A small report"))


def test_one_reports_failure_does_not_stop_the_others(command, quick, suite):
    result = command("build", "--jobs", "1", "-p", "size", "-1", *HTML)
    assert result.status == 2 and "error: other: size is -1" in result.err
    assert all(text in words_of(Path("reports/index.html")) for text in ("Not built: size is -1", "It grows."))


def test_every_line_of_a_new_parameter_file_can_be_switched_on(command, quick, suite):
    assert command("new", "small", "my zone").status == 0
    path = Path("my zone/parameters.yml")
    path.write_text(re.sub(r"(?m)^#(?=\w)", "", path.read_text(encoding="utf-8")), encoding="utf-8")
    assert command("build", "small", "-f", path, *HTML).status == 0
    assert len(manifest()["given"]) == 14 and manifest()["parameters"]["rate"] == 2


def test_new_copies_a_notebook_to_adapt_and_overwrites_nothing(command, quick, suite):
    printed = command("new", "small", "mine", "--notebook").out
    copy = Path("mine/small.ipynb")
    copy.write_bytes(copy.read_bytes().replace(b"It grows.", b"It is mine."))
    assert command(*printed.split("waterrisk")[-1].split(), *HTML).status == 0
    assert "It is mine." in words_of(Path("reports/small/small.html"))
    again = command("new", "small", "mine", "--notebook")
    assert again.status == 2 and "already holds" in again.err and b"It is mine." in copy.read_bytes()
