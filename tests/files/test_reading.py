"""One table, saved in the ways that people save it."""

import unicodedata

import openpyxl
import pandas as pd
import pytest

import netequil as ne
from tests.support import faults_of

# These models are only tables to read, and make little sense as markets.
pytestmark = pytest.mark.filterwarnings(
    r'ignore:.*accept = \["(negative_cost|blank_cost|no_use|dead_end|unused_column)'
)
CLEAN = "from,to,cost,tariff_rate,two_way\nNA,004,1234.5,0.12,true\nCôte,NA,-2.25,,false\n"
EXPECTED = [["NA", "004", 1234.5, 0.12], ["004", "NA", 1234.5, 0.12], ["Côte", "NA", -2.25, 0]]
SEMICOLONS = "from;to;cost;tariff_rate;two_way\nNA;004;1.234,5;0,12;1\nCôte;NA;-2,25;;0\n"


def model_with(tmp_path, content=None, options="", name="links.csv"):
    if content is not None:
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    text = f'supply = [{{node = "NA", price = 1}}]\nlinks = {{file = "{name}"{options}}}\n'
    (tmp_path / "model.toml").write_text(text, encoding="utf-8")
    return ne.read(tmp_path)


def rows(model):
    return sorted(
        model.links.reindex(columns=["from", "to", "cost", "tariff_rate"]).fillna(0).values.tolist()
    )


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(encoding)
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n,,,,\n", ",,\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", " , ", ",,")),
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS.replace("1.234,5", "1\u00a0234,5"),
        CLEAN.replace("1234.5", '"1,234.5"').replace("0.12", "12%").replace("-2", "\u22122"),
        CLEAN.replace("true", "Yes").replace("false", "FALSE"),
        "Freight, 2020\nSource: us\n\n" + CLEAN,
        CLEAN.replace("from,to,cost,tariff_rate,two_way", "From, TO ,Cost,Tariff Rate,Two-Way"),
        unicodedata.normalize("NFD", CLEAN),
        "two_way,cost,to,tariff_rate,from\nno,-2.25,NA,,Côte\nyes,1234.5,004,0.12,NA",
        "," + CLEAN.replace("\nNA", "\n0,NA").replace("\nC", "\n1,C"),
    ],
)
def test_text_files(tmp_path, content):
    assert rows(model_with(tmp_path, content)) == sorted(EXPECTED)


@pytest.mark.parametrize(
    ("content", "words", "option", "cost"),
    [
        ('from,to,cost\nNA,B,"1,234"', "could be 1234 or 1.234", ', decimal = ","', 1.234),
        ("from;to;cost\nNA;B;1.234", "could be 1.234 or 1234", ', decimal = ","', 1234),
        ("from,to,cost\nNA,Россия,5".encode("cp1251"), "encoding =", ', encoding = "cp1251"', 5),
        ("origin,to,cost\nNA,B,5", "columns = {from", ', columns = {from = "Origin"}', 5),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(tmp_path, content, words, option, cost):
    assert words in faults_of(model_with, tmp_path, content)
    assert model_with(tmp_path, content, option).links.cost.tolist() == [cost]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Title\n\nfrom,to,Cost\nNA,B,1\n\nNA,C,n/a", "links.csv, row 6, column Cost, value 'n/a'"),
        ("from,to,cost\nNA,B,1,5", "row 2, value '5': has a value under no header"),
        ('from,to,cost\nNA,"B,1\nNA,C,2', "not closed"),
        ("from,to,cost,cost\nNA,B,1,2", "appears twice"),
        ('from,to,cost\nNA,B,1.5\nNA,C,2.25\nNA,D,"3,5"', "decimal mark here is '.'"),
        ("from,to,cost\nNA,B,$5", "put the unit in the header"),
        ("", "is empty"),
    ],
)
def test_broken_files(tmp_path, content, words):
    assert words in faults_of(model_with, tmp_path, content)


