"""Footnotes, totals, error values, matrices and code pages."""

import pytest

import netequil as ne
from tests.files.support import LINKS, found, links_of, put, read, said, with_links, workbook
from tests.support import faults_of

MATRIX = ', matrix = "cost"'
FULL = [["A", "B", 1], ["A", "C", 2], ["B", "A", 3], ["B", "C", 4], ["C", "A", 5], ["C", "B", 6]]


@pytest.mark.parametrize(
    "notes",
    [
        "\nSource: own figures, 2024",
        "Source: own figures,,",
        "\nSources: FAO, USDA, 2023, 2024",
        "\nSource: customs of A, B",
        "* estimated",
        "(1) Excludes insurance, handling",
        "\nNotes\nE = estimate\nP = provisional",
        "\nAll costs in USD, per tonne",
        "Prepared by the ministry of transport",
        ",,Quelle: Destatis",
        "\n\nData from database: Freight\nLast Updated: 12/01/2024",
    ],
)
def test_notes_under_a_table(tmp_path, notes):
    model = with_links(tmp_path, LINKS + notes)
    assert links_of(model) == [["A", "B", 6]]
    assert [own.kind for own in model.findings] == ["footnote"]


@pytest.mark.parametrize(
    ("row", "link"),
    [
        ("\nC,D,", ["C", "D", 0]),
        ("\nPort of New Orleans,B,", ["Port of New Orleans", "B", 0]),
        ("\nPort of New Orleans,Gulf of Mexico,4", ["Port of New Orleans", "Gulf of Mexico", 4]),
        ("Source: mine,B,", ["Source: mine", "B", 0]),
        ("Source,Sink,", ["Source", "Sink", 0]),
        ("*C,D,2", ["*C", "D", 2]),
        ("Total,B,6", ["Total", "B", 6]),
    ],
)
def test_a_last_row_of_data_stays(tmp_path, row, link):
    model = with_links(tmp_path, LINKS + row)
    assert links_of(model) == [["A", "B", 6], link]
    assert found(model) == []


@pytest.mark.parametrize("row", ["C", "\nNew Orleans", "Democratic Republic of the Congo"])
def test_a_row_that_is_only_unfinished_is_still_a_fault(tmp_path, row):
    assert "column to: is blank" in faults_of(with_links, tmp_path, LINKS + row)


def test_a_node_needs_only_its_name(tmp_path):
    put(tmp_path, {"n.csv": "node,lon,lat\nA,0,0\nB,1,1\n\nPort of New Orleans\nSource: atlas\n"})
    model = with_links(tmp_path, LINKS, more='nodes = "n.csv"')
    assert model.nodes.node.tolist() == ["A", "B", "Port of New Orleans"]


@pytest.mark.parametrize("foot", ["Total,,9", ",TOTAL,9", "Total,Total,9\n\nSource: ours"])
def test_a_total_under_the_links(tmp_path, foot):
    model = with_links(tmp_path, f"{LINKS}B,A,3\n{foot}")
    assert links_of(model) == [["A", "B", 6], ["B", "A", 3]]
    assert "row 4: the row" in said(model, "total_row")


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#REF!", "#NAME?", "#WERT!", "Err:502"])
def test_an_error_value_is_neither_a_number_nor_a_name(tmp_path, error):
    message = faults_of(with_links, tmp_path, f"{LINKS}A,{error},1\nB,A,{error}")
    assert f"row 3, column to: holds the error value {error}" in message
    assert f"row 4, column cost: holds the error value {error}" in message


def test_error_values_that_the_model_does_not_depend_on(tmp_path):
    content = "from,to,cost,year,remark\nA,B,6,1,#REF!\nB,A,#N/A,2,\nA,#1,3,#N/A,\n"
    model = with_links(tmp_path, content, ", where = {year = 1}")
    assert links_of(model) == [["A", "B", 6]]
    assert found(model) == [("error_value", "year"), ("error_value", "remark")]
    model = with_links(tmp_path, content, ', missing = ["#N/A", "#REF!"]')
    assert links_of(model) == [["A", "B", 6], ["B", "A", 0], ["A", "#1", 3]]
    assert found(model) == []


@pytest.mark.parametrize(
    "content",
    [
        "A,B,C\nA,0,1,2\nB,3,0,4\nC,5,6,0\n",
        '"A" "B" "C"\n"A" 0 1 2\n"B" 3 0 4\n"C" 5 6 0\n',
        "Costs\nA\tB\tC\nA\t\t1\t2\nB\t3\t\t4\nC\t5\t6\t\n",
        "Costs, 2020, USD\n,A,B,C\nA,0,1,2\nB,3,0,4\nC,5,6,0\n",
    ],
)
def test_a_matrix_with_and_without_a_corner(tmp_path, content):
    model = with_links(tmp_path, content, MATRIX)
    assert links_of(model) == FULL
    assert found(model) == []


