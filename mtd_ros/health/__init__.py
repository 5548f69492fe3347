"""Checks and timings of the user's own machine, behind `mtd doctor` and `mtd bench`."""
