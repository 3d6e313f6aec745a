"""Reading a day's landed files, once each.

`log` groups the log's files into streams, and `stream` takes each through the replay: as `merging` reads it
or, if it is shuffled, by way of `sorting`. `away` reads the away quotes. `day` makes the two assets of them.
"""
