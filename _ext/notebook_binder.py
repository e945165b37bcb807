"""Write every chapter as a plain notebook in notebooks/, without Sphinx.

Usage: python _ext/notebook_binder.py [PAGE ...]
Each chapter is run once, to compute the numbers in its text.
"""

import sys
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml
from nbclient import NotebookClient
from nbformat import NotebookNode, v4

from notebook_book import Book
from notebook_cells import READING_NOTE, convert, count_labels
from notebook_syntax import is_chapter

_ROOT = Path(__file__).resolve().parents[1]
_SETUP = (
    f"> Choose **Run > Run All Cells** to start. {READING_NOTE} "
    "Binder keeps nothing: download your work before you leave."
)


class _LiveKernel:
    """Runs a chapter as it is converted."""

    def __init__(self, client: NotebookClient) -> None:
        self._client = client

    def run(self, code: str) -> None:
        self._execute(code)

    def evaluate(self, expression: str) -> Mapping[str, Any]:
        outputs = self._execute(expression).outputs
        return next((output.data for output in outputs if "data" in output), {})

    def _execute(self, code: str) -> NotebookNode:
        cells = self._client.nb.cells
        cells.append(v4.new_code_cell(code))
        return self._client.execute_cell(cells[-1], len(cells) - 1)


def chapter_prefixes(contents: Path) -> dict[str, str]:
    """For each page that the table of contents numbers, the start of its figure numbers."""
    toc = yaml.safe_load(contents.read_text(encoding="utf-8"))
    everywhere = toc.get("defaults", {}).get("numbered", False)
    files = [
        chapter["file"].removeprefix("book/").removesuffix(".md")
        for part in toc["parts"]
        if part.get("numbered", everywhere)
        for chapter in part["chapters"]
    ]
    return {page: f"{number}." for number, page in enumerate(files, 1)}


def website_numbers(book: Book, contents: Path, page: str) -> dict[str, str]:
    """The numbers that the website gives to a page's labels."""
    prefixes = chapter_prefixes(contents)
    if page in prefixes:
        return count_labels(book, page, prefixes[page])
    # Sphinx keeps one running count for all the pages that have no chapter number.
    toc = yaml.safe_load(contents.read_text(encoding="utf-8"))
    files = [entry.get("file", "") for part in toc["parts"] for entry in part["chapters"]]
    pages = [file.removeprefix("book/").removesuffix(".md") for file in [toc["root"], *files]]
    earlier = pages[: pages.index(page)] if page in pages else []
    return count_labels(
        book, page, after=[name for name in earlier if name and name not in prefixes]
    )


def main(pages: list[str]) -> None:
    """Convert the chapters named, or all of them."""
    folder = _ROOT / "book"
    chapters = [path.stem for path in sorted(folder.glob("*.md")) if is_chapter(path)]
    if unknown := sorted(set(pages) - set(chapters)):
        sys.exit(f"No chapter named {', '.join(unknown)}. Choose from: {', '.join(chapters)}.")
    book = Book(folder, lambda page: f"{page}.ipynb" if page in chapters else None, _SETUP)
    for page in pages or chapters:
        numbers = website_numbers(book, _ROOT / "_toc.yml", page)
        client = NotebookClient(v4.new_notebook(), kernel_name="python3")
        with TemporaryDirectory() as scratch, client.setup_kernel(cwd=scratch):
            text = convert(book, page, _LiveKernel(client), numbers)
        target = _ROOT / "notebooks" / f"{page}.ipynb"
        target.parent.mkdir(exist_ok=True)
        target.write_text(text, encoding="utf-8")
        print(f"Wrote {target}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
