"""Read a catch series from a CSV, TSV or xlsx file, guessing at nothing that changes a number."""

import math
import os
import re
import reprlib
import warnings
from itertools import pairwise
from pathlib import Path
from typing import Literal

from climfish._checks import check_choice, check_type
from climfish.assessment._cells import as_year, readings
from climfish.assessment._headers import Table, choose_columns, find_table, match_header
from climfish.assessment._numbers import CALCULATE, read_numbers
from climfish.assessment._series import CatchSeries
from climfish.assessment._sheets import UNCALCULATED, load_sheets

_SUMMARY = re.compile(r"#|(grand )?(totals?|sum|mean|average|median|min|max)\b", re.IGNORECASE)


def read_catch_series(
    path: str | os.PathLike[str],
    *,
    year: str | None = None,
    catch: str | None = None,
    cpue: str | None = None,
    effort: str | None = None,
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> CatchSeries:
    """Read yearly catches and an abundance index from a CSV, TSV or xlsx file.

    The table has a header and one row for each year, in any order. Every year needs a catch; the
    index may be blank. Given effort and no index, the index is catch divided by effort. Units are
    never converted. The options are needed only where an error or a warning asks for them.

    Parameters
    ----------
    path : str or os.PathLike
        A file of at most 2 MB, 10,000 rows and 200 columns.
    year, catch, cpue, effort : str, optional
        The heading of that column. Give `cpue` or `effort`, not both.
    sheet : str, optional
        The worksheet's name, where several hold a series.
    decimal : {".", ","}, optional
        The decimal mark, where numbers such as 1,234 leave it open.
    encoding : str, optional
        The code page of a text file whose headings are not Western European, such as "cp1251".

    Returns
    -------
    CatchSeries
        Sorted by year.

    Raises
    ------
    ValueError
        If the file is wrong or ambiguous. The message names the row, column, cause and fix.

    Warns
    -----
    UserWarning
        If a row below the header, or a column of numbers, is left out.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import climfish as cf
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "stock.csv")
    ...     _ = path.write_text("Year;Landings (t);Index\\n2002;135,5;\\n2001;120;1,4\\n")
    ...     series = cf.read_catch_series(path)
    >>> series.year, series.catch, series.cpue
    (array([2001, 2002]), array([120. , 135.5]), array([1.4, nan]))
    """
    check_type("path", path, (str, os.PathLike), "the path of a CSV, TSV or xlsx file")
    headings = {"year": year, "catch": catch, "cpue": cpue, "effort": effort}
    for name, value in {**headings, "sheet": sheet, "encoding": encoding}.items():
        check_type(name, value, (str, type(None)), "a name given as text, or None")
    if cpue is not None and effort is not None:
        raise ValueError(f"give cpue or effort, not both; got cpue={cpue!r} and effort={effort!r}")
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    named = {role: heading for role, heading in headings.items() if heading is not None}

    file = Path(path).expanduser()
    notes: list[str] = []
    try:
        table = find_table(load_sheets(file, sheet, encoding), named)
        columns = choose_columns(table, named, notes)
        rows = _data_rows(table, columns, named, notes)
        _check_widths(table, rows, notes)
        years = _years(table, rows, columns["year"])
        series = _series(table, years, columns, decimal)
        _check_columns(table, rows, columns, named, notes)
    except ValueError as error:
        raise ValueError(f"{file.name}: {error}.") from error.__cause__
    for note in notes:
        warnings.warn(f"{file.name}: {note}.", stacklevel=2)
    return series


def _listed(items: list[str]) -> str:
    return ", ".join(items[:10]) + (f" and {len(items) - 10} more" if len(items) > 10 else "")


def _data_rows(
    table: Table, columns: dict[str, int], named: dict[str, str], notes: list[str]
) -> list[int]:
    """Return the rows that hold a year's data, setting aside titles, totals and footnotes."""
    rows, skipped = [], []
    delimiter = re.escape(table.sheet.delimiter)
    swallowed = re.compile(rf"\n(.*{delimiter})?[-/.\d]{{4,10}}{delimiter}")
    for row, cells in table.sheet.rows.items():
        label = table.cell(row, columns["year"])
        values = [table.cell(row, index) for role, index in columns.items() if role != "year"]
        has_numbers = any(readings(value) or value == UNCALCULATED for value in values)
        first = str(next(cell for cell in cells if cell != ""))
        for index, cell in enumerate(cells):
            if delimiter and swallowed.search(str(cell)):
                raise table.error(row, index, "a quote swallows the rows below. Close or remove it")

        if row <= table.header:
            if as_year(label) is not None and has_numbers:
                raise table.error(row, columns["year"], "data lie above the header. Move them down")
        elif as_year(label) is not None and not first.startswith("#"):
            rows.append(row)
        elif cells != table.sheet.rows[table.header] and len(match_header(cells, named)) == 3:
            raise table.error(row, columns["year"], "a second table starts. Keep one to a sheet")
        elif _SUMMARY.match(first) and not re.match("#[A-Z/0]+[!?]|#N/A|##+$", first):
            skipped.append(f"row {row} ({reprlib.repr(first)})")
        elif label == UNCALCULATED:
            raise table.error(row, columns["year"], CALCULATE)
        elif has_numbers or re.match(r"\d{4}", first):
            fix = "Write it as 1990 or 1990/91, or delete the row"
            if re.fullmatch(r"\d{5}(\.0)?", str(label)):
                fix = "If it is a spreadsheet's day number, format the column as dates"
            raise table.error(row, columns["year"], f"{reprlib.repr(label)} is not a year. {fix}")
        else:
            skipped.append(f"row {row} ({reprlib.repr(first)})")
    if not rows:
        raise table.error(table.header, columns["year"], "no years follow the header. Add the data")
    if skipped:
        notes.append(f"left out as notes or totals: {_listed(skipped)}")
    return rows


def _check_widths(table: Table, rows: list[int], notes: list[str]) -> None:
    """Stop where a stray delimiter may have moved a text row's numbers into other columns."""
    if not table.sheet.delimiter:
        return
    width = len(table.sheet.rows[table.header])
    lengths = {row: len(table.sheet.rows[row]) for row in rows}
    shortest = max(width, min(lengths.values()))
    for row, length in lengths.items():
        # Even a blank extra cell is suspect among commas: "1990,1,234," may be a catch of 1,234.
        uneven = table.sheet.delimiter == "," and length > shortest
        if uneven or any(table.sheet.rows[row][width:]):
            raise table.error(
                row,
                width,
                f"the row has {length} cells and the header {width}. Quote any number that holds "
                "a comma, and remove extra cells or give them a heading",
            )
    headed = max(index for index in range(width) if table.cell(table.header, index)) + 1
    if short := [f"row {row}" for row, length in lengths.items() if length < headed]:
        notes.append(f"cells missing from the end were read as blank in {_listed(short)}")


def _years(table: Table, rows: list[int], index: int) -> dict[int, int]:
    """Return the row of each year, in order of year."""
    found: dict[int, int] = {}
    for row in rows:
        cell = table.cell(row, index)
        year = as_year(cell)
        assert year is not None
        if year in found:
            fix = "Keep one row for each year"
            if str(cell).startswith("1905-"):  # day 1990 of Excel's calendar falls in 1905
                fix = "If years have been formatted as dates, format them as numbers"
            raise table.error(
                row, index, f"duplicate year {year}, also in row {found[year]}. {fix}"
            )
        found[year] = row
    for before, year in pairwise(sorted(found)):
        if year > before + 1:
            gap = f"{before + 1}" + (f" to {year - 1}" if year > before + 2 else "")
            raise table.error(
                found[year],
                index,
                f"the years jump from {before} to {year}, so the catch is missing for {gap}. "
                "Give every year a row, with a catch of 0 if there was no fishing",
            )
    return dict(sorted(found.items()))


def _series(
    table: Table, years: dict[int, int], columns: dict[str, int], decimal: str | None
) -> CatchSeries:
    by_effort = "effort" in columns
    catch_at, index_at = columns["catch"], columns["effort" if by_effort else "cpue"]
    numbers = read_numbers(table, list(years.values()), [catch_at, index_at], decimal)
    for at, value in numbers.items():
        if value < 0:
            fix = "Correct it" if at[1] == catch_at else "If it stands for no data, leave it blank"
            raise table.error(*at, f"{value:g} is negative. {fix}")

    catches, indices = [], []
    for year, row in years.items():
        catch, index = numbers[row, catch_at], numbers[row, index_at]
        if math.isnan(catch):
            problem = f"the catch for {year} is missing. Give it, or 0 if there was no fishing"
            raise table.error(row, catch_at, problem)
        if by_effort:
            if index == 0 and catch > 0:
                problem = f"effort is 0 but the catch is {catch:g}. Leave unknown effort blank"
                raise table.error(row, index_at, problem)
            index = catch / index if index else math.nan  # a closed year has no index
        if index == 0:
            problem = "the index is 0, which has no logarithm. Leave the cell blank to omit it"
            raise table.error(row, index_at, problem)
        catches.append(catch)
        indices.append(index)
    if all(map(math.isnan, indices)):
        problem = "no year has an index. Fill the column, or choose another with cpue= or effort="
        raise table.error(table.header, index_at, problem)
    return CatchSeries(list(years), catches, indices)


def _check_columns(
    table: Table, rows: list[int], columns: dict[str, int], named: dict[str, str], notes: list[str]
) -> None:
    """Refuse row numbers posing as the index, and note other columns that hold numbers."""

    def counts_rows(index: int) -> bool:
        found = [readings(table.cell(row, index)).get(".") for row in rows]
        return len(rows) > 3 and found in ([*range(len(rows))], [*range(1, len(rows) + 1)])

    if "cpue" in columns and "cpue" not in named and counts_rows(columns["cpue"]):
        problem = "this column only counts the rows. Choose the index with cpue= or effort="
        raise table.error(table.header, columns["cpue"], problem)
    if set(columns) - {"year"} <= set(named):
        return
    unused = [
        table.column(index)
        for index in range(max(len(table.sheet.rows[row]) for row in rows))
        if index not in columns.values()
        and any(readings(table.cell(row, index)) for row in rows)
        and not counts_rows(index)
    ]
    if unused:
        confirm = "catch= and cpue= or effort="
        notes.append(f"not used: {_listed(unused)}. Confirm the columns to use with {confirm}")
