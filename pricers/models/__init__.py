"""The entries of `models` (Heston, Bates, Merton, LogOU and CEV), their calibration and their pricers."""
