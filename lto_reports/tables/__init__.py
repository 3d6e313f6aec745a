"""Every table, declared once. Parsing, checks, empty files and the data dictionary all read these."""
