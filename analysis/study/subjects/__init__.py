"""Studies of many subjects: running them side by side, and their means."""
