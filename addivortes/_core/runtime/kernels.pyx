"""The choice of instruction set, made at run time."""

import os


cdef extern from "kernels.h":
    const Kernels* avx512_kernels()
    const Kernels* avx2_kernels()
    const Kernels* neon_kernels()
    const Kernels* portable_kernels()

cdef const Kernels* TABLES[4]
TABLES[:] = [avx512_kernels(), avx2_kernels(), neon_kernels(), portable_kernels()]


def instruction_sets():
    """Return the instruction sets that this processor runs, fastest first."""
    return [TABLES[k].name.decode() for k in range(4) if TABLES[k] != NULL]


def instruction_set():
    """Return the instruction set in use."""
    return chosen_kernels().name.decode()


cdef const Kernels* chosen_kernels() except NULL:
    wanted = os.environ.get("ADDIVORTES_SIMD")
    for k in range(4):
        if TABLES[k] != NULL and (not wanted or wanted == TABLES[k].name.decode()):
            return TABLES[k]
    raise ValueError(
        f"ADDIVORTES_SIMD is {wanted!r}, but this processor runs {instruction_sets()}. "
        "Set it to one of those, or unset it."
    )
