"""A result as the tables, figures and references of a paper."""

from popbench._report.export.formats import FORMATS, export_paper

__all__ = ["FORMATS", "export_paper"]
