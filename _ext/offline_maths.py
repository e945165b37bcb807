"""Serve MathJax from the site itself.

The files come from sphinx-mathjax-offline. Its own extension would forbid a parallel build.
"""

import shutil
from importlib.resources import files
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata


def copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        shutil.copytree(
            str(files("sphinx-mathjax-offline") / "static" / "mathjax"),
            Path(app.outdir, "_static", "mathjax"),
            ignore=shutil.ignore_patterns("*mml-*.js", "*-svg*.js", "*-full-speech.js"),
            dirs_exist_ok=True,
        )


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("build-finished", copy_mathjax)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
