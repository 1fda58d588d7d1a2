"""Statistics on surface maps."""
