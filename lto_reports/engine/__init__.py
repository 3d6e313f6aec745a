"""From a landed day of any size to small shards that hold all that a report can depend on. It states no rule.

`ingest` reads the files, and feeds each stream of them to `replay`, which applies `rule531.book` to every row
and keeps few of them. `shards` regroups and stores what was kept, and reads it back for the other rules.
`containers` has the data structures of the compiled loops.
"""
