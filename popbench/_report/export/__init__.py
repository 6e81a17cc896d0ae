"""A result as the tables, figures and references of a paper."""

from popbench._report.export.formats import export_paper

__all__ = ["export_paper"]
