"""The blocks that say where a path starts and ends, and what happens on the way."""
