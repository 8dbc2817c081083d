/* The row kernels on 4 lanes of NEON. */
#include "kernels.h"

#if defined(__aarch64__) && !defined(__AARCH64EB__)
#if !defined(__clang__) /* these two passes add spills and copies to the loops */
#pragma GCC optimize("no-schedule-insns", "no-shrink-wrap", "fp-contract=off")
#endif
#include <arm_neon.h>

#define TARGET
#define INLINE static inline __attribute__((always_inline))
#define NAME "neon"
#define LANES 4
#define REGISTERS 32
#define TABLE_CELLS 8

typedef float Floats __attribute__((vector_size(16), may_alias));
typedef float64x2_t Doubles;
typedef uint32_t Words __attribute__((vector_size(16), may_alias));
typedef uint32x4_t Mask;
typedef Floats Membership; /* 1 or 0, so that one multiply-add does a masked sum */
typedef uint8x16x2_t Table;

INLINE Floats splat(float x) { return vdupq_n_f32(x); }
INLINE Floats mul_add(Floats a, Floats b, Floats c) { return vfmaq_f32(c, a, b); }
INLINE Doubles widen(const float *x) { return vcvt_f64_f32(vld1_f32(x)); }
INLINE Doubles wide_mul_add(Doubles a, Doubles b, Doubles c) { return vfmaq_f64(c, a, b); }
INLINE Floats lesser(Floats a, Floats b) { return vminnmq_f32(a, b); }
INLINE Floats greater(Floats a, Floats b) { return vmaxnmq_f32(a, b); }
INLINE Floats root(Floats a) { return vsqrtq_f32(a); }
INLINE Mask below(Floats a, Floats b) { return vcltq_f32(a, b); }
INLINE Floats choose(Mask m, Floats yes, Floats no) { return vbslq_f32(m, yes, no); }
INLINE Floats fraction(Floats x) { return x - vrndmq_f32(x); }
INLINE Floats times_two_to_floor(Floats a, Floats x) {
    return (Floats)((Words)a + ((Words)vcvtmq_s32_f32(x) << 23));
}
INLINE Words relabel(Words cell, Mask m, int later) {
    return vbslq_u32(m, vdupq_n_u32(later), cell);
}
INLINE Membership in_cell(Words cell, int c) {
    return (Floats)(vceqq_u32(cell, vdupq_n_u32(c)) & (Mask)splat(1));
}
INLINE Floats add_members(Floats sum, Membership m, Floats x) { return mul_add(m, x, sum); }
INLINE Table load_table(const float *values, int cells) {
    float padded[TABLE_CELLS] = {0};
    for (int c = 0; c < cells; c++) padded[c] = values[c];
    return vld1q_u8_x2((const uint8_t *)padded);
}
INLINE Floats look_up(Table table, Words cell) {
    return (Floats)vqtbl2q_u8(table, (uint8x16_t)((cell & 255) * 0x04040404 + 0x03020100));
}
INLINE Floats gather(const float *values, Words cell) {
    return (Floats){values[cell[0]], values[cell[1]], values[cell[2]], values[cell[3]]};
}
INLINE void add_totals(double *pair, Floats a, Floats b) {
    Floats halves = vpaddq_f32(a, b);
    vst1q_f64(pair, vld1q_f64(pair) + vcvt_f64_f32(vget_low_f32(vpaddq_f32(halves, halves))));
}

#include "table.h"

#include "neon_groups.h"

/* Every aarch64 processor has NEON. */
const Kernels *neon_kernels(void) {
    static Kernels tuned;
    tuned = kernels;
    tuned.assign = neon_assign;
    tuned.apply = neon_apply;
    tuned.cell_sums[0] = neon_cell_sums;
    tuned.soften = neon_soften;
    tuned.apply_soft = neon_apply_soft;
    tuned.soft_sums[0] = neon_soft_sums;
    tuned.apply_grouped = neon_apply_grouped;
    tuned.grouped_sums = neon_grouped_sums;
    tuned.soft_at_row = NULL; /* it would round otherwise than neon_soften */
    return &tuned;
}
#else
const Kernels *neon_kernels(void) { return NULL; }
#endif
