"""The simulator's public names. See docs/demo.md."""

from .sample_data.simulator import Session, simulate

__all__ = ["Session", "simulate"]
