"""Saving results as CSV and JSON with an HTML report, loading them back, and their figures."""

from gridwear.report.kinds import figures
from gridwear.report.loading import load_result
from gridwear.report.saving import save

__all__ = ["figures", "load_result", "save"]
