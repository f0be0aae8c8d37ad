"""Small models as files, and the workbook that the tests read in every format."""

import struct
import warnings
import zipfile

import openpyxl

import netequil as ne
from netequil.core.model import spec_of

SUPPLY = "node,price_intercept,price_slope\nA,10,1\n"
DEMAND = "node,price_intercept,price_slope\nB,100,-2\n"
LINKS = "from,to,cost\nA,B,6\n"
CURVES = 'supply = "supply.csv"\ndemand = "demand.csv"\n'
# Kinds of finding that are about how a file is read, and not about what the model says.
READING = {"unread_file", "footnote", "merged_cells", "hidden", "error_value", "matrix", "encoding"}


def put(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def read(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ne.InputWarning)
        return ne.read(path)


def with_links(folder, content=None, options="", name="links.csv", more=""):
    """A model of supply at A and demand at B, whose links are in this file."""
    toml = f'{CURVES}{more}\nlinks = {{file = "{name}"{options}}}\n'
    put(folder, {"supply.csv": SUPPLY, "demand.csv": DEMAND, "model.toml": toml})
    return read(put(folder, {} if content is None else {name: content}))


def links_of(model, *more):
    return model.links[["from", "to", "cost", *more]].fillna(0).values.tolist()


def found(model, kinds=READING):
    return [(own.kind, *own.subjects) for own in model.findings if own.kind in kinds]


def said(model, kind):
    return " ".join(str(own) for own in model.findings if own.kind == kind)


def remarks(model):
    return " ".join(f"{label}: {words}" for label, words in spec_of(model).audit.remarks)


def workbook(**sheets):
    """Each sheet is a list of rows, or the text of a CSV file."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in [line.split(",") for line in rows.split()] if isinstance(rows, str) else rows:
            sheet.append(row)
    return book


def rewrite(path, part, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    zipped(path, parts | {part: change(parts.get(part))})


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def sample():
    """LibreOffice saved this as the files in `workbooks`, and so calculated its formulas."""
    head = ["from", "to", "cost"]
    book = workbook(
        settings=[["name", "Sample"], ["accept", "unread_file"]],
        supply=[["node", "price_intercept", "price_slope"], ["A", 10, 1]],
        demand=[["node", "price_intercept", "price_slope"], ["B", 100, -2]],
        links=[head, ["A", "B", 6]],
        formats=[[*head, "tariff_rate"], ["A", 4, 2.5, 0.25], [4, "B", 3, 0.5]],
        money=[[*head, "tariff"], ["A", "B", 6, 0.25]],
        merged=[["Freight"], head, ["A", "B", 6], ["A", "C"], ["C", "B", 1]],
        hidden=[[*head, "loss"], ["A", "B", 6, 0.5], ["A", "C", 2, 0], ["C", "B", 1, 0]],
        errors=[head, ["A", "B", "=1/0"], ["A", "=NA()", 2]],
        formulas=[head, ["A", "B", "=2-2"]],
    )
    book["formats"]["B2"].number_format = book["formats"]["A3"].number_format = "000"
    book["formats"]["C3"].number_format = '0" %"'
    book["formats"]["D2"].number_format = "0%"
    book["money"]["D2"].number_format = "0.0%"
    book["merged"].merge_cells("A1:C1")
    book["merged"].merge_cells("C3:C4")
    book["hidden"].row_dimensions[3].hidden = True
    book["hidden"].column_dimensions["D"].hidden = True
    book["hidden"].sheet_state = "hidden"
    return book


def save_as_xlsb(book, path):
    """No free program writes this format. These are the fewest records of [MS-XLSB] that serve."""
    codes = sorted({c.number_format for sheet in book for row in sheet for c in row} - {"General"})
    formats = [_record(44, struct.pack("<H", 164 + k) + _text(c)) for k, c in enumerate(codes)]
    numbers = [0, *range(164, 164 + len(codes))]
    styles = [_record(47, struct.pack("<HH12x", 0, number)) for number in numbers]
    parts = {"xl/styles.bin": _counted(615, formats) + _counted(617, styles)}
    sheets, relations = b"", ""
    for k, sheet in enumerate(book, 1):
        state = struct.pack("<II", sheet.sheet_state != "visible", k)
        sheets += _record(156, state + _text(f"r{k}") + _text(sheet.title))
        relations += f'<Relationship Id="r{k}" Target="worksheets/sheet{k}.bin"/>'
        parts[f"xl/worksheets/sheet{k}.bin"] = _binary_sheet(sheet, ["General", *codes])
    parts["xl/workbook.bin"] = _record(143) + sheets + _record(144) + _record(132)
    parts["xl/_rels/workbook.bin.rels"] = f"<Relationships>{relations}</Relationships>"
    root = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"
    relation = f'<Relationship Id="r" Type="{root}" Target="xl/workbook.bin"/>'
    zipped(path, parts | {"_rels/.rels": f"<Relationships>{relation}</Relationships>"})


def _binary_sheet(sheet, codes):
    records = [_record(129), _record(148, bytes(16))]
    for letter, column in sheet.column_dimensions.items():
        k = ord(letter) - ord("A")
        records.append(_record(60, struct.pack("<4IH", k, k, 2000, 0, column.hidden)))
    records.append(_record(145))
    for number, row in enumerate(sheet):
        flags = 0x10 * sheet.row_dimensions[number + 1].hidden
        records.append(_record(0, struct.pack("<IIHBB5x", number, 0, 300, 0, flags)))
        for cell in [cell for cell in row if cell.value is not None]:
            start = struct.pack("<II", cell.column - 1, codes.index(cell.number_format))
            records.append(_binary_cell(start, cell.value))
    records.append(_record(146))
    for own in sheet.merged_cells.ranges:
        ends = (own.min_row, own.max_row, own.min_col, own.max_col)
        records.append(_record(176, struct.pack("<4I", *(end - 1 for end in ends))))
    return b"".join([*records, _record(130)])


def _binary_cell(start, value):
    if value in ("=1/0", "=NA()"):
        return _record(11, start + bytes([7 if value == "=1/0" else 42]) + bytes(10))
    if value == "=2-2":
        return _record(9, start + bytes(18))
    if isinstance(value, str):
        return _record(6, start + _text(value))
    return _record(5, start + struct.pack("<d", value))


def _counted(kind, records):
    return _record(kind, struct.pack("<I", len(records))) + b"".join(records) + _record(kind + 1)


def _record(kind, data=b""):
    start = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
    return bytes([*start, len(data)]) + data


def _text(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")
