"""The keys that vary, and the points that their values make."""
