"""Reading and pricing many trades at once."""
