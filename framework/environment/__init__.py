"""Loading, building, changing and saving a pricing environment."""
