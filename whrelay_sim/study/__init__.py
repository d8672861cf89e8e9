"""A whole study: which runs each point needs, where they run, and what is saved."""
