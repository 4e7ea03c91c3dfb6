"""Pictures, drawn with matplotlib when it is installed."""