def test_a_workbook_with_numeric_identifiers(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Freight")
    for row in (
        ["Rates"],
        [],
        [None, "From", "To", "Cost"],
        [None, "NA", 4, 2.5],
        [None, 840.0, "NA", "3"],
    ):
        sheet.append(row)
    sheet["C4"].number_format = "000"
    book.save(tmp_path / "b.xlsx")
    assert rows(model_with(tmp_path, None, ', sheet = "Freight"', "b.xlsx")) == [
        ["840", "NA", 3, 0],
        ["NA", "004", 2.5, 0],
    ]
    assert 'sheet = "..."' in faults_of(model_with, tmp_path, None, "", "b.xlsx")
    sheet["D4"] = "=1+1"
    book.save(tmp_path / "b.xlsx")
    assert "D4 is a formula" in faults_of(
        model_with, tmp_path, None, ', sheet = "Freight"', "b.xlsx"
    )


def test_parquet(tmp_path):
    pd.DataFrame(EXPECTED, columns=["from", "to", "cost", "tariff_rate"]).set_index(
        "from"
    ).to_parquet(tmp_path / "l.parquet")
    assert rows(model_with(tmp_path, name="l.parquet")) == sorted(EXPECTED)


@pytest.mark.parametrize("corner", ["", "from", "Costs 2020\n\nx"])
def test_a_matrix_whose_rows_and_columns_are_in_different_orders(tmp_path, corner):
    model = model_with(
        tmp_path, f"{corner},C,NA,B\nNA,1,0,2\nB,,3,0\nC,0,4,5\n", ', matrix = "cost"'
    )
    assert [row[:3] for row in rows(model)] == [
        ["B", "NA", 3],
        ["C", "B", 5],
        ["C", "NA", 4],
        ["NA", "B", 2],
        ["NA", "C", 1],
    ]
    assert "row 2, column B, value 'x'" in faults_of(
        model_with, tmp_path, ",NA,B\nNA,0,x\n", ', matrix = "cost"'
    )


def test_columns_where_and_defaults(tmp_path):
    content = "Year,Origin,Partner,USD,cost\n2019,NA,B,1,9\n2020,NA,B,2,9\n2020,NA,C,,9\n"
    options = (
        ', columns = {from = "Origin", to = "Partner", cost = "USD"}, where = {Year = 2020}, '
        "defaults = {cost = 7, tariff_rate = 0.5}"
    )
    assert rows(model_with(tmp_path, content, options)) == [
        ["NA", "B", 2, 0.5],
        ["NA", "C", 7, 0.5],
    ]
    assert "did you mean 'where'" in faults_of(model_with, tmp_path, content, ", were = {}")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("format = 2", "upgrade netequil"),
        ('kind = "netwrk"', "did you mean 'network'"),
        ("name =\u00a0'x'", "no-break space"),
        ("links = [", "not valid TOML"),
        ('supply = "suply.csv"', "does not exist"),
        ('supply = [{node = "A", price = nan}]', "not a number"),
        ("a = " + "[" * 5000 + "]" * 5000, "nested"),
    ],
)
def test_model_files(tmp_path, text, words):
    (tmp_path / "model.toml").write_text(text, encoding="utf-8")
    assert words in faults_of(ne.read, tmp_path / "model.toml")


def test_a_folder_needs_no_toml(tmp_path):
    (tmp_path / "Links.CSV").write_text(CLEAN, encoding="utf-8")
    (tmp_path / "suply.csv").write_text("node,price\nNA,1\n")
    assert "did you mean 'supply'" in faults_of(ne.read, tmp_path)
    (tmp_path / "suply.csv").rename(tmp_path / "supply.csv")
    assert rows(ne.read(tmp_path)) == sorted(EXPECTED)


@pytest.mark.parametrize("order", [1, -1])
def test_a_sheet_of_settings_under_its_header(tmp_path, order):
    book = openpyxl.Workbook()
    book.active.title = "Settings"
    for row in (["SETTING", "Value "], ["Name", "value"]):
        book.active.append(row[::order])
    supply = book.create_sheet("supply")
    for row in (["node", "price"], ["A", 1]):
        supply.append(row)
    book.save(tmp_path / "model.xlsx")
    assert ne.read(tmp_path / "model.xlsx").name == "value"
