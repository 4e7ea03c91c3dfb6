"""From a trade and an environment to a result."""
