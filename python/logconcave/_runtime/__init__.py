"""What every call shares: threads, memory, progress, warnings and reports."""
