"""Estimating head motion, and measuring how well that works."""
