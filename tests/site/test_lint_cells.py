import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "scripts" / "lint_cells.py"


def lint(*arguments):
    return subprocess.run([sys.executable, SCRIPT, *arguments], capture_output=True, text=True)


def test_an_import_counts_as_used_when_the_prose_uses_it(sample_text, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(sample_text, encoding="utf-8")
    assert lint(page).returncode == 0
    page.write_text(sample_text.replace("{eval}", ""), encoding="utf-8")
    result = lint(page)
    assert result.returncode == 1
    assert "`climfish.widgets.num` imported but unused" in result.stdout


def test_formatting_changes_the_code_and_nothing_else(sample_text, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(sample_text.replace("fig, ax = ", "fig,ax="), encoding="utf-8")
    assert lint(page).returncode == 1
    assert lint("--format", page).returncode == 0
    assert page.read_text(encoding="utf-8") == sample_text
