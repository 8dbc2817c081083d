/* The row kernels on 16 lanes of AVX-512. */
#include "kernels.h"

#if defined(__x86_64__)
#include <immintrin.h>

#define TARGET __attribute__((target("avx512f,avx512dq,fma")))
#define INLINE static inline __attribute__((always_inline)) TARGET
#define NAME "avx512"
#define LANES 16
#define REGISTERS 32
#define TABLE_CELLS 16

typedef __m512 Floats;
typedef __m512d Doubles;
typedef uint32_t Words __attribute__((vector_size(64), may_alias));
typedef __mmask16 Mask;
typedef __mmask16 Membership;
typedef __m512 Table;

INLINE Floats splat(float x) { return _mm512_set1_ps(x); }
INLINE Floats mul_add(Floats a, Floats b, Floats c) { return _mm512_fmadd_ps(a, b, c); }
INLINE Doubles widen(const float *x) { return _mm512_cvtps_pd(_mm256_load_ps(x)); }
INLINE Doubles wide_mul_add(Doubles a, Doubles b, Doubles c) { return _mm512_fmadd_pd(a, b, c); }
INLINE Floats lesser(Floats a, Floats b) { return _mm512_min_ps(a, b); }
INLINE Floats greater(Floats a, Floats b) { return _mm512_max_ps(a, b); }
INLINE Floats root(Floats a) { return _mm512_sqrt_ps(a); }
INLINE Mask below(Floats a, Floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ); }
INLINE Floats choose(Mask m, Floats yes, Floats no) { return _mm512_mask_mov_ps(no, m, yes); }
INLINE Floats fraction(Floats x) {
    return _mm512_reduce_ps(x, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
}
INLINE Floats times_two_to_floor(Floats a, Floats x) { return _mm512_scalef_ps(a, x); }
INLINE Words relabel(Words cell, Mask m, int later) {
    return (Words)_mm512_mask_mov_epi32((__m512i)cell, m, _mm512_set1_epi32(later));
}
INLINE Membership in_cell(Words cell, int c) {
    return _mm512_cmpeq_epi32_mask((__m512i)cell, _mm512_set1_epi32(c));
}
INLINE Floats add_members(Floats sum, Membership m, Floats x) {
    /* GCC surrounds the intrinsic with as many register copies as additions. */
    __asm__("vaddps %1, %0, %0%{%2%}" : "+v"(sum) : "v"(x), "Yk"(m));
    return sum;
}
INLINE Table load_table(const float *values, int cells) {
    return _mm512_maskz_loadu_ps((__mmask16)((1u << cells) - 1), values);
}
INLINE Floats look_up(Table table, Words cell) {
    return _mm512_permutexvar_ps((__m512i)cell, table);
}
INLINE Floats gather(const float *values, Words cell) {
    return _mm512_i32gather_ps((__m512i)cell, values, 4);
}
INLINE void add_totals(double *pair, Floats a, Floats b) {
    __m512 both = _mm512_unpacklo_ps(a, b) + _mm512_unpackhi_ps(a, b);
    __m256 half = _mm512_castps512_ps256(both) + _mm512_extractf32x8_ps(both, 1);
    __m128 quarter = _mm256_castps256_ps128(half) + _mm256_extractf128_ps(half, 1);
    quarter += _mm_movehl_ps(quarter, quarter);
    _mm_storeu_pd(pair, _mm_loadu_pd(pair) + _mm_cvtps_pd(quarter));
}

#include "table.h"

const Kernels *avx512_kernels(void) {
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? &kernels
                                                                                   : NULL;
}
#else
const Kernels *avx512_kernels(void) { return NULL; }
#endif
