"""Every rule for input. Nothing else in the package knows of tables."""
