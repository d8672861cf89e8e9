"""From a file, its units and its measured data to validated systems."""
