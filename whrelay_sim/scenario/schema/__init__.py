"""The keys that a scenario may have, and how each is read into a value or an object."""
