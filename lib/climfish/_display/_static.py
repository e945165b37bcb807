"""An explorer as plain HTML over precomputed frames, for the book's _static/explorer.js."""

import json
import math
from html import escape
from itertools import product

from climfish._display._explorer import (
    MILLISECONDS_PER_FRAME,
    Explorer,
    Slider,
    readouts,
    start_position,
)
from climfish._display._text import Markup

MOST_FRAMES = 500


def static_view(explorer: Explorer) -> Markup:
    sliders = explorer.sliders.values()
    count = math.prod(len(slider.values) for slider in sliders)
    if count > MOST_FRAMES:
        raise ValueError(
            f"sliders must have at most {MOST_FRAMES} combinations on the website, got {count}"
        )
    settings = product(*(range(len(slider.values)) for slider in sliders))
    frames = {positions: explorer.frame(positions) for positions in settings}
    first = frames[tuple(start_position(slider) for slider in sliders)]
    sources = json.dumps([frame.source for frame in frames.values()])
    play = (
        f'<button type="button" data-interval="{MILLISECONDS_PER_FRAME}">Play</button>'
        if explorer.plays
        else ""
    )
    kind = "Animation" if explorer.plays else "Explorer"
    return Markup(
        html=(
            f'<div class="explorer" role="group" aria-label="{kind}" '
            f'data-frames="{escape(sources)}">'
            f'<div class="explorer-controls">{"".join(map(_control, sliders))}{play}</div>'
            f'{first.html(explorer.alt)}<p class="explorer-status" role="status"></p></div>'
        ),
        text=f"{kind}: {explorer.alt}",
    )


def _control(slider: Slider) -> str:
    texts = readouts(slider)
    start = start_position(slider)
    label, readout = escape(slider.label), escape(texts[start])
    return (
        f'<label><span>{label}: <b aria-hidden="true">{readout}</b></span>'
        f'<input type="range" min="0" max="{len(texts) - 1}" value="{start}" autocomplete="off" '
        f'aria-label="{label}" aria-valuetext="{readout}" '
        f'data-readouts="{escape(json.dumps(texts))}"></label>'
    )
