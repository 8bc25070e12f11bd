"""Saved models. It knows how to take a distribution apart, but not its kinds."""
