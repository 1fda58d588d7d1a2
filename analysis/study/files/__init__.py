"""The study file: reading it, writing it, and making one from a BIDS data set."""
