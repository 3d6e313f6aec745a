"""From everyone's races to one member's rows."""
