"""Saving results as CSV and JSON with their inputs and a report, and loading them back."""

from gridwear.storage.opening import load_result
from gridwear.storage.saving import save
