"""Which build of the kernels this processor can run."""

from cython.cimports.bayrel._native.processor import supports_avx2


def has_avx2() -> bool:
    return supports_avx2()
