"""The interfaces of a distribution, and one file for each kind."""
