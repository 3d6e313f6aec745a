"""Liquidity Taker Event Reports: the library. It knows nothing of Dagster."""

from importlib.metadata import version

__version__ = version("lto-reports")
