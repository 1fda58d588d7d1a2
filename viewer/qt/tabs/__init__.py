"""One tab for each analysis."""
