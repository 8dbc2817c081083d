/* The row kernels on 8 lanes of AVX2. */
#include "kernels.h"

#if defined(__x86_64__)
#include <immintrin.h>

#define TARGET __attribute__((target("avx2,fma")))
#define INLINE static inline __attribute__((always_inline)) TARGET
#define NAME "avx2"
#define LANES 8
#define REGISTERS 16
#define TABLE_CELLS 8

typedef __m256 Floats;
typedef __m256d Doubles;
typedef uint32_t Words __attribute__((vector_size(32), may_alias));
typedef __m256 Mask;
typedef __m256 Membership; /* 1 or 0, so that one multiply-add does a masked sum */
typedef __m256 Table;

INLINE Floats splat(float x) { return _mm256_set1_ps(x); }
INLINE Floats mul_add(Floats a, Floats b, Floats c) { return _mm256_fmadd_ps(a, b, c); }
INLINE Doubles widen(const float *x) { return _mm256_cvtps_pd(_mm_load_ps(x)); }
INLINE Doubles wide_mul_add(Doubles a, Doubles b, Doubles c) { return _mm256_fmadd_pd(a, b, c); }
INLINE Floats lesser(Floats a, Floats b) { return _mm256_min_ps(a, b); }
INLINE Floats greater(Floats a, Floats b) { return _mm256_max_ps(a, b); }
INLINE Floats root(Floats a) { return _mm256_sqrt_ps(a); }
INLINE Mask below(Floats a, Floats b) { return _mm256_cmp_ps(a, b, _CMP_LT_OQ); }
INLINE Floats choose(Mask m, Floats yes, Floats no) { return _mm256_blendv_ps(no, yes, m); }
INLINE Floats fraction(Floats x) { return x - _mm256_floor_ps(x); }
INLINE Floats times_two_to_floor(Floats a, Floats x) {
    return (Floats)((Words)a + ((Words)_mm256_cvtps_epi32(_mm256_floor_ps(x)) << 23));
}
INLINE Words relabel(Words cell, Mask m, int later) {
    /* Labels only grow, so a maximum can stand in for the slower blend. */
    return (Words)_mm256_max_epu32((__m256i)cell, (__m256i)m & _mm256_set1_epi32(later));
}
INLINE Membership in_cell(Words cell, int c) {
    return _mm256_and_ps((Floats)_mm256_cmpeq_epi32((__m256i)cell, _mm256_set1_epi32(c)), splat(1));
}
INLINE Floats add_members(Floats sum, Membership m, Floats x) { return mul_add(m, x, sum); }
INLINE Table load_table(const float *values, int cells) {
    __m256i lane = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    return _mm256_maskload_ps(values, _mm256_cmpgt_epi32(_mm256_set1_epi32(cells), lane));
}
INLINE Floats look_up(Table table, Words cell) {
    return _mm256_permutevar8x32_ps(table, (__m256i)cell);
}
INLINE Floats gather(const float *values, Words cell) {
    return _mm256_i32gather_ps(values, (__m256i)cell, 4);
}
INLINE void add_totals(double *pair, Floats a, Floats b) {
    __m256 both = _mm256_unpacklo_ps(a, b) + _mm256_unpackhi_ps(a, b);
    __m128 half = _mm256_castps256_ps128(both) + _mm256_extractf128_ps(both, 1);
    half += _mm_movehl_ps(half, half);
    _mm_storeu_pd(pair, _mm_loadu_pd(pair) + _mm_cvtps_pd(half));
}

#include "table.h"

const Kernels *avx2_kernels(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &kernels : NULL;
}
#else
const Kernels *avx2_kernels(void) { return NULL; }
#endif
