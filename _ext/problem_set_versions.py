"""Read a problem set's source as an nbgrader notebook, with or without its answers.

nbgrader itself is not imported, so that the website and Binder can be built without it.
A test holds `student_version` equal to what nbgrader releases.
"""

import re
from pathlib import Path

import jupytext
from nbformat import NotebookNode, v4

COURSE = Path(__file__).resolve().parents[1] / "course"
_UNSTATED = {"grade": False, "solution": False, "locked": False, "task": False, "schema_version": 3}
_SOLUTION = re.compile(r"^( *)### BEGIN SOLUTION\n(?:(?!BEGIN).)*?### END SOLUTION$", re.M | re.S)
_HIDDEN_TESTS = re.compile(r"\n### BEGIN HIDDEN TESTS\n.*?^### END HIDDEN TESTS$", re.M | re.S)
_MARKER = re.compile(r"(BEGIN|END)\s+(SOLUTION|HIDDEN)|Marks:")
_CODE_STUB = r"\1# YOUR CODE HERE\n\1raise NotImplementedError()"


def sources() -> dict[str, Path]:
    """The source file of each problem set, by name."""
    return {path.stem: path for path in sorted((COURSE / "problem-sets").glob("*.md"))}


def instructor_version(source: Path) -> NotebookNode:
    """The notebook with its solutions, hidden tests and model answers, not yet run."""
    read = jupytext.read(source)
    instructions = (COURSE / "instructions.md").read_text(encoding="utf-8").strip()
    cells = [read.cells[0], v4.new_markdown_cell(instructions), *read.cells[1:]]
    for position, cell in enumerate(cells):
        cell.id = f"cell-{position}"  # random by default, which would change every download
        if "nbgrader" in cell.metadata:
            cell.metadata.nbgrader = _UNSTATED | cell.metadata.nbgrader
    metadata = {"kernelspec": read.metadata.kernelspec}
    notebook: NotebookNode = v4.new_notebook(cells=cells, metadata=metadata)
    return notebook


def student_version(source: Path) -> NotebookNode:
    """The notebook to hand out. Raises ValueError if an answer might be left in it."""
    notebook = instructor_version(source)
    for position, cell in enumerate(notebook.cells):
        role = cell.metadata.get("nbgrader", _UNSTATED)
        if role["solution"] and cell.cell_type == "markdown":
            cell.source = "YOUR ANSWER HERE"
        elif role["solution"]:
            cell.source, found = _SOLUTION.subn(_CODE_STUB, cell.source)
            if not found:
                raise ValueError(f"{source.name}: cell {role['grade_id']} marks no solution")
        elif role["grade"]:
            cell.source = _HIDDEN_TESTS.sub("", cell.source)
        if marker := _MARKER.search(cell.source):
            raise ValueError(
                f"{source.name}: cell {role.get('grade_id', position)} has a stray {marker[0]!r}; "
                "it belongs in a solution cell or a test cell, and BEGIN needs its END"
            )
        if "nbgrader" in cell.metadata:
            cell.metadata.deletable = False
            if not role["solution"]:
                cell.metadata.editable = False
    return notebook
