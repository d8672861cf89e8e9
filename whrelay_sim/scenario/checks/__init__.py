"""Settings that are each valid, but that together are refused or deserve a warning."""
