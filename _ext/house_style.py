"""The book's habits on the page: round brackets for citations, and folded checks named as such."""

from dataclasses import dataclass, field

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle


def round_brackets() -> BracketStyle:
    return BracketStyle(left="(", right=")", sep="; ")


@dataclass
class RoundAuthorYear(AuthorYearReferenceStyle):
    """Fuller et al. (2015), as ecology journals write it."""

    bracket_parenthetical: BracketStyle = field(default_factory=round_brackets)
    bracket_textual: BracketStyle = field(default_factory=round_brackets)


def name_folded_checks(app: Sphinx, doctree: nodes.document) -> None:
    for cell in doctree.findall(nodes.container):
        if "prompt_show" in cell and cell.astext().startswith("# Check"):
            cell["prompt_show"], cell["prompt_hide"] = "Show the check", "Hide the check"


def setup(app: Sphinx) -> ExtensionMetadata:
    register_plugin("sphinxcontrib.bibtex.style.referencing", "round_author_year", RoundAuthorYear)
    app.connect("doctree-read", name_folded_checks)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
