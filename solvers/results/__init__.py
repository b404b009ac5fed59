"""What every solution answers."""
