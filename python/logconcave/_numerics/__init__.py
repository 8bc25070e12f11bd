"""The numerics that call back into Python, and so cannot go to the core."""
