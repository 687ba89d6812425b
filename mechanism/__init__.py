"""Markets, noise and the jointly private mechanisms.

The names in ``__init__.pyi`` are the public interface, and load on first use. Every module below
this one is internal.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
