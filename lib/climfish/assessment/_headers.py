"""Find the header row, and the columns that hold the year, catch and index."""

import re
import reprlib
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from climfish.assessment._cells import as_year, readings
from climfish.assessment._sheets import Cell, Sheet

MAX_HEADER_ROW = 100

# In order of precedence: "catch per unit effort" is an index, and "catch per year" a catch.
_NAMES = {
    "cpue": r"[cl]pue|(?<!effort )index(?! of (?:fishing )?effort)|indice|abundance"
    r"|(?:catch|landings) (?:rates?|per (?:unit (?:of )?)?effort)",
    "effort": r"effort|esfuerzo|esforco|aufwand|days fished|hours fished|days at sea",
    "catch": r"catch(?:es)?|landings?|harvest(?! rate)|yield|removals|captur[ae]s?|fang(?:st)?",
    "year": r"years?|yr|season|date|ano|annee|jahr",
}
# Words that leave a heading's meaning alone.
_HARMLESS = re.compile(
    r"total|annual|yearly|nominal|reported|observed|obs|commercial|fishing|calendar|survey|relative"
    r"|standardi[sz]ed|biomass|weight|index|of|in|per|years?|yr|metric|thousands?|[km]?t|kg|lbs?"
    r"|tons?|tonnes?|h|hrs?|hours?|days?|trips?|hooks?|tows?|hauls?|traps?|pots?|\d+"
)
# Words that make it another quantity.
_OTHER = re.compile(
    r"se|sd|cv|std|stderr|error|var|variance|ci|lower|upper|log|ln|limit|quota|tac|advice|predicted"
    r"|fitted|cumulative|percent|change|price|value|class"
)
# Words that do so only outside brackets: "Catch source", but "CPUE (arbitrary units)".
_REMARK = re.compile(r"\b(?:source|notes?|comments?|units|flag)\b")
_PER_EFFORT = re.compile(r"\bper (?!y(?:ea)?r?\b|a\b|annum|season)")


@dataclass(frozen=True)
class Table:
    """A sheet, the number of its header row, and the columns that might serve each role."""

    sheet: Sheet
    header: int
    candidates: dict[str, list[int]]

    def column(self, index: int) -> str:
        """Name a column as a spreadsheet does, with its heading."""
        letters = (chr(64 + index // 26) if index >= 26 else "") + chr(65 + index % 26)
        headings = self.sheet.rows[self.header]
        heading = headings[index] if index < len(headings) else ""
        return f"column {letters}" + (f" ({reprlib.repr(heading)})" if heading else "")

    def cell(self, row: int, index: int) -> Cell:
        """Return a cell, which is blank if the row ends before it."""
        cells = self.sheet.rows[row]
        return cells[index] if index < len(cells) else ""

    def error(self, row: int, index: int, problem: str) -> ValueError:
        """Return an error that says where the problem is."""
        sheet = f"sheet {self.sheet.name!r}, " if self.sheet.name else ""
        return ValueError(f"{sheet}row {row}, {self.column(index)}: {problem}")


def _words(text: str) -> str:
    unaccented = "".join(
        char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char)
    )
    spelt = unaccented.replace("/", " per ").replace("%", " percent ")
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spelt.casefold()))


@lru_cache(maxsize=1024)
def _classify(heading: Cell) -> tuple[str, bool]:
    """Return the heading's role ("" if none), and whether all its words are familiar."""
    if not isinstance(heading, str) or len(heading) > 200:
        return "", False
    for text in (heading, re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)):  # then as camelCase
        everything, name = _words(text), _words(re.sub(r"[(\[].*?[)\]]", " ", text))
        if _REMARK.search(name) or any(map(_OTHER.fullmatch, everything.split())):
            break
        for role, pattern in _NAMES.items():
            rest, found = re.subn(rf"\b(?:{pattern})\b", " ", name)
            if found and role == "catch" and _PER_EFFORT.search(everything):
                return "cpue", False
            if found:
                return role, all(_HARMLESS.fullmatch(word) for word in rest.split())
    return "", False


