/* Kernels for cells that share each row between them. */

#define CELLS_IN_REGISTERS (REGISTERS > 16 ? 6 : 3)
#define BATCH 8
#define RUN 256
#define SOFT_SUMS(cells) ((cells) * ((cells) + 3) / 2)

/* 2^x for x <= 0, to a relative error of 4e-6. The floor keeps products clear of subnormals.
 * Each step takes four vectors, so that the processor need not look far for one that is ready. */
INLINE void raise_two(Floats *x) {
    /* 2^f on [0, 1], by Chebyshev interpolation. */
    static const float series[] = {1.00000349f, 0.692972922f, 0.241604357f, 0.0517449978f,
                                   0.0136703095f};
    Floats f[4], power[4];
    EACH_OF_FOUR(v) x[v] = greater(x[v], splat(-30));
    EACH_OF_FOUR(v) f[v] = fraction(x[v]), power[v] = splat(series[4]);
    UNROLLED for (int k = 3; k >= 0; k--) {
        EACH_OF_FOUR(v) power[v] = mul_add(power[v], f[v], splat(series[k]));
    }
    EACH_OF_FOUR(v) x[v] = times_two_to_floor(power[v], x[v]);
}

/* Leaves each cell's scores in its basis weights, and the least of them in `best`. */
INLINE void score_shaped(const Plan *plan, const int shape, size_t start, size_t count,
                         float *basis, size_t stride, Floats *best) {
    for (size_t row = start; row < start + count; row += GROUP, best += 4) {
        Floats least[4], score[4];
        score_first_cell(plan, shape, row, least);
        EACH_OF_FOUR(v) VECTORS(basis + row)[v] = least[v];
        for (int c = 1; c < plan->cells; c++) {
            score_cell(plan, shape, c, row, score);
            EACH_OF_FOUR(v) {
                VECTORS(basis + c * stride + row)[v] = score[v];
                least[v] = lesser(score[v], least[v]);
            }
        }
        EACH_OF_FOUR(v) best[v] = least[v];
    }
}

/* A run of rows stays in the first cache, and gives each loop enough independent steps. */
static TARGET void soften(const Plan *plan, size_t start, size_t count, float *basis,
                          size_t stride) {
    const Plan local = *plan;
    for (size_t first = start; first < start + count; first += RUN) {
        const size_t rows = start + count - first < RUN ? start + count - first : RUN;
        Floats best[RUN / LANES], total[4];
#define SCORE(shape) score_shaped(&local, shape, first, rows, basis, stride, best)
        BY_SHAPE(plan, SCORE)
        for (int c = 0; c < local.cells; c++) {
            Floats *phi = VECTORS(basis + c * stride + first), x[4];
            for (size_t at = 0; at < rows / LANES; at += 4) {
                EACH_OF_FOUR(v) x[v] = best[at + v] - phi[at + v];
                raise_two(x);
                EACH_OF_FOUR(v) phi[at + v] = x[v];
            }
        }
        for (size_t row = first; row < first + rows; row += GROUP) {
            EACH_OF_FOUR(v) total[v] = VECTORS(basis + row)[v];
            for (int c = 1; c < local.cells; c++) {
                EACH_OF_FOUR(v) total[v] += VECTORS(basis + c * stride + row)[v];
            }
            EACH_OF_FOUR(v) total[v] = 1.0f / total[v];
            for (int c = 0; c < local.cells; c++) {
                EACH_OF_FOUR(v) VECTORS(basis + c * stride + row)[v] *= total[v];
            }
        }
    }
}

static TARGET void apply_soft(const float *basis, size_t stride, int cells, const float *values,
                              size_t start, size_t count, float *rows) {
    for (size_t row = start; row < start + count; row += GROUP) {
        Floats sum[4] = {splat(0), splat(0), splat(0), splat(0)};
        for (int c = 0; c < cells; c++) {
            const Floats *phi = VECTORS(basis + c * stride + row);
            EACH_OF_FOUR(v) sum[v] = mul_add(phi[v], splat(values[c]), sum[v]);
        }
        EACH_OF_FOUR(v) VECTORS(rows + row)[v] += sum[v];
    }
}

INLINE void add_all_totals(double *sums, const Floats *totals, const int count) {
    UNROLLED for (int k = 0; k + 1 < count; k += 2) add_totals(sums + k, totals[k], totals[k + 1]);
    if (count % 2) {
        double pair[2] = {0, 0};
        add_totals(pair, totals[count - 1], splat(0));
        sums[count - 1] += pair[0];
    }
}

