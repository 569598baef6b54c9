"""What the PDF, HTML, Word file and spreadsheets hold, read back with other people's parsers."""

import csv
import json
import re

import docx
import openpyxl
import pypdf
import pytest
from PIL import Image

from tests.report.support import SMALL, no_kernel, pages_of, words_of, write_notebook
from waterrisk import InputError
from waterrisk.report import build

AWKWARD = '=1+1 <script>alert(1)</script> $x$ *a* #b @fig:c [d](e) "f" \\g -? Łódź Dŵr λ'
EVERY = ["html", "pdf", "docx"]


def small(out, formats=EVERY, edition="submission", **parameters):
    with no_kernel():
        return build(SMALL, parameters, out=out, formats=formats, edition=edition)


def own(folder, *cells, formats=("html", "pdf"), edition="submission"):
    opening = [
        "parameters:site: str = ''",
        "from waterrisk.report import Report\nreport = Report(globals(), title='T')",
    ]
    with no_kernel():
        return build(
            write_notebook(folder / "own.ipynb", *opening, *cells), out=folder, formats=formats, edition=edition
        )


def word_text(path):
    return " ".join(node.text for node in docx.Document(path).element.xpath("//w:t"))


def squeezed(text):
    return "".join(text.split())


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return small(tmp_path_factory.mktemp("plain"), author="A. Planner", date="3 March 2027")


@pytest.fixture(scope="module")
def dressed(tmp_path_factory):
    out = tmp_path_factory.mktemp("dressed")
    Image.new("RGB", (40, 20), "teal").save(out / "logo.png")
    texts = dict.fromkeys(["site", "title", "author", "organisation"], AWKWARD)
    return small(out, **texts, logo_file=out / "logo.png", appendix="J", paper="letter", draft=True)


def test_the_pdf_is_tagged_pdf_a_with_vector_figures(plain):
    reader = pypdf.PdfReader(plain / "small.pdf")
    declared = reader.root_object["/Metadata"].get_data().decode()
    assert all(tag in declared for tag in ("<pdfaid:part>2<", "<pdfaid:conformance>A<", "<pdfuaid:part>1<"))
    assert (reader.metadata.title, reader.metadata.author) == ("A small report: Nowhere", "A. Planner")
    assert reader.metadata.creation_date.date().isoformat() == "2027-03-03"

    def tags(node):
        node = node.get_object()
        if isinstance(node, list):
            return [tag for child in node for tag in tags(child)]
        return (
            [(node.get("/S"), node.get("/Alt")), *tags(node["/K"])] if isinstance(node, dict) and "/K" in node else []
        )

    found = set(tags(reader.root_object["/StructTreeRoot"]))
    assert {("/H1", None), ("/TH", None), ("/Figure", "Volume by day."), ("/Formula", "V equals r times t")} <= found
    assert not any(page.images for page in reader.pages)


def test_the_pdf_has_a_summary_page_contents_bookmarks_and_running_heads(plain):
    first, second, *_ = pages = pages_of(plain / "small.pdf")
    assert all(text in first for text in ("A small report", "A. Planner", "It grows.", "Figure 1."))
    assert all(text in second for text in ("A small report", "Nowhere", "Contents", f"Page 2 of {len(pages)}"))
    outline = pypdf.PdfReader(plain / "small.pdf").outline
    titles = [" ".join(entry.title.split()) for entry in outline if not isinstance(entry, list)]
    assert titles == ["Summary", "1 Method", "2 Parameters", "3 Provenance", "4 References"]


def test_cross_references_lead_to_their_targets(plain):
    assert "Equation 1 gives Table 1 and Figure 1." in words_of(plain / "small.html")
    source = (plain / "small.html").read_text(encoding="utf-8")
    links = set(re.findall(r'href="#([^"]+)"', source))
    assert {"eq_volume", "tab_days", "fig_summary", "section_1"} <= links <= set(re.findall(r' id="([^"]+)"', source))

    reader = pypdf.PdfReader(plain / "small.pdf")
    link = reader.pages[0]["/Annots"][0].get_object()  # "See Table 1"
    target = reader.get_page_number(link["/Dest"].get_object()[0].get_object())
    assert "Days at Nowhere" in pages_of(plain / "small.pdf")[target]

    word = docx.Document(plain / "small.docx").element
    assert {"eq_volume", "tab_days"} <= set(word.xpath("//w:hyperlink/@w:anchor")) <= set(word.xpath("//@w:name"))


def test_the_html_needs_no_network_or_script(plain):
    source = (plain / "small.html").read_text(encoding="utf-8")
    assert not re.search(r'<script|<link|src="(?!data:)|url\((?!data:)', source)
    assert "<mfrac>" in source and 'name="viewport"' in source


