"""Projections from births, deaths and migration."""
