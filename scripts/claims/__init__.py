"""The sections of docs/claims.md. Each takes a ``Setting`` and returns its Markdown."""
