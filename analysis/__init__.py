"""surfscope's Python interface: the names in ``__init__.pyi``, described in docs/python.md.

Everything else in this package is internal. Names load on first use, to keep start-up short.
"""

import lazy_loader

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
