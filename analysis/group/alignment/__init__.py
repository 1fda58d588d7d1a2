"""Aligning subjects by their folds, on the sphere."""
