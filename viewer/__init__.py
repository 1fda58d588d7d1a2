"""The window, the command line, and the scene that both draw.

Only the names in ``__init__.pyi`` are public. docs/python.md describes them.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
