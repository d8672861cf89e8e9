"""Text as people write and read it: quantities with their units, and names in messages."""
