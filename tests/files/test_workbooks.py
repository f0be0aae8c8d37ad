"""What a sheet shows and what it stores, in each format."""

import datetime
import re
import shutil
import tracemalloc
from pathlib import Path

import pytest

import netequil as ne
from tests.files.support import (
    DEMAND,
    LINKS,
    SUPPLY,
    found,
    links_of,
    put,
    read,
    remarks,
    rewrite,
    said,
    sample,
    save_as_xlsb,
    with_links,
    workbook,
)
from tests.support import close, faults_of

HEAD = ["from", "to", "cost"]
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture(params=["xlsx", "xls", "xlsb", "ods"])
def book(request, tmp_path):
    path = tmp_path / f"sample.{request.param}"
    if request.param == "xlsb":
        save_as_xlsb(sample(), path)
    else:
        shutil.copy(Path(__file__).parent / "workbooks" / path.name, path)
    return path


def from_sheet(book, sheet):
    options = f', sheet = "{sheet}"'
    return with_links(book.parent, None, options, book.name, 'accept = ["unread_file"]')


def from_book(folder, book, options=""):
    book.save(folder / "links.xlsx")
    return with_links(folder, None, options, "links.xlsx")


def test_a_whole_model(book):
    model = ne.read(book)
    assert model.name == "Sample"
    close(ne.solve(model).prices.price, [38, 44])


def test_codes_keep_their_zeros_and_percentages_are_fractions(book):
    model = from_sheet(book, "formats")
    assert links_of(model, "tariff_rate") == [["A", "004", 2.5, 0.25], ["004", "B", 3, 0.5]]


def test_a_percentage_is_no_amount_of_money(book):
    assert "tariff_rate" in faults_of(from_sheet, book, "money")


def test_a_merge_down_a_column_fills_it(book):
    model = from_sheet(book, "merged")
    assert links_of(model) == [["A", "B", 6], ["A", "C", 6], ["C", "B", 1]]
    assert found(model) == []
    assert "C3:C4" in remarks(model)


def test_a_merged_cost_reaches_the_price(tmp_path):
    curve = "node,quantity,price,elasticity "
    book = workbook(
        supply=curve + "Prairie,900.5,200,0.5 Steppe,1600,210.25,0.5 Delta,200,240,0.5",
        demand=curve + "Prairie,400,200,-0.4 Steppe,300,210,-0.4 Delta,2000,240,-0.4",
        links="from,to,cost,two_way Prairie,Delta,40.5,1 Steppe,Delta,,1 Prairie,Steppe,12,0",
    )
    book["links"].merge_cells("C2:C3")
    book.save(tmp_path / "book.xlsx")
    prices = ne.solve(ne.read(tmp_path / "book.xlsx")).prices.set_index("node").price
    assert prices["Delta"] == pytest.approx(244.29, abs=0.005)


def test_what_is_hidden_is_read_and_named(book):
    model = from_sheet(book, "hidden")
    assert links_of(model, "loss") == [["A", "B", 6, 0.5], ["A", "C", 2, 0], ["C", "B", 1, 0]]
    assert found(model) == [("hidden", "hidden")] * 3
    for words in ("the rest: 3;", "the rest: loss;", "the sheet is hidden"):
        assert words in said(model, "hidden")


def test_error_values_are_refused(book):
    message = faults_of(from_sheet, book, "errors")
    assert "row 2, column cost: holds the error value #DIV/0!" in message
    assert "row 3, column to: holds the error value #N/A" in message


def test_a_formula_that_is_truly_zero(book):
    model = from_sheet(book, "formulas")
    assert links_of(model) == [["A", "B", 0]]
    assert found(model) == []


def test_a_damaged_workbook(book):
    book.write_bytes(book.read_bytes()[:1500])
    assert "is not a readable workbook" in faults_of(ne.read, book)


def test_a_web_page_under_the_name_of_a_workbook(tmp_path):
    assert "web page" in faults_of(with_links, tmp_path, "<html></html>", name="links.xls")


def stored(folder, rows, *values):
    """As a program that cannot calculate stores formulas: with a value, and a plea to do so."""
    path = folder / "links.xlsx"
    workbook(links=rows).save(path)
    each = iter(values)
    rewrite(path, SHEET, lambda xml: re.sub(rb"<v ?/>|<v></v>", lambda _: next(each), xml))
    return path


def test_a_zero_that_stands_for_a_formula(tmp_path):
    path = stored(tmp_path, [HEAD, ["A", "B", "=2*3"]], b"<v>0</v>")
    assert "C2 is a formula that was never" in faults_of(with_links, tmp_path, name=path.name)
    rewrite(path, "xl/calcChain.xml", lambda _: "<calcChain/>")  # as Excel leaves one
    assert links_of(with_links(tmp_path, name=path.name)) == [["A", "B", 0]]


def test_a_zero_beside_formulas_with_results_is_only_doubted(tmp_path):
    rows = [HEAD, ["A", "B", "=2*3"], ["B", "A", "=2-2"]]
    model = with_links(tmp_path, name=stored(tmp_path, rows, b"<v>6</v>", b"<v>0</v>").name)
    assert links_of(model) == [["A", "B", 6], ["B", "A", 0]]
    assert "C3" in said(model, "error_value")


def test_a_formula_in_an_attribute_stops_nothing(tmp_path):
    path = stored(tmp_path, [[*HEAD, "days"], ["A", "B", 6, "=2*3"]], b"<v>0</v>")
    assert found(with_links(tmp_path, name=path.name)) == [("error_value", "days")]


