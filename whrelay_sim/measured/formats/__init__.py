"""A module for each kind of file. Each gives a `Grid`, and `detect` chooses among them."""
