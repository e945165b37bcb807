"""nbgrader's settings. prepare.py copies this file into a new course folder."""

c = get_config()  # type: ignore[name-defined]  # noqa: F821

c.CourseDirectory.course_id = "fishing-a-moving-target"

# Seconds a cell. The solutions need a few, but a correct answer may loop where they do not.
c.Execute.timeout = 180

# Without this, a test cell that prints a warning or a progress line scores nothing.
c.IgnorePattern.enabled = True
c.IgnorePattern.pattern = r"[\s\S]*"

# A deleted test cell is put back, so that the answer above it is still marked.
c.OverwriteCells.add_missing_cells = True
