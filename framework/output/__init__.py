"""Results as text, HTML, files and plots, and the registry as listings and schemas."""
