"""Adjustments to a model's figures: closure, revision, control to totals and regrouping."""
