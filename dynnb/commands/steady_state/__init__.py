"""Steady states: the commands, and the search that any other command may call on."""
