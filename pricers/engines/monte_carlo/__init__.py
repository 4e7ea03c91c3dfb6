"""Monte Carlo, in separate parts: random numbers, a model of the paths, the payoff and an estimator."""
