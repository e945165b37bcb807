"""Computed numbers and tables, written for a reader."""

import math
import numbers
import re
import reprlib
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from typing import Any, SupportsFloat

import numpy as np

from climfish._checks import check_type

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True, repr=False)
class Markup:
    """HTML for a notebook, with plain text for a terminal."""

    html: str
    text: str

    def _repr_html_(self) -> str:
        return self.html

    def __repr__(self) -> str:
        return self.text


class _Unquoted(str):
    def __repr__(self) -> str:
        return str(self)


def num(value: SupportsFloat, spec: str = ".3g") -> str:
    """Write a number for a sentence, with a true minus sign and powers of ten.

    Parameters
    ----------
    value : number
        A Python, NumPy or SymPy number. NaN is refused, so that it never reaches the prose.
    spec : str
        A format specification, as for `format`.

    Returns
    -------
    str
        Text that a notebook shows without quotation marks.

    Examples
    --------
    >>> from climfish.widgets import num
    >>> num(0.4567, ".0%")
    46%
    >>> num(-0.0000123, ".1e")
    −1.2 × 10⁻⁵
    """
    number = _as_number(value)
    try:
        text = format(number, spec)
    except (TypeError, ValueError):
        raise ValueError(
            f"spec must be a format for {number}, such as '.2f', got {reprlib.repr(spec)}"
        ) from None
    if not re.search("[1-9]|inf", text):  # rounded to zero, which has no sign
        text = text.replace("-", "")
    text = re.sub(r"e([+-]\d+)", lambda m: f" × 10{str(int(m[1])).translate(SUPERSCRIPTS)}", text)
    return _Unquoted(text.replace("-", "\N{MINUS SIGN}").replace("inf", "∞"))


def _as_number(value: Any) -> float:
    if isinstance(value, numbers.Integral):
        return int(value)
    try:
        number = math.nan if isinstance(value, str | bytes) or np.ndim(value) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if math.isnan(number):
        raise ValueError(f"value must be a single real number, got {reprlib.repr(value)}")
    return number


def table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> object:
    """Lay out computed values as a table.

    Parameters
    ----------
    header : iterable
        The column headings.
    rows : iterable of iterables
        One cell for each heading. Cells are plain text, so use Unicode rather than LaTeX.
        Floats get four significant figures; pass them through `num` to choose otherwise.

    Returns
    -------
    object
        Shows the table when it is the last expression of a cell.

    Examples
    --------
    >>> from climfish.widgets import table
    >>> table(["Kernel", "h*"], [["Laplace", 0.25], ["Gaussian", 1 / 3]])
    Kernel    h*
    Laplace   0.25
    Gaussian  0.3333
    """
    headings = _cells("header", header)
    check_type("rows", rows, Iterable, "a list of rows")
    body = [_cells("each row", row) for row in rows]
    for row in body:
        if len(row) != len(headings):
            raise ValueError(
                f"each row must have {len(headings)} cells, as header has, got {reprlib.repr(row)}"
            )
    head = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in headings)
    lines = "".join(f"<tr>{''.join(f'<td>{escape(c)}</td>' for c in row)}</tr>" for row in body)
    widths = [max(map(len, column)) for column in zip(headings, *body, strict=True)]
    return Markup(
        # The two ignore classes stop MathJax 2 and 3 from reading dollar signs as maths.
        html=(
            '<table class="table computed-table tex2jax_ignore mathjax_ignore">'
            f"<thead><tr>{head}</tr></thead><tbody>{lines}</tbody></table>"
        ),
        text="\n".join(
            "  ".join(map(str.ljust, row, widths)).rstrip() for row in [headings, *body]
        ),
    )


def _cells(name: str, row: Iterable[object]) -> list[str]:
    if isinstance(row, str) or not np.iterable(row):
        raise ValueError(f"{name} must be a list of cells, got {reprlib.repr(row)}")
    return [
        num(cell, ".4g")
        if isinstance(cell, float | np.floating) and not math.isnan(cell)
        else str(cell)
        for cell in row
    ]
