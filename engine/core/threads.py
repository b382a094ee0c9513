"""Keeps the maths libraries to one thread each."""

import os

_LIBRARIES = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")


def prefer_one_maths_thread() -> None:
    """Call before NumPy is imported; a user's own setting stands.

    Our matrices are small, and on a busy machine threads that spin while waiting for each other
    make their products many times slower. Work is spread over processes instead.
    """
    for library in _LIBRARIES:
        os.environ.setdefault(f"{library}_THREADS", "1")