def test_word_gets_real_headings_tables_and_equations(plain):
    word = docx.Document(plain / "small.docx")
    styled = [(paragraph.style.name, paragraph.text) for paragraph in word.paragraphs]
    assert {("Title", "A small report"), ("Heading 1", "1  Method"), ("Heading 2", "1.1  A wide table")} <= set(styled)
    assert ["1", "Nowhere", "2.33"] in [[cell.text for cell in row.cells] for each in word.tables for row in each.rows]
    assert word.element.xpath("//m:oMathPara//m:f")


def test_spreadsheets_keep_full_precision(plain):
    with (plain / "tables" / "days.csv").open(encoding="utf-8") as stream:
        assert [float(row["volume"]) for row in csv.DictReader(stream)] == [2 + 1 / 3, 4 + 1 / 3, 6 + 1 / 3]
    book = openpyxl.load_workbook(plain / "tables.xlsx")
    assert book.sheetnames == ["contents", "days", "wide", "parameters", "cautions", "data dictionary"]
    assert book["days"]["C2"].value == pytest.approx(7 / 3, rel=1e-15)
    assert json.loads((plain / "results.json").read_bytes()) == {"total": pytest.approx(13), "cautions": 2}


def test_users_text_stays_text_on_every_page(dressed):
    assert "<script" not in (dressed / "small.html").read_text(encoding="utf-8")
    for text in (
        words_of(dressed / "small.html"),
        " ".join(pages_of(dressed / "small.pdf")),
        word_text(dressed / "small.docx"),
    ):
        for place in ("At {}.foo,", "Days at {}.", "1 {} 2.33"):  # prose, a caption and a cell
            assert squeezed(place.format(AWKWARD)) in squeezed(text)


def test_users_text_is_no_formula_in_a_spreadsheet(dressed):
    with (dressed / "tables" / "days.csv").open(encoding="utf-8") as stream:
        assert next(csv.DictReader(stream))["source"] == f"'{AWKWARD}"
    cell = openpyxl.load_workbook(dressed / "tables.xlsx")["days"]["B2"]
    assert (cell.value, cell.data_type) == (AWKWARD, "s")


def test_the_document_parameters_reach_every_format(dressed, plain):
    pages, word = pages_of(dressed / "small.pdf"), docx.Document(dressed / "small.docx")
    for text in (
        words_of(dressed / "small.html"),
        " ".join(pages),
        " ".join(word_text(dressed / "small.docx").split()),
    ):
        assert all(label in text for label in ("Appendix J", "Table J-1.", "Figure J-1.", "(J-1)", "J.1 Method"))
    assert all("DRAFT" in squeezed(page) for page in pages)
    assert "DRAFT" in words_of(dressed / "small.html") and "DRAFT" in word.sections[0].header.paragraphs[0].text
    assert "DRAFT" not in words_of(plain / "small.html") + squeezed("".join(pages_of(plain / "small.pdf")))
    letter, a4 = (pypdf.PdfReader(folder / "small.pdf").pages[0] for folder in (dressed, plain))
    assert (letter.mediabox.width, round(a4.mediabox.width), word.sections[0].page_width.inches) == (612, 595, 8.5)
    assert len(letter.images) == 1 and len(word.inline_shapes) == 2
    assert 'alt="Logo"' in (dressed / "small.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"appendix": "Appendix J"}, "up to four letters or digits"),
        ({"logo_file": b"words"}, "logo_file: logo is not a picture"),
        ({"logo_file": b"\x89PNG cut short"}, "logo_file.*damaged"),
        ({"site": "\U0010fffd"}, "No font on this machine can print"),
    ],
)
@pytest.mark.filterwarnings("ignore:Glyph")
def test_what_cannot_be_printed_is_refused(tmp_path, parameters, message):
    if "logo_file" in parameters:
        (tmp_path / "logo").write_bytes(parameters["logo_file"])
        parameters = {"logo_file": tmp_path / "logo"}
    with pytest.raises(InputError, match=message):
        small(tmp_path, ["pdf"], **parameters)


@pytest.mark.parametrize(("width", "on_its_side"), [(14, True), (45, False)])
def test_long_and_wide_tables_are_printed_whole(tmp_path, width, on_its_side):
    folder = small(tmp_path, ["pdf"], rows=150, width=width)
    pages = pages_of(folder / "small.pdf")
    long = [page for page in pages if re.search(r"Nowhere \d+\.33", page)]
    assert len(long) > 2 and all("Day Source Volume" in page for page in long)
    assert re.findall(r"(\d+) Nowhere \d+\.33", " ".join(long)) == [str(day) for day in range(1, 151)]
    assert all(f"{1_000_000 + column:,}" in " ".join(pages).split() for column in range(width))
    boxes = [page.mediabox for page in pypdf.PdfReader(folder / "small.pdf").pages]
    turned = [page for page, box in zip(pages, boxes, strict=True) if box.width > box.height]
    assert ["A wide table" in page for page in turned] == [True] * on_its_side


