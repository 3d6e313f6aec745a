"""Data structures that compiled loops can use, since they allocate nothing while a loop runs."""