def test_an_error_among_the_settings(tmp_path):
    workbook(settings=[["name", "#REF!"]], supply=SUPPLY).save(tmp_path / "b.xlsx")
    assert "row 1: holds the error value #REF!" in faults_of(ne.read, tmp_path / "b.xlsx")


def test_sheets_with_prefixes_and_without_addresses(tmp_path):
    book = workbook(links=[HEAD, ["A", "B", 6], ["B", "A", "#N/A"]])
    book.save(tmp_path / "links.xlsx")

    def bare(xml):
        xml = re.sub(rb' r="\w+"', b"", xml).replace(b"xmlns=", b"xmlns:x=")
        return re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml)

    rewrite(tmp_path / "links.xlsx", SHEET, bare)
    assert "row 3, column cost: holds" in faults_of(with_links, tmp_path, name="links.xlsx")


@pytest.mark.parametrize(
    ("rows", "merges"),
    [
        (
            [["from", "to", "Costs"], [None, None, "cost", "loss"], ["A", "B", 6, 0]],
            ["A1:A2", "B1:B2", "C1:D1"],
        ),
        ([HEAD, [], ["A", "B", 6]], ["A1:A2", "B1:B2", "C1:C2"]),
        ([HEAD, [None, None, "USD/t"], ["A", "B", 6]], ["A1:A2", "B1:B2"]),
        ([["Freight"], [], HEAD, ["A", "B", 6]], ["A1:C2"]),
        ([HEAD, ["A", "B", 6], []], ["A2:A3", "B2:B3", "C2:C3"]),
    ],
)
def test_merged_titles_headers_and_tall_rows(tmp_path, rows, merges):
    book = workbook(links=rows)
    for cells in merges:
        book["links"].merge_cells(cells)
    model = from_book(tmp_path, book)
    assert links_of(model) == [["A", "B", 6]]
    assert model.findings == ()


@pytest.mark.parametrize(
    ("cells", "column", "expected"),
    [
        ("D2:D3", "capacity", [["A", "B", 6, 9], ["B", "A", 5, 9]]),
        ("C3:D3", "cost", [["A", "B", 6, 9], ["B", "A", 5, 0]]),
    ],
)
def test_doubtful_merges(tmp_path, cells, column, expected):
    book = workbook(links=[[*HEAD, "capacity"], ["A", "B", 6, 9], ["B", "A", 5]])
    book["links"].merge_cells(cells)
    model = from_book(tmp_path, book)
    assert links_of(model, "capacity") == expected
    assert found(model) == [("merged_cells", column)]


def test_a_caption_down_the_side_is_no_header(tmp_path):
    book = workbook(links=[["Rail", *HEAD], [None, "A", "B", 6], [None, "B", "A", 5]])
    book["links"].merge_cells("A1:A3")
    assert links_of(from_book(tmp_path, book)) == [["A", "B", 6], ["B", "A", 5]]


def test_a_merged_footnote_is_only_a_footnote(tmp_path):
    book = workbook(links=[HEAD, ["A", "B", 6], ["Source: ours"]])
    book["links"].merge_cells("A3:C3")
    assert found(from_book(tmp_path, book)) == [("footnote", "links.xlsx")]


def test_hidden_rows_and_columns_without_values_are_of_no_account(tmp_path):
    book = workbook(links=LINKS)
    book["links"].row_dimensions[5].hidden = True
    book["links"].column_dimensions["F"].hidden = True
    assert from_book(tmp_path, book).findings == ()


def test_a_far_cell(tmp_path):
    book = workbook(links=LINKS)
    book["links"]["XFD1000000"].number_format = "0.00"
    from_book(tmp_path, book)
    tracemalloc.start()
    model = with_links(tmp_path, name="links.xlsx")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert links_of(model) == [["A", "B", 6]]
    assert peak < 20e6
    book["links"]["XFD1000000"] = "x"
    assert "row 1000000 and column XFD" in faults_of(from_book, tmp_path, book)


def test_dates_are_names(tmp_path):
    days = [datetime.datetime(2024, 3, 1), datetime.datetime(2024, 3, 2, 12, 30)]
    model = from_book(
        tmp_path, workbook(links=[[*HEAD, "link"], *(["A", "B", 6, d] for d in days)])
    )
    assert model.links.link.tolist() == ["2024-03-01", "2024-03-02 12:30:00"]


def test_an_old_workbook_among_a_folder_of_tables(tmp_path):
    shutil.copy(Path(__file__).parent / "workbooks" / "sample.xls", tmp_path / "links.xls")
    put(tmp_path, {"supply.csv": SUPPLY, "demand.csv": DEMAND})
    assert links_of(read(tmp_path)) == [["A", "B", 6]]


@pytest.mark.parametrize(
    "rows",
    [
        [["accept", '["hidden", "unread_file: a, b"]']],
        [["accept", "hidden, unread_file: a, b"]],
        [["accept", "hidden"], ["Accept", "unread_file: a, b"]],
    ],
)
def test_the_settings_may_accept_findings(tmp_path, rows):
    book = workbook(settings=rows, supply=SUPPLY, demand=DEMAND, links=LINKS, **{"a, b": LINKS})
    book["links"].sheet_state = "hidden"
    book.save(tmp_path / "b.xlsx")
    assert ne.read(tmp_path / "b.xlsx").findings == ()
