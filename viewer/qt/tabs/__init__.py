"""The pages on the right. ``panel`` makes one from any task; the others add what needs the
pointer or a live slider."""
