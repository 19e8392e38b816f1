"""The blocks and commands of a model in continuous time."""
