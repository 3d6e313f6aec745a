"""Shards: what the replay kept of a few whole underlyings, stored together and then given to the rules."""
