/* Kernels for cells that each row belongs to wholly. */

#define FEW_CELLS 4
#define FEW_COLUMNS 5 /* the most that BY_SHAPE names */
#define CELLS_PER_PASS 6 /* two accumulators each: what sixteen registers hold */

INLINE void assign_shaped(const Plan *plan, const int shape, size_t start, size_t count,
                          uint8_t *assignment) {
    for (size_t row = start; row < start + count; row += GROUP) {
        Floats best[4], score[4];
        Words cell[4] = {{0}};
        score_first_cell(plan, shape, row, best);
        for (int c = 1; c < plan->cells; c++) {
            score_cell(plan, shape, c, row, score);
            EACH_OF_FOUR(v) {
                cell[v] = relabel(cell[v], below(score[v], best[v]), c);
                best[v] = lesser(score[v], best[v]);
            }
        }
        *(Words *)(assignment + row) = cell[0] | cell[1] << 8 | cell[2] << 16 | cell[3] << 24;
    }
}

/* Most tessellations have a few cells in a few columns, and for those every loop unrolls. */
INLINE void assign_few(const Plan *plan, const int columns, const int cells, size_t start,
                       size_t count, uint8_t *assignment) {
    Floats offsets[FEW_CELLS], slopes[FEW_CELLS][FEW_COLUMNS];
    const float *x[FEW_COLUMNS];
    UNROLLED for (int k = 0; k < columns; k++) x[k] = plan->columns[k];
    UNROLLED for (int c = 1; c < cells; c++) {
        offsets[c] = splat(plan->offsets[c]);
        UNROLLED for (int k = 0; k < columns; k++)
            slopes[c][k] = splat(plan->slopes[c * columns + k]);
    }
    for (size_t row = start; row < start + count; row += GROUP) {
        Words packed = {0};
        EACH_OF_FOUR(v) {
            Floats best = splat(0);
            Words cell = {0};
            UNROLLED for (int c = 1; c < cells; c++) {
                Floats score = offsets[c];
                UNROLLED for (int k = 0; k < columns; k++)
                    score = mul_add(VECTORS(x[k] + row)[v], slopes[c][k], score);
                cell = relabel(cell, below(score, best), c << 8 * v);
                best = lesser(score, best);
            }
            packed |= cell;
        }
        *(Words *)(assignment + row) = packed;
    }
}

static TARGET void assign(const Plan *plan, size_t start, size_t count, uint8_t *assignment) {
    const Plan local = *plan; /* stores cannot alias a copy, so its fields stay in registers */
#define ASSIGN(shape)                                                        \
    switch (shape > 0 ? local.cells : 0) {                                   \
        case 2: assign_few(&local, shape, 2, start, count, assignment); break; \
        case 3: assign_few(&local, shape, 3, start, count, assignment); break; \
        case 4: assign_few(&local, shape, 4, start, count, assignment); break; \
        default: assign_shaped(&local, shape, start, count, assignment);     \
    }
    BY_SHAPE(plan, ASSIGN)
}

INLINE void apply_shaped(const Lookup first, const Lookup second, const int pair, const int small,
                         const int multiply, size_t start, size_t count, float *rows) {
    Table a = load_table(first.values, small ? first.cells : 0);
    Table b = load_table(second.values, small ? second.cells : 0);
    for (size_t row = start; row < start + count; row += GROUP) {
        Words in_a = *(const Words *)(first.assignment + row);
        Words in_b = *(const Words *)(second.assignment + row);
        EACH_OF_FOUR(v) {
            Floats x =
                small ? look_up(a, in_a >> 8 * v) : gather(first.values, in_a >> 8 * v & 255);
            if (pair) {
                Floats y =
                    small ? look_up(b, in_b >> 8 * v) : gather(second.values, in_b >> 8 * v & 255);
                x = multiply ? x * y : x + y;
            }
            Floats *target = VECTORS(rows + row) + v;
            *target = multiply ? *target * x : *target + x;
        }
    }
}

static TARGET void apply(const Lookup *first, const Lookup *second, int multiply, size_t start,
                         size_t count, float *rows) {
    const int pair = second != NULL;
    if (!pair) second = first;
#define APPLY(pair, small, multiply) \
    apply_shaped(*first, *second, pair, small, multiply, start, count, rows)
    if (first->cells > TABLE_CELLS || second->cells > TABLE_CELLS) APPLY(pair, 0, multiply);
    else if (!pair) APPLY(0, 1, multiply);
    else if (multiply) APPLY(1, 1, 1);
    else APPLY(1, 1, 0);
}

