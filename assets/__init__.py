"""What runs the library: the Dagster graph, its automation and the command line."""
