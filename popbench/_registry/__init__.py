"""Finds the plugins, and keeps their classes by name."""
