"""Builds in real kernels."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.report.support import SMALL, files_in, pages_of, words_of, write_notebook


def test_the_same_inputs_give_the_same_bytes_anywhere(command, monkeypatch, tmp_path):
    stale = tmp_path / "jupyter" / "kernels" / "python3"
    stale.mkdir(parents=True)
    (stale / "kernel.json").write_text(json.dumps({"argv": ["no-such-python"], "language": "python"}), encoding="utf-8")
    words = ["build", str(SMALL), "--format", "html,pdf,docx", "-p", "site", "Dŵr {x} \\n \"a\" 'b'", "--bundle"]
    result = command(*words, "--out", "first")
    assert (result.status, result.err) == (0, "")
    assert "At Dŵr {x} \\n \"a\" 'b'.foo" in words_of(Path("first/small/small.html"))

    (tmp_path / "matplotlibrc").write_text("lines.marker: x\nsavefig.bbox: tight\n", encoding="utf-8")
    for name, value in {"JUPYTER_PATH": tmp_path / "jupyter", "MATPLOTLIBRC": tmp_path, "TZ": "Asia/Tokyo"}.items():
        monkeypatch.setenv(name, str(value))
    subprocess.run([sys.executable, "-m", "waterrisk", *words, "--out", "second {é}"], check=True)
    first, second = files_in(Path("first")), files_in(Path("second {é}"))
    assert [name for name in first | second if first.get(name) != second.get(name)] == []


def test_an_ordinary_notebook_builds(command):
    folder = Path("my {own} é")
    folder.mkdir()
    (folder / "beside.py").write_bytes(b"FACTOR = 3")
    notebook = write_notebook(
        folder / "own.ipynb",
        "md:# My study\n\n## Results",
        "parameters:rate = 2.0",
        "%matplotlib inline\nfrom beside import FACTOR\nprint('Product', rate * FACTOR)",
        "import pandas as pd\npd.DataFrame({'source': ['<b>Mill</b>'], 'flow': [1.5]})",
        "import matplotlib.pyplot as plt\nplt.plot([1, 2]);",
        "from IPython.display import HTML\nHTML('<script>a()</script>')",
    )
    result = command("build", notebook, "-p", "rate", "7")
    assert result.status == 0 and "warning: own: cell 6: output of type text/html cannot be printed" in result.err
    page = Path("reports/own/own.html")
    for text in (words_of(page), " ".join(pages_of("reports/own/own.pdf"))):
        assert all(words in text for words in ("My study", "1 Results", "Product 21.0", "<b>Mill</b> 1.5"))
    assert b"data:image/png" in page.read_bytes() and b"<script" not in page.read_bytes()


@pytest.mark.parametrize(
    ("code", "status", "message"),
    [
        ("from waterrisk import checks\nchecks.number('x', -x, above=0)", 2, "own: x is -2. Give a number that is"),
        ("1 / 0", 1, "Cell 2 failed: ZeroDivisionError"),
        ("import os\nos._exit(1)", 1, "kernel stopped"),
    ],
)
def test_a_notebook_that_fails_writes_nothing(command, code, status, message):
    result = command("build", write_notebook(Path("own.ipynb"), "parameters:x = 1", code), "-p", "x", "2")
    assert result.status == status and message in result.err and not Path("reports").exists()
    assert ("Traceback" in result.err) == ("ZeroDivision" in message)


def test_plain_papermill_and_nbconvert_make_the_same_report(command, monkeypatch, tmp_path):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))
    run = [
        sys.executable,
        "-m",
        "papermill",
        SMALL,
        "run.ipynb",
        "-k",
        "python3",
        "-p",
        "rate",
        "3",
        "-p",
        "author",
        "007",
    ]
    subprocess.run(run, check=True, capture_output=True)
    subprocess.run([sys.executable, "-m", "nbconvert", "--to", "waterrisk_pdf", "run.ipynb"], check=True)
    assert "1 Nowhere 3.33" in " ".join(pages_of("run.pdf")) and "Exercise" not in " ".join(pages_of("run.pdf"))
    assert "papermill passed author as 7" in pages_of("run.pdf")[0]


def test_nbconvert_runs_a_notebook_and_renders_it(command, monkeypatch, tmp_path):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))
    shutil.copy(SMALL, "run.ipynb")
    subprocess.run([sys.executable, "-m", "nbconvert", "--execute", "--to", "waterrisk_html", "run.ipynb"], check=True)
    assert "1 Nowhere 2.33" in words_of(Path("run.html"))


@pytest.mark.parametrize(
    ("injected", "message"),
    [("ratte = 3", "Did you mean rate"), ("rate = 'fast'", "rate is 'fast'"), ("a_file = 'absent'", "does not exist")],
)
def test_a_notebook_checks_what_papermill_injects(injected, message):
    from waterrisk import InputError
    from waterrisk.report import Report

    namespace = {"In": ["site: str = ''\nrate: float = 1.0\na_file: str | None = None", f"# Parameters\n{injected}"]}
    exec("\n".join(namespace["In"]), namespace)
    with pytest.raises(InputError, match=message):
        Report(namespace, title="T")


def test_a_bundle_holds_what_its_notebook_read_and_verifying_runs_nothing_else(command, tmp_path):
    Path("author/data").mkdir(parents=True)
    for name in ("author/helper.py", "author/unused.py", "author/data/n.txt", "author/.secret", "far.csv"):
        Path(name).write_bytes(b"X = 41")
    notebook = write_notebook(
        Path("author/own.ipynb"),
        "parameters:a_file = 'data/n.txt'",
        "import os, sys, helper, pandas as pd\nprint(helper.X, a_file, object())",
        "print('at', os.getcwd(), file=sys.stderr)",
        "[open(name).read() for name in ('.secret', '../far.csv') if os.path.exists(name)];",
        "pd.DataFrame({'flow': [1.5]}).style",
    )
    result = command("build", notebook, "--format", "html", "--bundle")
    assert result.status == 0 and "also holds helper.py, which" in result.out
    assert result.err.count("outside its folder") == 1 and "far.csv, which is outside" in result.err
    folder = tmp_path / "reports" / "own"
    assert set(files_in(folder / "inputs")) == {"a_file/n.txt", "notebook/own.ipynb", "notebook/helper.py"}
    assert [name for name, content in files_in(folder).items() if tmp_path.name.encode() in content] == []

    shutil.rmtree("author")
    for module in ("yaml", "difflib", "json", "pandas", "jinja2", "sitecustomize", "ipython_config"):
        (folder / f"{module}.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')", encoding="utf-8")
    words = [sys.executable, "-m", "waterrisk", "verify", ".", "--trust"]
    done = subprocess.run(words, cwd=folder, capture_output=True, encoding="utf-8")
    assert "Verified" in done.stdout and not (tmp_path / "ran").exists(), done.stdout
    (folder / "inputs/notebook/helper.py").write_bytes(b"X = 42")
    assert "helper.py has been changed" in command("verify", folder, "--trust").out


def test_an_executed_notebook_is_built_again_with_the_values_that_it_ran_with(command):
    Path("n.txt").write_bytes(b"10")
    notebook = write_notebook(
        Path("own.ipynb"),
        "parameters:rate = 2.0\nrows = 3\na_file: str | None = None",
        "print(rate * rows, open(a_file).read())",
    )
    assert command("build", notebook, "-p", "rate", "7", "-p", "a_file", "n.txt", "--format", "html").status == 0
    assert command("build", "reports/own/own.ipynb", "-p", "rows", "5", "--format", "html").status == 0
    manifest = json.loads(Path("reports/own/manifest.json").read_bytes())
    assert manifest["parameters"] == {"rate": 7, "rows": 5, "a_file": "n.txt"} and len(manifest["given"]) == 3
    assert "35.0 10" in words_of(Path("reports/own/own.html"))
    assert command("verify", "reports/own", "--trust").status == 0


def test_the_launcher_keeps_the_working_folder_off_the_import_path(monkeypatch, tmp_path):
    import run

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(run, "install", lambda: None)
    monkeypatch.setattr(run, "MODULE", [sys.executable, *run.MODULE[1:]])
    Path("waterrisk.py").write_bytes(b"raise SystemExit(9)")
    assert run.main(["--version"]) == 0


@pytest.mark.parametrize(
    ("injected", "told"),
    [
        ("site = 7", "site as 7"),
        ("site = False", "site as False"),
        ("names = ['a', 7]", "names as"),
        ("site = '007'", ""),
    ],
)
def test_text_that_papermill_read_as_something_else_raises_a_caution(injected, told, monkeypatch):
    from waterrisk.report._display._settings import Settings

    shown = []
    monkeypatch.setattr("waterrisk._cautions._listener", lambda name, text: shown.append(text))
    namespace = {
        "In": ["site: str | None = None\nnames: list[str] = []\nrate: float = 1", f"# Parameters\nrate = 2\n{injected}"]
    }
    exec("\n".join(namespace["In"]), namespace)
    Settings(namespace)
    assert [told in text for text in shown] == [True] * bool(told)
