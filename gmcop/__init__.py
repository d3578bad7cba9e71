"""Gaussian mixture copulas for dependence in the body and the joint tails.

The public names are listed in ``__init__.pyi``. Each loads on first use, so that importing gmcop is
quick and starts neither matplotlib nor R.
"""

import lazy_loader

__version__ = "0.2.0.dev0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
