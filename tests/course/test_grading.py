"""The commands of the instructors' page, as printed, with real nbgrader."""

import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbgrader.api import Gradebook

from problem_set_versions import COURSE, instructor_version, sources, student_version

PAGE = (COURSE.parent / "book/instructors.md").read_text(encoding="utf-8")
# Installing needs the network, and marking by hand needs a person.
_, PREPARE, RELEASE, AUTOGRADE, _, RETURN, CHANGE = re.findall(r"```sh\n(.*?)```", PAGE, re.S)
SHOWN = "ps1-persistence"

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the commands are for bash")


def run(commands, folder, succeeds=True):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        ["bash", "-ec", commands], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert (done.returncode == 0) == succeeds, done.stderr
    return done.stderr


def copy_repository(folder):
    for part in ("course", "_ext"):
        shutil.copytree(COURSE.parent / part, folder / "repository" / part)
    return folder / "repository"


def solved(source):
    """The website's download with the automatically marked answers filled in, and its cells."""
    notebook, cells = student_version(source), {}
    for cell, model in zip(notebook.cells, instructor_version(source).cells, strict=True):
        if role := cell.metadata.get("nbgrader"):
            cells[role.grade_id] = cell
            if role.solution and "model answer" not in model.source and cell.cell_type == "code":
                cell.source = model.source
    return notebook, cells


def hand_in(inbox, source, slip):
    nbformat.write(student_version(source), inbox / "blank.ipynb")
    notebook, cells = solved(source)
    cells[slip[0]].source = cells[slip[0]].source.replace(*slip[1:])
    cells[f"{slip[0]}-check"].source = "pass"
    nbformat.write(notebook, inbox / "slipped.ipynb")

    # Neither a warning nor a deleted test should cost a correct student marks.
    notebook, cells = solved(source)
    warn = "get_ipython().events.register('pre_run_cell', lambda _: print('!', file=sys.stderr))"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(f"import sys\n{warn}"))
    notebook.cells.remove(cells[f"{slip[0]}-check"])
    nbformat.write(notebook, inbox / "right answers.ipynb")


@pytest.fixture(scope="module")
def course(tmp_path_factory, answers):
    """A course folder in which three students have handed in every set and been graded."""
    folder = tmp_path_factory.mktemp("lecturer")
    run(PREPARE, copy_repository(folder))
    course = folder / "fish-course"
    for name, source in sources().items():
        run(RELEASE.replace(SHOWN, name), course)
        hand_in(course / "inbox" / name, source, answers[name]["subtle"])
        run(AUTOGRADE.replace(SHOWN, name), course)
    run(RETURN, course)
    return course


def marks(course, source, student):
    """Marks won and available in each automatically marked question."""
    with Gradebook(f"sqlite:///{course}/gradebook.db") as book:
        grades = book.find_submission_notebook(source.stem, source.stem, student).grades
        return {g.name: (g.score, g.max_score) for g in grades if g.name.endswith("-check")}


def exported(course, source, student):
    with (course / "grades.csv").open() as file:
        rows = {(row["assignment"], row["student_id"]): row for row in csv.DictReader(file)}
    return tuple(float(rows[source.stem, student][column]) for column in ("score", "max_score"))


def test_the_solutions_score_every_automatic_mark(course, source):
    assert all(won == most for won, most in marks(course, source, "right answers").values())
    assert exported(course, source, "right answers") == (35, 50)


def test_a_blank_submission_scores_zero(course, source):
    assert exported(course, source, "blank") == (0, 50)


def test_a_subtle_slip_loses_its_question_even_with_the_test_erased(course, source, answers):
    lost = [name for name, (won, most) in marks(course, source, "slipped").items() if won < most]
    assert lost == [f"{answers[source.stem]['subtle'][0]}-check"]


def test_feedback_says_what_was_wrong(course):
    feedback = (course / "feedback/slipped" / SHOWN / f"{SHOWN}.html").read_text(encoding="utf-8")
    assert re.search(r"AssertionError(</span>)?: The shares are wrong", feedback)


def test_the_website_offers_what_nbgrader_releases(course, source):
    released = nbformat.read(course / "release" / source.stem / f"{source.stem}.ipynb", 4)
    for cell in released.cells:
        for added_by_nbgrader in ("checksum", "cell_type"):
            cell.metadata.get("nbgrader", {}).pop(added_by_nbgrader, None)
    assert released.cells == student_version(source).cells


def test_new_values_reach_students_unless_they_break_a_model_answer(tmp_path):
    repository = copy_repository(tmp_path)
    source = repository / "course/problem-sets" / f"{SHOWN}.md"
    text = source.read_text(encoding="utf-8")
    source.write_text(text.replace("climate_speed = 22", "climate_speed = 18"), encoding="utf-8")
    run(CHANGE, repository)
    source.write_text(text.replace("climate_speed = 22", "climate_speed = 1"), encoding="utf-8")
    assert "The model answer" in run(CHANGE, repository, succeeds=False)
    for version in ("source", "release"):
        notebook = tmp_path / "fish-course" / version / SHOWN / f"{SHOWN}.ipynb"
        assert "climate_speed = 18" in notebook.read_text(encoding="utf-8")


def test_student_notebooks_are_written_but_never_over_a_students_work(tmp_path):
    source = sources()[SHOWN]
    command = f"python course/prepare.py student '{tmp_path}' {source.stem}"
    run(command, COURSE.parent)
    written = tmp_path / f"{source.stem}.ipynb"
    assert nbformat.read(written, 4) == student_version(source)
    written.write_text("my work")
    assert "--force" in run(command, COURSE.parent, succeeds=False)
    assert written.read_text() == "my work"


def test_an_unknown_set_is_refused_with_the_names_allowed(tmp_path):
    message = run(f"python course/prepare.py student '{tmp_path}' ps9", COURSE.parent, False)
    assert "ps9" in message and SHOWN in message
