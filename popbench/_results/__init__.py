"""The result of a run, and the folder that holds it."""
