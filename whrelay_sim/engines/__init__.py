"""The engines. Each turns a Run into a Tally, and both give the same one."""
