import base64
import io
import json
import random
import shutil
import zipfile
from hashlib import sha256
from pathlib import Path

import pytest
from PIL import Image

from tests.report.support import SMALL, files_in, no_kernel
from waterrisk import __version__, resources
from waterrisk.report import build
from waterrisk.report._build import _job
from waterrisk.report._common import _provenance


@pytest.fixture(scope="module")
def one_run():
    """Each job is run once, in this process, however often it is rebuilt."""
    produce, products = _job.produce, {}

    def remembered(job, *progress):
        key = (job.fingerprint(), repr(job.defaults))
        if key not in products:
            products[key] = produce(job)
        return products[key]

    with no_kernel(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(_job, "produce", remembered)
        yield


@pytest.fixture(scope="module")
def built(tmp_path_factory, one_run):
    """Two bundles with different rates. Their author's files are gone, as on a reviewer's machine."""
    author = tmp_path_factory.mktemp("author")
    (author / "extra.txt").write_bytes(b"10")
    shutil.copy(SMALL, author)
    folders = [
        build(author / "small.ipynb", {"extra_file": author / "extra.txt", **more}, out=author / out, bundle=True)
        for out, more in {"first": {"site": "Mill"}, "other": {"site": "Mill", "rate": 3}}.items()
    ]
    (author / "extra.txt").unlink()
    (author / "small.ipynb").unlink()
    return folders


@pytest.fixture
def folder(built, tmp_path):
    return Path(shutil.copytree(built[0], tmp_path / "received"))


@pytest.fixture
def verify(command, folder):
    def run():
        result = command("verify", folder, "--trust")
        result.verdict = (result.out or result.err).splitlines()[-1]
        return result

    return run


def change_manifest(folder, change):
    manifest = json.loads((folder / "manifest.json").read_bytes())
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest), encoding="utf-8")


def forge(folder, name, content):
    """Write a file, and put its hash in the manifest."""
    (folder / name).write_bytes(content)
    change_manifest(folder, lambda manifest: manifest["outputs"].update({name: sha256(content).hexdigest()}))


def edit(folder, name, old, new):
    assert old in (content := (folder / name).read_bytes())
    forge(folder, name, content.replace(old, new))


def unlist(folder, name):
    change_manifest(folder, lambda manifest: manifest["outputs"].pop(name))


def claim(folder, **versions):
    change_manifest(folder, lambda manifest: manifest["versions"].update(versions))


def repaint(folder):
    """Put a black square on the figure that JupyterLab shows."""
    notebook = json.loads((folder / "small.ipynb").read_bytes())
    outputs = [output.get("data", {}) for cell in notebook["cells"] for output in cell.get("outputs", [])]
    (old,) = [data["image/png"] for data in outputs if "image/png" in data]
    picture, saved = Image.open(io.BytesIO(base64.b64decode(old))), io.BytesIO()
    picture.paste("black", (100, 100, 104, 104))
    picture.save(saved, "png")
    edit(folder, "small.ipynb", old.encode(), base64.b64encode(saved.getvalue()))


def test_a_bundle_verifies_from_its_folder_alone_and_is_left_as_it_was(verify, folder, built):
    result = verify()
    assert result.status == 0 and result.verdict.startswith("Verified: every file") and __version__ in result.verdict
    assert files_in(folder) == files_in(built[0])


def test_a_bundle_holds_no_path_of_its_authors(built):
    author = built[0].parents[1].name.encode()
    assert [name for name, content in files_in(built[0]).items() if author in content] == []


def test_someone_elses_notebook_runs_only_when_trusted(command, folder):
    result = command("verify", folder)
    assert result.status == 2 and "add --trust" in result.err
    lie = {"report": "inputs/notebook/small.ipynb", "notebook": {"supplied": True, "sha256": ""}}
    change_manifest(folder, lambda manifest: manifest.update(lie))
    result = command("verify", folder)
    assert result.status == 2 and "has no report called" in result.err


