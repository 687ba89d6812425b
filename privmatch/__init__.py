"""Jointly differentially private allocation, and an auditor that checks it.

The names in ``__init__.pyi`` are the public interface, and load on first use. Every module below
this one is internal.
"""

from pathlib import Path

import lazy_loader

_here = Path(__file__).parent
if (_here / "build_hook.py").is_file():
    # A wheel has mechanism/, lp/ and audit/ inside this folder, and no build hook. A checkout has
    # them beside it. Its links to them serve type checkers alone, as some checkouts lack links.
    __path__.insert(0, str(_here.parent))

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
