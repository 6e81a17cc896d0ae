"""Recommends a model for a projection, from back-tests on the place and on its peers."""
