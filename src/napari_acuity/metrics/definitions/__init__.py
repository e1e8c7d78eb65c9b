"""The metrics themselves, as functions of one grey plane.

The modules are listed in ``__init__.pyi``. Each is imported on first use, because some are slow
to import.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