@pytest.mark.parametrize(
    ("name", "old", "new", "finding"),
    [
        ("small.html", b"It grows", b"It falls", "small.html is not what the same software makes"),
        ("tables.xlsx", b"docProps", b"docPropz", "tables.xlsx is not what the same software makes"),
        ("tables/days.csv", b"14.33", b"14.34", "tables/days.csv, row 3, column volume: 14.34"),
        ("results.json", b"43", b"44", "results.json, total: 44"),
        ("small.ipynb", b"It grows", b"It falls", "small.ipynb differs from the rebuild in the output of cell"),
        ("small.ipynb", b"+ extra", b"- extra", "small.ipynb differs from the rebuild in the text of cell 6"),
        ("inputs/extra_file/extra.txt", b"10", b"11", "The input extra.txt (extra_file) is not the file"),
    ],
)
def test_what_differs_is_named(verify, folder, name, old, new, finding):
    edit(folder, name, old, new)
    result = verify()
    assert result.status == 1 and finding in result.out and result.verdict.startswith("Not verified")


@pytest.mark.parametrize("listed", [True, False])
def test_another_builds_pdf_is_found_though_the_manifest_drops_the_format(verify, folder, built, listed):
    forge(folder, "small.pdf", (built[1] / "small.pdf").read_bytes())
    change_manifest(folder, lambda manifest: manifest["formats"].remove("pdf"))
    if not listed:
        unlist(folder, "small.pdf")
    result = verify()
    assert result.status == 1 and "Differs: small.pdf" in result.out


@pytest.mark.parametrize("name", ["final.pdf", "tables/more.txt", "old/Tables.XLSX", "small.md", "notebook.ipynb"])
def test_a_file_that_looks_like_part_of_the_report_fails_it(verify, folder, name):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_bytes(b"1")
    result = verify()
    assert result.status == 1 and f"{name} looks like part of the report" in result.out


def test_a_users_notes_are_named_and_pass(verify, folder):
    (folder / "notes").mkdir()
    for name in ("queries.txt", "notes/letter.pdf", ".DS_Store"):
        (folder / name).write_bytes(b"Mine")
    result = verify()
    assert result.status == 0 and "not checked: .DS_Store, notes/letter.pdf and queries.txt." in result.out


@pytest.mark.parametrize("software", [{}, {"numpy": "1.0"}])
def test_an_edited_default_in_the_manifest_is_named(verify, folder, software):
    claim(folder, **software)
    change_manifest(folder, lambda manifest: manifest["parameters"].update(rows=4))
    result = verify()
    assert result.status == 1 and "has 4 for rows in parameters, and the rebuild has 3" in result.out


@pytest.mark.parametrize("software", [{"typst": "0.1"}, {"waterrisk": "0.1.0"}, {"waterrisk": "9.0.0"}])
@pytest.mark.parametrize("name", ["small.html", "small.pdf"])
def test_claiming_other_software_does_not_excuse_a_page(verify, folder, built, software, name):
    claim(folder, **software)
    forge(folder, name, (built[1] / name).read_bytes())
    result = verify()
    assert result.status == 1 and f"Differs: {name}" in result.out and result.verdict.startswith("Not verified")


def test_a_figure_that_differs_is_never_verified(verify, folder):
    repaint(folder)
    assert verify().status == 1
    claim(folder, matplotlib="3.0")
    result = verify()
    assert (
        result.status == 4 and result.verdict.startswith("Partly") and "Not confirmed: the figures." in result.verdict
    )


def test_a_page_with_the_same_text_from_other_software_is_confirmed_in_part(verify, folder):
    claim(folder, typst="0.1")
    edit(folder, "small.html", b"<main>", b"<main hidden>")
    result = verify()
    assert result.status == 4 and "Not confirmed: the layout and figures of small.html." in result.verdict


def test_a_folder_built_with_other_packages_verifies_if_only_rounding_differs(command, tmp_path, one_run, monkeypatch):
    with monkeypatch.context() as patch:
        versions = _provenance.versions() | {"numpy": "1.0"}
        patch.setattr(_provenance, "versions", lambda: versions)
        folder = build(SMALL, out=tmp_path, formats=["html"])
    assert b"numpy 1.0" in (folder / "small.html").read_bytes()
    edit(folder, "tables/days.csv", b"2.3333333333333335", b"2.333333333333333")
    result = command("verify", folder, "--trust")
    assert result.status == 0 and "numpy was 1.0 and is" in result.out and "Verified" in result.out