/* All the sums among the first few cells, in one pass. */
INLINE void sum_first_cells(const float *basis, size_t stride, const int cells,
                            const float *response, const float *weight, size_t start, size_t count,
                            double *sums) {
    Floats totals[SOFT_SUMS(CELLS_IN_REGISTERS)], phi[CELLS_IN_REGISTERS];
    UNROLLED for (int k = 0; k < SOFT_SUMS(cells); k++) totals[k] = splat(0);
    for (size_t row = start; row < start + count; row += LANES) {
        UNROLLED for (int c = 0; c < cells; c++) {
            Floats *total = totals + SOFT_SUMS(c);
            phi[c] = *VECTORS(basis + c * stride + row);
            Floats weighted = phi[c] * *VECTORS(weight + row);
            total[0] = mul_add(weighted, *VECTORS(response + row), total[0]);
            UNROLLED for (int k = 0; k <= c; k++)
                total[1 + k] = mul_add(weighted, phi[k], total[1 + k]);
        }
    }
    add_all_totals(sums, totals, SOFT_SUMS(cells));
}

/* The sums of one cell with a few partners, each the response or a cell's basis weights. */
INLINE void sum_batch(const float *phi, const float *const *partners, const int some,
                      const float *weight, size_t start, size_t count, double *sums) {
    Floats totals[BATCH];
    UNROLLED for (int k = 0; k < some; k++) totals[k] = splat(0);
    for (size_t row = start; row < start + count; row += LANES) {
        Floats weighted = *VECTORS(phi + row) * *VECTORS(weight + row);
        UNROLLED for (int k = 0; k < some; k++)
            totals[k] = mul_add(weighted, *VECTORS(partners[k] + row), totals[k]);
    }
    add_all_totals(sums, totals, some);
}

static TARGET void soft_sums(const float *basis, size_t stride, int cells, const float *response,
                             const float *weight, size_t start, size_t count, double *sums) {
    const float *partners[1 + UINT8_MAX];
#define SUM_FIRST(some) sum_first_cells(basis, stride, some, response, weight, start, count, sums)
    switch (cells) {
        case 1: SUM_FIRST(1); break;
        case 2: SUM_FIRST(2); break;
#if CELLS_IN_REGISTERS > 3
        case 3: SUM_FIRST(3); break;
        case 4: SUM_FIRST(4); break;
        case 5: SUM_FIRST(5); break;
#endif
        default: SUM_FIRST(CELLS_IN_REGISTERS);
    }
    partners[0] = response;
    for (int c = 0; c < cells; c++) {
        const float *phi = partners[1 + c] = basis + c * stride;
        for (int first = 0; c >= CELLS_IN_REGISTERS && first < c + 2; first += BATCH) {
#define SUM_BATCH(some) \
    sum_batch(phi, partners + first, some, weight, start, count, sums + SOFT_SUMS(c) + first)
            switch (c + 2 - first) {
                case 1: SUM_BATCH(1); break;
                case 2: SUM_BATCH(2); break;
                case 3: SUM_BATCH(3); break;
                case 4: SUM_BATCH(4); break;
                case 5: SUM_BATCH(5); break;
                case 6: SUM_BATCH(6); break;
                case 7: SUM_BATCH(7); break;
                default: SUM_BATCH(BATCH);
            }
        }
    }
}

/* The same sums in float64. A cell's are made a few at a time, each half a vector wide. */
#define WIDE_BATCH 4
#define HALF_LANES (LANES / 2)

INLINE void sum_batch_widely(const float *phi, const float *const *partners, const int some,
                             const float *weight, size_t start, size_t count, double *sums) {
    Doubles totals[WIDE_BATCH][2] = {0};
    for (size_t row = start; row < start + count; row += LANES) {
        UNROLLED for (int half = 0; half < 2; half++) {
            size_t at = row + half * HALF_LANES;
            Doubles weighted = widen(phi + at) * widen(weight + at);
            UNROLLED for (int k = 0; k < some; k++)
                totals[k][half] = wide_mul_add(weighted, widen(partners[k] + at), totals[k][half]);
        }
    }
    UNROLLED for (int k = 0; k < some; k++) {
        Doubles both = totals[k][0] + totals[k][1];
        double total = 0;
        UNROLLED for (int lane = 0; lane < HALF_LANES; lane++) total += both[lane];
        sums[k] += total;
    }
}

static TARGET void wide_soft_sums(const float *basis, size_t stride, int cells,
                                  const float *response, const float *weight, size_t start,
                                  size_t count, double *sums) {
    const float *partners[1 + UINT8_MAX];
    partners[0] = response;
    for (int c = 0; c < cells; c++) {
        const float *phi = partners[1 + c] = basis + c * stride;
        for (int first = 0; first < c + 2; first += WIDE_BATCH) {
#define SUM_WIDELY(some) \
    sum_batch_widely(phi, partners + first, some, weight, start, count, sums + SOFT_SUMS(c) + first)
            switch (c + 2 - first) {
                case 1: SUM_WIDELY(1); break;
                case 2: SUM_WIDELY(2); break;
                case 3: SUM_WIDELY(3); break;
                default: SUM_WIDELY(WIDE_BATCH);
            }
        }
    }
}
