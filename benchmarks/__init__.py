"""Measures `lto-reports run` against a SQL baseline on generated days. See `python -m benchmarks --help`."""
