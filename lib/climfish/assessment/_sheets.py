"""Turn a text file or a workbook into numbered rows of cells, within the size limits."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

MAX_BYTES = 2_000_000
MAX_UNPACKED_BYTES = 10_000_000
MAX_ROWS = 10_000
MAX_COLUMNS = 200
MAX_STORED_CELLS = 100_000
MAX_BLANK_CELLS = 2_000_000

UNCALCULATED = "=(formula)"
_RESAVE = "Save it as .xlsx or CSV"
# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}

Cell = str | float


@dataclass(frozen=True)
class Sheet:
    """A worksheet, or a text file split at one delimiter. Blank rows are left out."""

    rows: dict[int, list[Cell]]
    name: str = ""
    delimiter: str = ""


def load_sheets(path: Path, sheet: str | None, encoding: str | None) -> list[Sheet]:
    """Return each worksheet, or the text split at each delimiter that it might use."""
    if path.exists() and not path.is_file():
        raise ValueError("this is a folder or a device. Give the path of a CSV, TSV or xlsx file")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise _too_large(f"the file is over {MAX_BYTES // 10**6} MB")
    # Go by content: exports are often given the wrong extension.
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"this is an old .xls workbook, or one with a password. {_RESAVE}")
    if sheet is not None:
        raise ValueError(f"sheet must be None for a text file, got {sheet!r}")
    return _read_text(_decode(data, encoding))


class _TooLarge(ValueError):
    pass


def _too_large(cause: str) -> ValueError:
    return _TooLarge(f"{cause}, which is the limit. Copy the yearly table into a file of its own")


def _add_row(rows: dict[int, list[Cell]], number: int, cells: list[Cell]) -> None:
    if cells.count("") == len(cells):
        return
    if len(rows) == MAX_ROWS:
        raise _too_large(f"there are over {MAX_ROWS:,} rows")
    if any(cell != "" for cell in cells[MAX_COLUMNS:]):
        raise _too_large(f"row {number} has over {MAX_COLUMNS} columns")
    rows[number] = cells[:MAX_COLUMNS]


def _clean(text: str) -> str:
    return re.sub("[\ufeff\u200b\u200e\u200f]", "", text).strip()


def _decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or next((_MARKS[mark] for mark in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding must name a text encoding, got {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"this is not {encoding} text ({error}). {_RESAVE}") from None
        # Digits and delimiters are alike in all Windows code pages: a wrong guess can garble a
        # heading, but cannot change a number.
        text = data.decode("cp1252", errors="replace")
    text = text.removeprefix("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
    text = re.sub("\r\n?", "\n", text)
    if re.match(r"\s*(<[?!a-zA-Z]|%PDF|\{\\rtf)", text):
        raise ValueError(f"this is a web page or a document, not a table. {_RESAVE}")
    if control := re.search("[\x00-\x08]", text):
        row = text.count("\n", 0, control.start()) + 1
        raise ValueError(f"row {row} holds the byte {control[0]!r}, so this is not text. {_RESAVE}")
    return text


def _read_text(text: str) -> list[Sheet]:
    declared = re.match(r'"?sep=([^"\n])', text, re.IGNORECASE)
    sheets = []
    for delimiter in declared[1] if declared else ",;\t|":
        rows: dict[int, list[Cell]] = {}
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        number = 1
        try:
            for cells in reader:
                if any(cells):
                    _add_row(rows, number, [_clean(cell) for cell in cells])
                number = reader.line_num + 1
        except csv.Error as error:
            raise ValueError(f"row {number}: {error}. Look for an unclosed quote") from None
        sheets.append(Sheet(rows, delimiter=delimiter))
    return sheets


def _read_workbook(data: bytes, wanted: str | None) -> list[Sheet]:
    from openpyxl import load_workbook

    with _as_workbook(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than an entry declares, so the declared sizes can be trusted.
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise _too_large(f"the workbook unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB")
        # Counting tags takes a hundredth of the time that parsing them does.
        parts = [archive.read(part) for part in archive.infolist() if "sheets/" in part.filename]
        if sum(len(re.findall(rb"<(?:\w+:)?c[\s/>]", part)) for part in parts) > MAX_STORED_CELLS:
            raise _too_large(f"the workbook holds over {MAX_STORED_CELLS:,} cells")
        # Programs that cannot calculate store 0 for each formula and ask Excel to recalculate.
        stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        formulas = load_workbook(io.BytesIO(data), read_only=True)
    names = [worksheet.title for worksheet in values.worksheets]
    if wanted is not None and wanted not in names:
        raise ValueError(f"sheet must be one of {', '.join(map(repr, names))}, got {wanted!r}")

    sheets, blanks = [], 0
    with _as_workbook():
        for name in names if wanted is None else [wanted]:
            rows: dict[int, list[Cell]] = {}
            pairs = zip(_all_rows(values[name]), _all_rows(formulas[name]), strict=True)
            for number, (row, typed) in enumerate(pairs, start=1):
                cells = [_content(*pair, stale) for pair in zip(row, typed, strict=True)]
                blanks += max(cells.count(""), not cells)
                if blanks > MAX_BLANK_CELLS:
                    raise _too_large(f"the sheets spread over {MAX_BLANK_CELLS:,} empty cells")
                _add_row(rows, number, cells)
            sheets.append(Sheet(rows, name))
    return sheets


@contextmanager
def _as_workbook() -> Iterator[None]:
    """Give one message for the many ways in which openpyxl fails on a damaged file."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and charts
        try:
            yield
        except _TooLarge:
            raise
        except Exception as error:
            raise ValueError(f"this is damaged, or not an xlsx workbook. {_RESAVE}") from error


def _all_rows(worksheet: Any) -> Any:
    worksheet.reset_dimensions()  # a wrong declared size would cut rows off, or invent millions
    return worksheet.iter_rows()


def _content(cell: Any, typed: Any, stale: bool) -> Cell:
    value = cell.value
    if typed.data_type == "f" and (
        (value is None and cell.data_type != "str") or (stale and value == 0)
    ):
        return UNCALCULATED
    if value is None:
        return ""
    return float(value) if type(value) in (int, float) else _clean(str(value))
