"""Prediction intervals for any model, from its own errors before the origin."""
