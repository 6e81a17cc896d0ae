"""The report's sections. A module here has `sections(report)`, and appears in every medium."""
