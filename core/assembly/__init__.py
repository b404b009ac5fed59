"""From blocks to a square model."""
