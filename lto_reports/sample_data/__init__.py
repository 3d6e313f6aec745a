"""Days to try the product on: a simulated market, and importers of public data."""
