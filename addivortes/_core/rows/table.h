/* Builds the kernel table from the vector operations that the including file defines.
 *
 * Rows go in groups of four vectors. A group's assignments share one vector of words, a byte for
 * each of the four, so that packing and unpacking are shifts. */
#define GROUP (4 * LANES)
#if defined(__clang__) /* given a count, it unrolls before inlining has made the bound constant */
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 32")
#endif
#define EACH_OF_FOUR(v) UNROLLED for (int v = 0; v < 4; v++)
#define VECTORS(pointer) ((Floats *)(pointer))

#include "scores.h"

#include "grouped_cells.h"
#include "hard_cells.h"
#include "matrices.h"
#include "soft_cells.h"

#include "moments.h"
#include "one_row.h"

static const Kernels kernels = {
    NAME, assign, apply, {cell_sums, wide_cell_sums},
    soften, apply_soft, {soft_sums, wide_soft_sums},
    apply_grouped, grouped_sums,
    add_products, eliminate,
    cell_at_row, soft_at_row, break_sums,
};
