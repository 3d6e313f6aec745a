"""The one pass over a stream's rows that rebuilds the book and keeps what a report can need.

`encoder` turns rows into records, which wait in `pending` until their order is certain. `loop` then applies
each to the `live_book`, while `evidence` keeps and `counting` counts. `replay` drives them all.
"""
