"""Writes one table in each format. A cell is text, a number, None, or a Styled number or Error."""

import io
import struct
import zipfile
from dataclasses import dataclass
from datetime import datetime, timedelta
from xml.sax.saxutils import escape

import openpyxl
import xlwt


@dataclass(frozen=True)
class Styled:
    number: float
    code: str


class Error:
    """#N/A."""


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def cells_of(rows):
    return ((r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell is not None)


def xlsx(rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for r, c, cell in cells_of(rows):
        written = book.active.cell(r + 1, c + 1, "#N/A" if cell is Error else getattr(cell, "number", cell))
        written.number_format = getattr(cell, "code", "General")
    book.save(buffer)
    return buffer.getvalue()


def xls(rows, book=None):
    book, buffer = book or xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for r, c, cell in cells_of(rows):
        if cell is Error:
            sheet.row(r).set_cell_error(c, "#N/A!")
        elif isinstance(cell, Styled):
            sheet.write(r, c, cell.number, xlwt.easyxf(num_format_str=cell.code))
        else:
            sheet.write(r, c, cell)
    book.save(buffer)
    return buffer.getvalue()


def xlsb(rows):
    def packed(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + packed(number >> 7)

    def record(kind, body=b""):
        return packed(kind) + packed(len(body)) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def links(**targets):
        kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
        listed = "".join(f'<Relationship Id="{k}" Type="{kinds}/{k}" Target="{to}"/>' for k, to in targets.items())
        return f"<Relationships>{listed}</Relationships>"

    codes = ["General", *sorted({cell.code for _, _, cell in cells_of(rows) if isinstance(cell, Styled)})]
    styles = record(615, struct.pack("<I", len(codes)))
    styles += b"".join(record(44, struct.pack("<H", 164 + n) + text(code)) for n, code in enumerate(codes))
    styles += record(626, b"\1\0\0\0") + record(47, bytes(16)) + record(617, struct.pack("<I", len(codes)))
    styles += b"".join(record(47, struct.pack("<HH12x", 0, 164 + n)) for n in range(len(codes)))
    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)) + record(145)
    for r, row in enumerate(rows):
        sheet += record(0, struct.pack("<I21x", r))
        for _, c, cell in cells_of([row]):
            place = struct.pack("<II", c, codes.index(getattr(cell, "code", "General")))
            if cell is Error:
                sheet += record(3, place + b"\x2a")
            elif isinstance(cell, str):
                sheet += record(6, place + text(cell))
            elif (number := getattr(cell, "number", cell)) % 1:
                sheet += record(5, place + struct.pack("<d", number))
            else:
                sheet += record(2, place + struct.pack("<i", int(number) << 2 | 2))
    book = record(156, bytes(8) + text("worksheet") + text("Data")) + record(144) + record(157, bytes(26)) + record(132)
    return zipped(
        {
            "_rels/.rels": links(officeDocument="xl/workbook.bin"),
            "xl/_rels/workbook.bin.rels": links(worksheet="worksheets/sheet1.bin", styles="styles.bin"),
            "xl/workbook.bin": book,
            "xl/styles.bin": styles,
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )


def moment(serial):
    """As Excel counts, with a 29 February 1900."""
    return (datetime(1899, 12, 30 + (serial < 60)) + timedelta(seconds=round(serial * 86_400))).isoformat()


def ods(rows):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        if value is Error:
            kind, shown = '"string" office:string-value="" calcext:value-type="error"', "#N/A"
        elif isinstance(value, str):
            kind, shown = '"string"', escape(value)
        elif "y" in (code := getattr(value, "code", "0")):
            kind, shown = f'"date" office:date-value="{moment(value.number)}"', "a date"
        elif "h" in code:
            hours, minutes = divmod(round(value.number * 1440), 60)
            kind, shown = f'"time" office:time-value="PT{hours}H{minutes}M00S"', "a time"
        else:
            number = getattr(value, "number", value)
            kind, shown = f'"float" office:value="{number:g}"', f"{number:0{len(code)}g}"
        return f"<table:table-cell office:value-type={kind}><text:p>{shown}</text:p></table:table-cell>"

    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    table = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    body = f'<office:spreadsheet><table:table table:name="Data">{table}</table:table></office:spreadsheet>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


def xml_book(content):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return f'<?xml version="1.0"?>\n<Workbook xmlns="{space}" xmlns:ss="{space}">{content}</Workbook>'


def xml_cell(value, attributes=""):
    if isinstance(value, Styled):
        attributes += f' ss:StyleID="{value.code}"'
        kind, value = ("Number", value.number) if "0" in value.code else ("DateTime", f"{moment(value.number)}.000")
    else:
        kind, value = ("Error", "#N/A") if value is Error else ("String" if isinstance(value, str) else "Number", value)
    return f'<Cell {attributes}><Data ss:Type="{kind}">{escape(str(value))}</Data></Cell>'


def xml(rows):
    """Blank cells are left out, as Excel leaves them."""
    codes = {cell.code for _, _, cell in cells_of(rows) if isinstance(cell, Styled)}
    styles = "".join(f'<Style ss:ID="{code}"><NumberFormat ss:Format="{code}"/></Style>' for code in codes)
    lines = ("".join(xml_cell(cell, f'ss:Index="{c + 1}"') for _, c, cell in cells_of([row])) for row in rows)
    table = "".join(f"<Row>{line}</Row>" for line in lines)
    return xml_book(f'<Styles>{styles}</Styles><Worksheet ss:Name="Data"><Table>{table}</Table></Worksheet>')


def html_table(rows):
    lines = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows)
    return "<table>" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>"


def framed(rows):
    widths = [max(map(len, column)) + 1 for column in zip(*rows, strict=True)]
    lines = ["|" + "".join(f"{cell:{width}}|" for cell, width in zip(row, widths, strict=True)) for row in rows]
    rule = "-" * len(lines[0])
    return "\r\n".join([rule, lines[0], f"|{rule[2:]}|", *lines[1:], rule, ""])
