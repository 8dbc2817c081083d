"""Finds NumPy's own samplers in its loaded library, as its documentation does for CFFI.

Its static library would tie the build to NumPy's compiler, which on Windows is MSVC.
"""

import ctypes

from numpy.random import _generator

_LIBRARY = ctypes.CDLL(_generator.__file__)


cdef void* sampler(name) except NULL:
    return <void*><size_t>ctypes.cast(_LIBRARY[name], ctypes.c_void_p).value


normal = <Standard>sampler("random_standard_normal")
exponential = <Standard>sampler("random_standard_exponential")
gamma = <Continuous>sampler("random_standard_gamma")
poisson = <Discrete>sampler("random_poisson")
