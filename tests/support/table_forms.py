"""Tables saved as people, Windows and spreadsheets save them."""

import csv
import io
from typing import NamedTuple

import openpyxl


class Form(NamedTuple):
    separator: str = ","  # or "xlsx"
    encoding: str = "utf-8"
    line_end: str = "\n"
    quoting: int = csv.QUOTE_MINIMAL
    decimal: str = "."
    thousands: str = ""
    above: tuple[str, ...] = ()
    below: tuple[str, ...] = ()
    margin: int = 0  # empty columns on each side
    padding: str = ""


FORMS = {
    "plain": Form(),
    "Excel in Argentina": Form(";", "cp1252", "\r\n", decimal=",", thousands="."),
    "Excel in English": Form(",", "utf-8-sig", "\r\n", thousands=","),
    "Excel's Unicode text": Form("\t", "utf-16", "\r\n", decimal=","),
    "Excel for Mac": Form(";", line_end="\r", decimal=","),
    "a hint for Excel": Form(";", above=("sep=;",)),
    "PowerShell": Form(",", "utf-16", "\r\n", csv.QUOTE_ALL, above=("#TYPE System.Object",)),
    "quoted tabs": Form("\t", quoting=csv.QUOTE_ALL),
    "a printed page": Form(
        ";", above=("Cuadro 3. Año 2022", ""), below=("", "Fuente: INDEC, 2022"), margin=1
    ),
    "typed": Form("|", padding=" ", thousands="\xa0"),
    "a workbook": Form("xlsx", above=("Cuadro 3", ""), below=("Fuente: propia",), margin=1),
}


def _written(cell, form):
    if isinstance(cell, int) and cell > 2100:  # so not a year
        return f"{cell:,}".replace(",", form.thousands)
    return str(cell).replace(".", form.decimal) if isinstance(cell, float) else str(cell)


def as_bytes(rows, form):
    margin = [""] * form.margin
    if form.separator == "xlsx":
        book, data = openpyxl.Workbook(), io.BytesIO()
        for row in (*zip(form.above), *([*margin, *row] for row in rows), *zip(form.below)):
            book.active.append([None if cell == "" else cell for cell in row])
        book.save(data)
        return data.getvalue()
    text = io.StringIO()
    text.writelines(line + form.line_end for line in form.above)
    csv.writer(text, delimiter=form.separator, quoting=form.quoting, lineterminator=form.line_end).writerows(
        [*margin, *(form.padding + _written(cell, form) + form.padding for cell in row), *margin]
        for row in rows
    )
    text.writelines(line + form.line_end for line in form.below)
    return text.getvalue().encode(form.encoding)


def saved(folder, rows, form):
    path = folder / ("table.xlsx" if form.separator == "xlsx" else "table.csv")
    path.write_bytes(as_bytes(rows, form))
    return path
