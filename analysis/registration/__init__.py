"""Fitting a functional volume to the cortex by the contrast across the grey-white border."""

CONTRASTS = ("auto", "t2", "t1")
"""``t2``: grey matter is brighter than white, as in T2* EPI. ``t1``: it is darker."""
