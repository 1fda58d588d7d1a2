"""What tasks are built from. Start with ``task``, ``options`` and ``result``."""