def match_header(cells: list[Cell], named: dict[str, str]) -> dict[str, list[int]]:
    """Return the columns that might serve each role, if `cells` were the header."""
    wanted = {" ".join(heading.casefold().split()): role for role, heading in named.items()}
    candidates: dict[str, list[int]] = {}
    for index, cell in enumerate(cells):
        role = wanted.get(" ".join(str(cell).casefold().split()))
        if role is None and (role := _classify(cell)[0]) in named:
            continue
        if role:
            candidates.setdefault(role, []).append(index)
    # One source of the index is enough: the one that was named, or else CPUE.
    if "effort" in named:
        candidates.pop("cpue", None)
    elif "cpue" in named or "cpue" in candidates:
        candidates.pop("effort", None)
    return candidates


def _best_header(sheet: Sheet, named: dict[str, str]) -> Table | None:
    best = None
    for number, cells in list(sheet.rows.items())[:MAX_HEADER_ROW]:
        complete = best is not None and len(best.candidates) == 3
        if complete and any(as_year(cell) is not None or readings(cell) for cell in cells):
            break
        candidates = match_header(cells, named)
        # On a tie the later row wins, because a title may mention year, catch and index too.
        if len(candidates) >= (len(best.candidates) if best else 1):
            best = Table(sheet, number, candidates)
    return best


def find_table(sheets: list[Sheet], named: dict[str, str]) -> Table:
    """Return the one sheet, or the one way of splitting the text, that has a full header."""
    if not any(sheet.rows for sheet in sheets):
        raise ValueError("there is nothing to read. The file needs a header and a row per year")
    tables = [table for sheet in sheets if (table := _best_header(sheet, named))]
    tables.sort(key=lambda table: (-len(table.candidates), -table.header))
    full = [table for table in tables if len(table.candidates) == 3]
    if len(full) > 1 and full[0].sheet.name:
        names = ", ".join(sorted(repr(table.sheet.name) for table in full))
        raise ValueError(f"sheets {names} each hold a series. Choose one with sheet=")
    if full:
        return full[0]

    if tables and len(tables[0].candidates) == 2:
        sheet, row, found = tables[0].sheet, tables[0].header, set(tables[0].candidates)
    else:
        sheet = max(sheets, key=lambda sheet: sum(map(len, sheet.rows.values())))
        row = next(iter(sheet.rows))
        found = set(match_header(sheet.rows[row], named))
    index = "effort" if "effort" in {*named, *found} else "cpue"
    absent = [role for role in ("year", "catch", index) if role not in found]
    lacking = " or ".join(f"{role}={named[role]!r}" if role in named else role for role in absent)
    headings = ", ".join(reprlib.repr(cell) for cell in sheet.rows[row][:12] if cell != "")
    where = f"sheet {sheet.name!r}, " if sheet.name else ""
    raise ValueError(
        f"{where}row {row}: no column for {lacking} among {headings}. The header needs a year, a "
        "catch and a CPUE or effort column, separated in a text file by commas, semicolons or "
        "tabs. Name other headings with year=, catch=, cpue= or effort="
    )


def choose_columns(table: Table, named: dict[str, str], notes: list[str]) -> dict[str, int]:
    """Return the one column for each role, noting any that was recognised only loosely."""
    for role, (first, *others) in table.candidates.items():
        if others:
            raise table.error(
                table.header,
                first,
                f"this and {' and '.join(map(table.column, others))} could each be the {role}. "
                f"Choose one with {role}='its heading', after renaming it if the headings match",
            )
        if role not in named and not _classify(table.cell(table.header, first))[1]:
            notes.append(f"{table.column(first)} was read as the {role}. Confirm with {role}=")
    return {role: columns[0] for role, columns in table.candidates.items()}
