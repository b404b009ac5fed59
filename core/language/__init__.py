"""What a block's author writes, and reading it."""
