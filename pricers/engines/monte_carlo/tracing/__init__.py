"""Recording what a payoff written in numpy does on one path."""