def test_without_a_bundle_the_inputs_are_found_beside_the_folder(command, one_run, monkeypatch):
    monkeypatch.setattr(resources, "_NOTEBOOKS", SMALL.parent)
    Path("plan").mkdir()
    Path("plan/extra.txt").write_bytes(b"10")
    command("build", "small", "-p", "extra_file", "plan/extra.txt", "--out", "plan/out", "--format", "html")
    Path("plan").rename("moved")
    assert command("verify", "moved/out/small").status == 0
    Path("moved/extra.txt").unlink()
    result = command("verify", "moved/out/small")
    assert result.status == 1 and "extra.txt (extra_file) is missing" in result.out


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "later waterrisk"),
        ({"outputs": None}, "damaged"),
        ({"outputs": {"../elsewhere": ""}}, "damaged"),
        ({"inputs": {"extra_file": 1}}, "damaged"),
        ({"notebook": {"supplied": False, "sha256": ""}}, "damaged"),
    ],
)
def test_a_manifest_that_cannot_be_used_is_explained(command, folder, change, message):
    change_manifest(folder, lambda manifest: manifest.update(change))
    result = command("verify", folder, "--trust")
    assert result.status == 2 and message in result.err
    assert "has no manifest.json" in command("verify", folder.parent).err


def test_a_rebuild_that_fails_gives_a_verdict(verify, folder):
    edit(folder, "inputs/notebook/small.ipynb", b"import pandas", b"import absent")
    digest = sha256((folder / "inputs/notebook/small.ipynb").read_bytes()).hexdigest()
    change_manifest(folder, lambda manifest: manifest["notebook"].update(sha256=digest))
    result = verify()
    assert result.status == 1 and "No module named 'absent'" in result.out


def alter(folder, other, draw):
    """Change a bundle in one way, covering the tracks as a forger would, and say what was done."""
    files = files_in(folder)
    name = draw.choice(sorted(files.keys() - {"manifest.json"}))
    way = draw.choice(["letter", "letter", "cut", "swap", "remove", "add", "manifest", "manifest"])
    if way == "manifest":
        return change_a_field(folder, draw)
    if way == "remove":
        (folder / name).unlink()
        unlist(folder, name)
        return way, name
    content = files[name]
    if way == "add":
        name = f"{name.rpartition('.')[0]}_2.{name.rpartition('.')[2]}"
    elif way == "swap" and other[name] != content:
        content = other[name]
    elif name.endswith(".xlsx"):  # an archive's own bytes can change without changing what it holds
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(saved := io.BytesIO(), "w") as new:
            chosen = draw.choice(old.namelist())
            for part in old.namelist():
                new.writestr(part, change_a_letter(old.read(part), draw) if part == chosen else old.read(part))
        content = saved.getvalue()
    else:
        content = content[: draw.randrange(len(content))] if way == "cut" else change_a_letter(content, draw)
    forge(folder, name, content)
    if draw.random() < 0.3:
        unlist(folder, name)
    return way, name


def change_a_letter(content, draw):
    place = draw.randrange(len(content))
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


def change_a_field(folder, draw):
    """Change or drop any value in the manifest, except what it says of the software, which nothing can confirm."""
    manifest = json.loads((folder / "manifest.json").read_bytes())
    holder, key = manifest, draw.choice(sorted(manifest.keys() - {"versions", "code_sha256"}))
    path = [key]
    while holder[key] and isinstance(holder[key], dict | list) and draw.random() < 0.9:
        holder = holder[key]
        path.append(key := draw.choice(list(holder) if isinstance(holder, dict) else range(len(holder))))
    if holder[key] and draw.random() < 0.3:
        del holder[key]
    else:
        holder[key] = draw.choice([each for each in (7, "x", None, [["x"]], {"x": 1}) if each != holder[key]])
    (folder / "manifest.json").write_text(json.dumps(manifest), encoding="utf-8")
    return path


def test_no_bundle_that_is_altered_at_random_verifies(verify, folder, built):
    other = files_in(built[1])
    for seed in range(150):
        assert seed % 50 or verify().status == 0
        done = alter(folder, other, random.Random(seed))
        result = verify()
        assert result.status in (1, 2) and "Verified" not in result.out, (seed, done)
        shutil.rmtree(folder)
        shutil.copytree(built[0], folder)
