"""Every rule and ruling, each stated once."""
