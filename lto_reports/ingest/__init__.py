"""From a landed day of any size to small shards that hold all that a report can depend on.

Nearly all of a day is quotes that no trade ever saw. Each pass here streams the input in batches, in any
order, and keeps a superset of what matters; `market` and `races` then apply the rules exactly.
"""
