/* The row kernels on the compiler's generic vectors, which become NEON, SSE2 or scalar code. */
#include <math.h>

#include "kernels.h"

#define TARGET
#define INLINE static inline __attribute__((always_inline))
#define NAME "portable"
#define LANES 4
#if defined(__x86_64__)
#define REGISTERS 16
#else
#define REGISTERS 32
#endif
#define TABLE_CELLS 256

typedef float Floats __attribute__((vector_size(16), may_alias));
typedef double Doubles __attribute__((vector_size(16)));
typedef uint32_t Words __attribute__((vector_size(16), may_alias));
typedef int32_t Mask __attribute__((vector_size(16)));
typedef Mask Membership;
typedef const float *Table;

INLINE Floats splat(float x) { return (Floats){x, x, x, x}; }
INLINE Floats mul_add(Floats a, Floats b, Floats c) { return a * b + c; }
INLINE Doubles widen(const float *x) { return (Doubles){x[0], x[1]}; }
INLINE Doubles wide_mul_add(Doubles a, Doubles b, Doubles c) { return a * b + c; }
INLINE Mask below(Floats a, Floats b) { return a < b; }
INLINE Floats choose(Mask m, Floats yes, Floats no) {
    return (Floats)((m & (Mask)yes) | (~m & (Mask)no));
}
INLINE Floats lesser(Floats a, Floats b) { return choose(a < b, a, b); }
INLINE Floats greater(Floats a, Floats b) { return choose(a > b, a, b); }
INLINE Floats root(Floats a) {
    return (Floats){sqrtf(a[0]), sqrtf(a[1]), sqrtf(a[2]), sqrtf(a[3])};
}
INLINE Mask floor_of(Floats x) {
    Mask truncated = __builtin_convertvector(x, Mask);
    return truncated + (x < __builtin_convertvector(truncated, Floats)); /* true is -1 */
}
INLINE Floats fraction(Floats x) { return x - __builtin_convertvector(floor_of(x), Floats); }
INLINE Floats times_two_to_floor(Floats a, Floats x) {
    return (Floats)((Words)a + ((Words)floor_of(x) << 23));
}
INLINE Words relabel(Words cell, Mask m, int later) {
    return (Words)(m & later) | ((Words)~m & cell);
}
INLINE Membership in_cell(Words cell, int c) { return (Mask)cell == c; }
INLINE Floats add_members(Floats sum, Membership m, Floats x) {
    return sum + (Floats)(m & (Mask)x);
}
INLINE Floats gather(const float *values, Words cell) {
    return (Floats){values[cell[0]], values[cell[1]], values[cell[2]], values[cell[3]]};
}
INLINE Table load_table(const float *values, int cells) { return values; }
INLINE Floats look_up(Table table, Words cell) { return gather(table, cell & 255); }
INLINE void add_totals(double *pair, Floats a, Floats b) {
    pair[0] += (a[0] + a[1]) + (a[2] + a[3]);
    pair[1] += (b[0] + b[1]) + (b[2] + b[3]);
}

#include "table.h"

const Kernels *portable_kernels(void) { return &kernels; }
