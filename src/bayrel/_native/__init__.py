"""Compiled kernels. The sources here are Cython, and never run as Python: this package's path is the built folders.

BAYREL_KERNELS names one folder to use alone: `baseline`, or `checked`.
"""

import importlib
import os

_HERE = os.path.dirname(__file__)
_CHOSEN = os.environ.get("BAYREL_KERNELS")
__path__ = [os.path.join(_HERE, _CHOSEN or "baseline")]

try:
    _processor = importlib.import_module(f"{__name__}.processor")
except ModuleNotFoundError:
    raise ImportError("bayrel's kernels are not built: install it with pip, or run python build_kernels.py") from None
if not _CHOSEN and _processor.has_avx2():
    __path__.insert(0, os.path.join(_HERE, "avx2"))
