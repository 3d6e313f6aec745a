"""What a member does with its files: `verify`, `export`, `diff`, the table of races and the summary page.

It needs nothing but those files, and so imports only `contract` and `storage`.
"""
