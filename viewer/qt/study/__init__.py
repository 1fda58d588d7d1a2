"""The dialog that fills in a study file."""
