"""An economy to a file."""
