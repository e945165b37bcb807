"""An explorer as ipywidgets, redrawn by the kernel."""

from html import escape

import ipywidgets

from climfish._display._explorer import MILLISECONDS_PER_FRAME, Explorer, readouts, start_position


def live_view(explorer: Explorer) -> object:
    controls = [
        ipywidgets.SelectionSlider(
            options=[(text, position) for position, text in enumerate(readouts(slider))],
            value=start_position(slider),
            description=slider.label,
            continuous_update=False,
            style={"description_width": "initial"},
            layout={"width": "100%", "max_width": "700px", "margin": "2px 0"},
        )
        for slider in explorer.sliders.values()
    ]

    def current_picture() -> str:
        return explorer.frame([control.index for control in controls]).html(explorer.alt)

    picture = ipywidgets.HTML(current_picture())

    def redraw(_change: object) -> None:
        try:
            picture.value = current_picture()
        except Exception as error:
            # Jupyter hides a callback's errors in its log, which would leave a stale figure.
            picture.value = f'<pre role="alert">{escape(f"{type(error).__name__}: {error}")}</pre>'

    for control in controls:
        control.observe(redraw, names="index")
    if not explorer.plays:
        return ipywidgets.VBox([*controls, picture])

    (timeline,) = controls
    play = ipywidgets.Play(max=len(timeline.options) - 1, interval=MILLISECONDS_PER_FRAME)
    ipywidgets.jslink((play, "value"), (timeline, "index"))
    return ipywidgets.VBox([play, timeline, picture])
