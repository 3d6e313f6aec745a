"""The book through time, and the market as each taker found it.

These functions take one shard's events, sorted by underlying and `seq`, with the row's number as `at`. Rows
refer to each other by that number, and within an underlying a higher one is later.
"""
