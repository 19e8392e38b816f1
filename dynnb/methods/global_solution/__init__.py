"""Global solutions: decision rules on a grid of states, by time iteration."""
