"""Prediction intervals for any model, from its own errors before the origin."""

NO_INTERVAL = "no interval"
"""Begins a note that the page looks for, in old result folders too, so it must not change."""
