"""Prediction intervals for any model, from its own errors before the origin."""

from dataclasses import replace

from popbench._windows.window import Window

_YEARS_TESTED = 20


def at_any_reach(window: Window) -> Window:
    """Back-test every projection equally far, so that no range depends on the last year asked."""
    return replace(window, horizon=_YEARS_TESTED) if window.panel.kind == "projection" else window