def test_a_matrix_without_a_corner_between_other_places(tmp_path):
    expected = [["A", "B", 1], ["A", "D", 2], ["C", "B", 3], ["C", "D", 4]]
    assert links_of(with_links(tmp_path, "B,D\nA,1,2\nC,3,4\n", MATRIX)) == expected
    workbook(s="B,D A,1,2 C,3,4").save(tmp_path / "m.xlsx")
    model = with_links(tmp_path, None, MATRIX, "m.xlsx")
    assert links_of(model) == expected
    assert "no corner cell" in said(model, "matrix")  # a sheet cannot show that its header is short
    lacks_header = "from,B,\nA,1,2\nC,3,4\n"
    assert "needs a destination" in faults_of(with_links, tmp_path, lacks_header, MATRIX)


@pytest.mark.parametrize(
    "content",
    [
        ",A,B,C\nA,0,1,2\nB,,0,4\nC,,,0\n",
        ",A,B,C\nA,,,\nB,1,,\nC,2,4,\n",
        ",B,C\nA,1,2\nB,,4\n",
        ",A,B\nB,1,\nC,2,4\n",
        "A,B,C\nA,,,\nB,1,,\nC,2,4,\n",
    ],
)
def test_a_triangle(tmp_path, content):
    model = with_links(tmp_path, content, MATRIX)
    assert len(model.links) == 3
    assert "defaults = {two_way = true}" in said(model, "matrix")
    model = with_links(tmp_path, content, MATRIX + ", defaults = {two_way = true}")
    assert sorted(links_of(model)) == sorted(
        [*pair, cost]
        for ends, cost in (("AB", 1), ("AC", 2), ("BC", 4))
        for pair in (ends, ends[::-1])
    )
    assert found(model) == []


def test_a_triangle_of_zeros(tmp_path):
    model = with_links(tmp_path, ",A,B,C\nA,0,1,2\nB,0,0,4\nC,0,0,0\n", MATRIX)
    assert "free link" in said(model, "matrix")


def test_a_matrix_with_totals_and_a_source(tmp_path):
    content = ",A,B,C,Total\nA,0,1,2,3\nB,3,0,4,7\nC,5,6,0,11\nWorld,8,7,6,21\n\nSource: us, 2024\n"
    model = with_links(tmp_path, content, MATRIX)
    assert links_of(model) == FULL
    assert found(model, {"footnote", "total_row"}) == [
        ("footnote", "links.csv"),
        ("total_row", "World"),
        ("total_row", "Total"),
    ]


def test_a_world_market_in_a_matrix_is_no_total(tmp_path):
    model = with_links(tmp_path, ",B,C,World\nA,1,2,9\n", MATRIX)
    assert links_of(model) == [["A", "B", 1], ["A", "C", 2], ["A", "World", 9]]


WESTERN = (
    "Côte_d\u2019Ivoire Zürich São_Tomé Genève Besançon España Tromsø Curaçao Bogotá Liège Århus"
)
OTHERS = {
    "cp1250": "Łódź Plzeň Győr Gdańsk Přerov Bacău Constanţa Dębica Korčula Peć Świdnica",
    "cp1254": "Muğla Eskişehir Aydın İzmir",  # noqa: RUF001
    "cp1257": "Rīga Klaipėda Liepāja Šiauliai",
    "cp850": "Córdoba Malmö",
    "mac_roman": "Bogotá Malmö",
}


@pytest.mark.parametrize("name", WESTERN.split())
def test_western_names_need_no_encoding(tmp_path, name):
    model = with_links(tmp_path, f"{LINKS}A,{name},1".encode("cp1252"))
    assert links_of(model)[1] == ["A", name, 1]
    assert found(model) == []


@pytest.mark.parametrize(
    ("page", "name"), [(page, name) for page, names in OTHERS.items() for name in names.split()]
)
def test_other_code_pages_are_never_garbled_in_silence(tmp_path, page, name):
    content = f"{LINKS}A,{name},1".encode(page)
    try:
        message = said(with_links(tmp_path, content), "encoding")
    except ne.InputError as error:
        message = str(error)
    assert "row 3" in message and "encoding = " in message
    model = with_links(tmp_path, content, f', encoding = "{page}"')
    assert links_of(model)[1] == ["A", name, 1]
    assert found(model) == []


@pytest.mark.parametrize("name", ["BogotÃ¡", "ZÃ¼rich", "PlzeÅˆ", "C\ufffdte"])  # noqa: RUF001
def test_names_that_were_garbled_earlier(tmp_path, name):
    assert found(with_links(tmp_path, f"{LINKS}A,{name},1")) == [("encoding", "links.csv")]


def test_capitals_with_accents_are_not_garbled(tmp_path):
    assert found(with_links(tmp_path, f"{LINKS}SÃO PAULO,Åland,1\nÂmes,PIÑA,1")) == []


def test_a_model_file_in_another_code_page(tmp_path):
    put(tmp_path, {"m.toml": 'supply = [{node = "Plzeň", price = 1}]'.encode("cp1250")})
    assert found(read(tmp_path / "m.toml")) == [("encoding", "m.toml")]
