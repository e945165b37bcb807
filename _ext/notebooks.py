"""Sphinx extension: offer each chapter as a plain notebook, to download or to run in Binder."""

from collections import defaultdict, deque
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from docutils import nodes
from myst_nb.ext.eval import EvalRoleAny
from sphinx.application import Sphinx
from sphinx.util import logging

from notebook_book import Book
from notebook_cells import READING_NOTE, convert, count_labels
from notebook_syntax import UnsupportedSyntax, is_chapter

_LOGGER = logging.getLogger(__name__)
_PAGES = "book"
_VALUES = "eval_values"


class _RecordingEval(EvalRoleAny):
    """The {eval} role, which also keeps each value for the page's notebook."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        shown, messages = super().run()
        value = {
            form["mime_type"]: form.astext()
            for bundle in shown
            for form in bundle.children
            if isinstance(form, nodes.container)
        }
        # Sphinx clears and merges a page's metadata itself in incremental and parallel builds.
        env = self.document.settings.env
        env.metadata[env.docname].setdefault(_VALUES, []).append((self.text, value))
        return shown, messages


class _Replay:
    """Hands back the values that the build computed, so that no chapter runs twice."""

    def __init__(self, recorded: list[tuple[str, dict[str, str]]]) -> None:
        self._values: defaultdict[str, deque[dict[str, str]]] = defaultdict(deque)
        for expression, value in recorded:
            self._values[expression].append(value)

    def run(self, code: str) -> None:
        """The build has run the cell already."""

    def evaluate(self, expression: str) -> dict[str, str]:
        values = self._values[expression]
        return values.popleft() if values else {}


def binder_address(repository: str, branch: str, page: str) -> str:
    """The address that starts Binder on the notebook that binder/postBuild makes for a page."""
    parts = urlsplit(repository)
    if parts.hostname == "github.com":
        source = f"gh/{parts.path.strip('/')}"
    else:
        source = f"git/{quote(repository, safe='')}"
    path = quote(f"lab/tree/notebooks/{page}.ipynb")
    return f"https://mybinder.org/v2/{source}/{quote(branch, safe='')}?urlpath={path}"


def _setup_note(repository: str) -> str:
    install = (
        f'`pip install "climfish[notebook] @ git+{repository}"`'
        if repository
        else '`pip install ".[notebook]"` in a copy of the book\'s repository'
    )
    return (
        f"> A chapter of *Fishing a Moving Target*. Install the library with {install}, then run "
        f"all cells. {READING_NOTE}"
    )


def _site_numbers(app: Sphinx, docname: str) -> dict[str, str]:
    """The numbers that the website gives a page's equations, figures and exercises."""
    return {
        anchor.removeprefix("equation-"): ".".join(map(str, number))
        for anchors in app.env.toc_fignumbers.get(docname, {}).values()
        for anchor, number in anchors.items()
    }


def _write_notebook(app: Sphinx, docname: str, page: str, repository: str) -> None:
    site = app.config.html_baseurl.rstrip("/")
    book = Book(
        Path(app.srcdir, _PAGES),
        address=lambda other: f"{site}/{_PAGES}/{other}.html" if site else None,
        setup=_setup_note(repository),
    )
    numbers = count_labels(book, page)
    on_site = _site_numbers(app, docname)
    numbers = {name: on_site.get(nodes.make_id(name), own) for name, own in numbers.items()}
    text = convert(book, page, _Replay(app.env.metadata[docname].get(_VALUES, [])), numbers)
    target = Path(app.outdir, "notebooks", f"{page}.ipynb")
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(text, encoding="utf-8")


def _offer_notebook(
    app: Sphinx, docname: str, template: str, context: dict[str, Any], doctree: nodes.Node | None
) -> None:
    if doctree is None or not docname.startswith(f"{_PAGES}/"):
        return
    source = Path(app.env.doc2path(docname))
    if source.suffix != ".md" or not is_chapter(source):
        return
    page = docname.removeprefix(f"{_PAGES}/")
    theme = app.config.html_theme_options
    repository = theme.get("repository_url") or ""
    try:
        _write_notebook(app, docname, page, repository)
    except UnsupportedSyntax as error:
        _LOGGER.error(f"cannot make a notebook of {error}; see docs/binder.md", location=docname)
        return

    download = context["pathto"](f"notebooks/{page}.ipynb", 1)
    links = f'<a href="{escape(download)}" download>Download notebook</a>'
    if repository:
        launch = binder_address(repository, theme.get("repository_branch") or "HEAD", page)
        links += f' <a href="{escape(launch)}">Run in Binder</a>'
    bar = f'<p class="notebook-links">{links}</p>'
    context["body"] = context["body"].replace("</h1>", f"</h1>\n{bar}", 1)
    # The theme's own download is raw MyST, with every solution in plain sight.
    context["header_buttons"] = [
        button
        for button in context.get("header_buttons", [])
        if button.get("label") not in {"download-buttons", "launch-buttons"}
    ]


def _add_stylesheet(app: Sphinx) -> None:
    app.config.html_static_path.append(str(Path(__file__).with_name("notebook_static")))
    app.add_css_file("notebooks.css")


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.setup_extension("myst_nb")
    app.add_role("eval", _RecordingEval(), override=True)
    app.connect("builder-inited", _add_stylesheet)
    app.connect("html-page-context", _offer_notebook, priority=600)  # after the theme's buttons
    return {"parallel_read_safe": True, "parallel_write_safe": True}
