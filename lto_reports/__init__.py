"""Liquidity Taker Event Reports: the library. It knows nothing of Dagster."""

__version__ = "0.1.0"
