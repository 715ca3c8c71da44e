"""From high-frequency ticks to volatility persistence.

``__init__.pyi`` lists the public names. Each is imported on first use, so a command loads only
what it needs.
"""

import lazy_loader

from voltick.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
