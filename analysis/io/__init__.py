"""Hemispheres, runs and maps from the files that ``formats`` reads. Points leave in scanner RAS."""
