"""Sliders for JupyterLab."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from waterrisk.report._common import _blocks


def sliders(function: Callable[..., Any], ranges: Mapping[str, Any]) -> Any:
    """A widget that calls `function` when a slider is let go, and shows the figure that it returns."""
    import ipywidgets
    from IPython.display import display

    @functools.wraps(function)
    def draw(**values: Any) -> None:
        if (figure := function(**values)) is not None:
            display({"image/png": _blocks.png(_blocks.svg(figure))}, raw=True)

    widget = ipywidgets.interactive(draw, **ranges)
    for control in widget.kwargs_widgets:
        control.description = control.description.replace("_", " ").capitalize()
        control.style.description_width, control.layout.width = "12em", "40em"
        control.continuous_update = False
        if isinstance(control, ipywidgets.FloatSlider):
            control.readout_format = ",.4g"
    return widget
