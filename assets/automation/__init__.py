"""What runs the graph unattended, and what speaks up when a day goes wrong."""
