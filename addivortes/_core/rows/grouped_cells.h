/* Kernels for hard cells that hold one value for each level of a category. */

typedef int32_t Integers __attribute__((vector_size(4 * LANES)));

/* Where a vector of rows finds its values: cell after cell, and within a cell by level. */
INLINE Words places(Words packed, int v, const float *codes, int levels) {
    Words level = (Words)__builtin_convertvector(*VECTORS(codes), Integers);
    return (packed >> 8 * v & 255) * (uint32_t)levels + level;
}

static TARGET void apply_grouped(const Lookup *component, const float *codes, int levels,
                                 int multiply, size_t start, size_t count, float *rows) {
    const float *values = component->values;
    for (size_t row = start; row < start + count; row += GROUP) {
        Words packed = *(const Words *)(component->assignment + row);
        EACH_OF_FOUR(v) {
            Words at = places(packed, v, codes + row + v * LANES, levels);
            Floats x, *target = VECTORS(rows + row) + v;
            UNROLLED for (int lane = 0; lane < LANES; lane++) x[lane] = values[at[lane]];
            *target = multiply ? *target * x : *target + x;
        }
    }
}

static TARGET void grouped_sums(const uint8_t *assignment, const float *codes, int levels,
                                const float *response, const float *weight, size_t start,
                                size_t count, double *sums, size_t bank_stride) {
    typedef double Pair __attribute__((vector_size(16), may_alias));
    for (size_t row = start; row < start + count; row += GROUP) {
        Words packed = *(const Words *)(assignment + row), at[4];
        EACH_OF_FOUR(v) at[v] = places(packed, v, codes + row + v * LANES, levels);
        for (int lane = 0; lane < LANES; lane++) {
            EACH_OF_FOUR(v) {
                double w = weight[row + v * LANES + lane];
                Pair *bank = (Pair *)(sums + v * bank_stride);
                bank[at[v][lane]] += (Pair){w, w * response[row + v * LANES + lane]};
            }
        }
    }
}
