"""pandas, imported on first use. That takes longer than to read and fit a small plain file."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["pd"]

if TYPE_CHECKING:
    import pandas as pd
else:

    class _Pandas:
        def __getattr__(self, name):
            return getattr(import_module("pandas"), name)

    pd = _Pandas()
