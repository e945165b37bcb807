"""Make explorers work without a kernel, and fetch each frame only when it is shown."""

import base64
import hashlib
import os
import re
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.osutil import relative_uri
from sphinx.util.typing import ExtensionMetadata

EMBEDDED_FRAME = re.compile(r"data:image/webp;base64,([A-Za-z0-9+/=]+)")


def prepare_kernels(app: Sphinx) -> None:
    """Tell climfish.widgets, in each page's kernel, to draw every frame."""
    os.environ["CLIMFISH_STATIC"] = "1"


def move_frames_to_files(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format != "html":
        return

    def save(match: re.Match[str]) -> str:
        picture = base64.b64decode(match[1])
        address = f"_images/frames/{hashlib.sha256(picture).hexdigest()[:20]}.webp"
        path = Path(app.outdir, address)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(picture)
        return relative_uri(app.builder.get_target_uri(docname), address)

    for raw in doctree.findall(nodes.raw):
        if raw.astext().startswith('<div class="explorer"'):
            raw[:] = [nodes.Text(EMBEDDED_FRAME.sub(save, raw.astext()))]


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("builder-inited", prepare_kernels)
    app.connect("doctree-resolved", move_frames_to_files)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
