import pytest

from addivortes._core.runtime import kernels


@pytest.fixture(params=["avx512", "avx2", "neon", "portable"])
def instruction_set(request, monkeypatch):
    if request.param not in kernels.instruction_sets():
        pytest.skip(f"this processor has no {request.param}")
    monkeypatch.setenv("ADDIVORTES_SIMD", request.param)
    return request.param
