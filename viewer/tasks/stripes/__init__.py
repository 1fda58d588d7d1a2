"""Run a stripe study: raw runs to Dice under each strategy."""