def test_no_line_breaks_inside_a_unit(tmp_path):
    prose = " ".join(f"{'i' * (place % 7)} Ml/d ({place} m³/s)," for place in range(150))
    folder = own(tmp_path, f"md:{prose}")
    lines = pypdf.PdfReader(folder / "own.pdf").pages[0].extract_text().splitlines()
    assert len(lines) > 20 and not [line for line in lines if re.search(r"/\s*$|^\s*[/),]|\(\s*$", line)]
    assert (folder / "own.html").read_text(encoding="utf-8").count('<span class="whole">m³/s</span>') == 150


def test_the_worst_disagreements_come_first(tmp_path):
    cell = """from waterrisk.published.agreement import compare, not_reproducible, table
rows = [
    compare("close", 10, 10.4, 0.5),
    not_reproducible("unknown", 1, "No inputs."),
    compare("misprint", 10, 99, 0.5, otherwise="source_error", why="A slip."),
    compare("twice", 1000, 1100, 50, why="One cause."),
    compare("fourfold", 10, 12, 0.5, why="Another cause."),
    compare("sixfold", 10, 13, 0.5, why="One cause."),
    compare("worded", "high", "low", why="A third cause."),
    *(compare(f"fitted {number}", 1, 1, calibrated=True, note="A fit.") for number in range(9)),
]
report.agreement(table(rows), None, "Checked.")"""
    text = words_of(own(tmp_path, cell, formats=["html"]) / "own.html")
    listed = re.findall("close|unknown|misprint|twice|fourfold|sixfold|worded", text)
    assert listed == ["worded", "sixfold", "twice", "fourfold", "misprint", "unknown"]  # one cause stays together
    assert re.findall(r"fitted \d|\d more like these", text) == ["fitted 0", "fitted 1", "7 more like these"]
    assert "our model" not in text  # these rows do not say what they test


def test_a_parameter_left_at_the_examples_value_is_flagged_until_it_is_set(plain, tmp_path):
    assert "Check before use. rate was not set" in words_of(plain / "small.html")
    text = words_of(small(tmp_path, ["html"], rate=2) / "small.html")
    assert "Check before use" not in text and "rate 2 Given" in text and "rows 3 Example" in text


def test_the_table_of_parameters_tells_assumed_and_unused_values(tmp_path):
    notebook = write_notebook(
        tmp_path / "own.ipynb",
        "parameters:site: str = ''\na: float | None = None\n## Spare\nb: int = 1\nc: int = 2",
        "from waterrisk.report import Report\nreport = Report(globals(), title='T')\n"
        "report.assume(a=5.5)\nreport.unused('Spare')\nreport.finish()",
    )
    with no_kernel():
        text = words_of(build(notebook, {"c": 3}, out=tmp_path, formats=["html"]) / "own.html")
    assert "Meaning a 5.5 Filled in c 3 Given, not used" in text


def test_a_list_of_mappings_is_printed_one_to_a_line(tmp_path):
    notebook = write_notebook(
        tmp_path / "own.ipynb",
        "parameters:site: str = ''\nstages: list[dict[str, int]] = [{'below': 5}, {'below': 3}]",
        "from waterrisk.report import Report\nReport(globals(), title='T').finish()",
    )
    with no_kernel():
        folder = build(notebook, out=tmp_path, formats=EVERY)
    assert "below: 5<br>below: 3" in (folder / "own.html").read_text(encoding="utf-8")
    assert re.search(r"below: 5\s*\nbelow: 3", pypdf.PdfReader(folder / "own.pdf").pages[0].extract_text())
    assert docx.Document(folder / "own.docx").tables[0].cell(1, 1).text == "below: 5\nbelow: 3"


def test_each_table_of_the_web_page_links_to_its_file(plain):
    links = re.findall(r'href="(tables/.*?)"', (plain / "small.html").read_text(encoding="utf-8"))
    assert len(links) == 3 and all((plain / link).is_file() for link in links)


def test_no_table_leaves_a_row_or_two_on_the_next_page_and_text_fills_in_before_a_figure(tmp_path):
    cell = """import pandas as pd
from waterrisk.figures import theme
for rows in range(8, 30):
    report.table(f"t{rows}", pd.DataFrame({"name": [f"row{rows}x"] * rows}), "Rows.")
    if rows % 6 == 0:
        report.figure(f"f{rows}", theme.canvas(height=5)[0], "Tall.")"""
    pages = pages_of(own(tmp_path, cell, formats=["pdf"]) / "own.pdf")
    for page in pages[:-1]:
        rows = re.findall(r"row\d+x", page)
        assert min(map(rows.count, rows), default=3) >= 3
        assert len(rows) > 25 or "Tall" in page
