"""Fit the registration to the grey-white border."""