/* What a pass does to the responses before it sums them. */
typedef enum { KEEP, ADD, MULTIPLY } Change;

INLINE void sum_some_cells(const Change change, const Lookup leaving, const Lookup entering,
                           int first, const int cells, float *response, const float *weight,
                           size_t start, size_t count, double *sums) {
    Floats weights[CELLS_PER_PASS], totals[CELLS_PER_PASS];
    Table old = load_table(leaving.values, change == KEEP ? 0 : leaving.cells);
    Table new = load_table(entering.values, change == KEEP ? 0 : entering.cells);
    UNROLLED for (int c = 0; c < cells; c++) weights[c] = totals[c] = splat(0);
    for (size_t row = start; row < start + count; row += GROUP) {
        Words packed = *(const Words *)(entering.assignment + row);
        Words left = *(const Words *)(leaving.assignment + row);
        EACH_OF_FOUR(v) {
            Words cell = packed >> 8 * v & 255;
            Floats w = VECTORS(weight + row)[v], r = VECTORS(response + row)[v];
            if (change != KEEP) {
                Floats x = look_up(old, left >> 8 * v), y = look_up(new, cell);
                VECTORS(response + row)[v] = r = change == MULTIPLY ? r * (x * y) : r + (x + y);
            }
            UNROLLED for (int c = 0; c < cells; c++) {
                Membership member = in_cell(cell, first + c);
                weights[c] = add_members(weights[c], member, w);
                totals[c] = add_members(totals[c], member, w * r);
            }
        }
    }
    UNROLLED for (int c = 0; c < cells; c++)
        add_totals(sums + 2 * (first + c), weights[c], totals[c]);
}

INLINE void sum_from_cell(const Change change, const Lookup *leaving, const Lookup *entering,
                          int first, float *response, const float *weight, size_t start,
                          size_t count, double *sums) {
#define SUM(some) \
    sum_some_cells(change, *leaving, *entering, first, some, response, weight, start, count, sums)
    switch (entering->cells - first) {
        case 1: SUM(1); break;
        case 2: SUM(2); break;
        case 3: SUM(3); break;
        case 4: SUM(4); break;
        case 5: SUM(5); break;
        default: SUM(CELLS_PER_PASS);
    }
}

static TARGET void cell_sums(const Lookup *leaving, const Lookup *entering, int multiply,
                             float *response, const float *weight, size_t start, size_t count,
                             double *sums) {
#define SUM_FROM(change, leaving) \
    sum_from_cell(change, leaving, entering, first, response, weight, start, count, sums)
    int first = 0;
    if (leaving && leaving->cells <= TABLE_CELLS && entering->cells <= TABLE_CELLS) {
        if (multiply) SUM_FROM(MULTIPLY, leaving);
        else SUM_FROM(ADD, leaving);
        first = CELLS_PER_PASS;
    } else if (leaving) {
        apply(leaving, entering, multiply, start, count, response);
    }
    for (; first < entering->cells; first += CELLS_PER_PASS) SUM_FROM(KEEP, entering);
}

/* The same sums in float64, with a bank for each of a group's vectors so that additions overlap. */
static TARGET void wide_cell_sums(const Lookup *leaving, const Lookup *entering, int multiply,
                                  float *response, const float *weight, size_t start, size_t count,
                                  double *sums) {
    typedef double Pair __attribute__((vector_size(16)));
    Pair banks[UINT8_MAX][4];
    if (leaving) apply(leaving, entering, multiply, start, count, response);
    __builtin_memset(banks, 0, entering->cells * sizeof(banks[0]));
    for (size_t row = start; row < start + count; row += GROUP) {
        Words packed = *(const Words *)(entering->assignment + row);
        for (int lane = 0; lane < LANES; lane++) {
            EACH_OF_FOUR(v) {
                size_t at = row + v * LANES + lane;
                double w = weight[at];
                banks[packed[lane] >> 8 * v & 255][v] += (Pair){w, w * response[at]};
            }
        }
    }
    for (int c = 0; c < entering->cells; c++) {
        Pair total = (banks[c][0] + banks[c][1]) + (banks[c][2] + banks[c][3]);
        sums[2 * c] += total[0];
        sums[2 * c + 1] += total[1];
    }
}
