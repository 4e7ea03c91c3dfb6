"""The built-in measures. They reach the registry through its hooks, as anyone else's do."""
