"""The summary page: would being faster pay? Drawn from one member's own rows, and nothing else."""

from .page import render_page

__all__ = ["render_page"]
