"""Each question's tests, tried on one answer at a time."""

import re

import pytest

from problem_set_versions import COURSE, instructor_version, student_version


def code_of(notebook):
    return {c.metadata.nbgrader.grade_id: c.source for c in notebook.cells if c.cell_type == "code"}


def passes(names, answer, tests):
    names = dict(names)
    exec(answer, names)
    try:
        exec(tests, names)
    except AssertionError as error:
        assert str(error), "a failed test should say what is wrong"
        return False
    return True


def test_wrong_answers_fail_and_other_right_answers_pass(source, answers):
    cells, edits = code_of(instructor_version(source)), answers[source.stem]
    trials = [(*edit, False) for edit in [*edits["wrong"], edits["subtle"]]]
    trials += [(*edit, True) for edit in edits["right"]]
    questions = {name.removesuffix("-check") for name in cells if name.endswith("-check")}
    assert {name for name, _, _, right in trials if not right} == questions

    names, misjudged = {}, []
    for name, code in cells.items():
        for _, old, new, right in (trial for trial in trials if trial[0] == name):
            assert old in code
            if passes(names, code.replace(old, new), cells[f"{name}-check"]) != right:
                misjudged.append((name, new))
        if name == edits["subtle"][0]:
            self_check = code_of(student_version(source))[f"{name}-check"]
            assert passes(names, code.replace(*edits["subtle"][1:]), self_check)
        if name in questions or "### BEGIN" not in code:
            exec(code, names)
    assert misjudged == []


def test_every_question_has_a_self_check_and_hidden_tests(source):
    everything, shown = code_of(instructor_version(source)), code_of(student_version(source))
    checks = [name for name in everything if name.endswith("-check")]
    assert checks
    for name in checks:
        assert 0 < shown[name].count("assert ") < everything[name].count("assert ")


def test_the_marks_are_those_that_students_and_instructors_are_told(source):
    told, given, automatic = [], [], 0
    for cell in instructor_version(source).cells:
        role = cell.metadata.get("nbgrader", {})
        if heading := re.search(r"^## \d\. .* \((\d+) marks\)$", cell.source, re.M):
            told.append(int(heading[1]))
            given.append(0)
        if role.get("grade"):
            given[-1] += role.points
            if role.solution:
                scheme = cell.source.partition("Marks:")[2]
                scheme = scheme.splitlines()[0] if cell.cell_type == "code" else scheme
                assert sum(map(int, re.findall(r"\((\d)\)", scheme))) == role.points
            else:
                automatic += role.points
    assert given == told
    page = (COURSE.parent / "book/instructors.md").read_text(encoding="utf-8")
    (row,) = [line for line in page.splitlines() if f"| `{source.stem}` |" in line]
    assert row.endswith(f"| {automatic} | {sum(given) - automatic} |")


@pytest.mark.parametrize(
    "old, new",
    [
        ("    ### END SOLUTION\n", ""),
        ("### BEGIN SOLUTION", "# begin solution"),
        ("### END HIDDEN TESTS\n", ""),
        ("solution: true}", "locked: true}"),
        ("grade: true, locked", "locked"),
        ('"solution": true, ', ""),
    ],
)
def test_a_slip_that_would_publish_an_answer_is_refused(source, old, new, tmp_path):
    text = source.read_text(encoding="utf-8")
    assert old in text
    edited = tmp_path / source.name
    edited.write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(ValueError, match=source.name):
        student_version(edited)
