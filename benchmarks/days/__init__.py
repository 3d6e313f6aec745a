"""Generated days: realistic ones of any size, and corners that invite quadratic work."""
