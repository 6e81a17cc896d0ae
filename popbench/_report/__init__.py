"""The report: one HTML file, made from a result and nothing else."""

from popbench._report.page import render

__all__ = ["render"]
