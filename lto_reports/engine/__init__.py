"""From a landed day of any size to small shards that hold all that a report can depend on.

`events` groups the log's files into streams. `stream` takes each through the replay, by way of `sorting` if
its rows are out of order. `assemble` regroups what was kept into shards, and `stored` reads them back.
"""
