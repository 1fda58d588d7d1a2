"""The pages of the Group tab."""
