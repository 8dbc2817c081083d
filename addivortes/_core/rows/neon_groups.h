/* NEON's own kernels for the usual tessellations; the others go to the shared ones.
 *
 * The shared kernels suit x86, whose arithmetic reads memory and overwrites any operand. NEON
 * instead loads or stores a whole group at once, and its multiply-add overwrites the addend. */

#define COLUMNS_IN_REGISTERS 4
#define MOST_PLANNED_CELLS 32
#define BYTE_TABLE_CELLS 16
#define LONGEST_UNROLLED 8

typedef struct {
    Floats v[4];
} Group;

/* A group moves through a bank of consecutive registers. Callers choose the bank, because with the
 * intrinsics GCC and Clang copy most vectors into or out of one. Groups that are alive together
 * should have different banks; otherwise the code is right, but slower. */
#define IN_BANK(bank, ASM)                         \
    switch (bank) {                                \
        case 0: IN_REGISTERS(ASM, 0, 1, 2, 3)      \
        case 1: IN_REGISTERS(ASM, 4, 5, 6, 7)      \
        case 2: IN_REGISTERS(ASM, 16, 17, 18, 19)  \
        case 3: IN_REGISTERS(ASM, 20, 21, 22, 23)  \
        case 4: IN_REGISTERS(ASM, 24, 25, 26, 27)  \
        default: IN_REGISTERS(ASM, 28, 29, 30, 31) \
    }
#define IN_REGISTERS(ASM, n0, n1, n2, n3)                                                 \
    {                                                                                     \
        register Floats a __asm__("v" #n0) = group.v[0], b __asm__("v" #n1) = group.v[1], \
                        c __asm__("v" #n2) = group.v[2], d __asm__("v" #n3) = group.v[3]; \
        ASM("{v" #n0 ".4s-v" #n3 ".4s}");                                                 \
        return (Group){{a, b, c, d}};                                                     \
    }
#define VECTORS_AS(constraint) constraint(a), constraint(b), constraint(c), constraint(d)

INLINE Group keep_in(const int bank, Group group) {
#define KEEP_IN(list) __asm__ volatile("" : VECTORS_AS("+w"))
    IN_BANK(bank, KEEP_IN)
}

INLINE Group load(const int bank, const void *from) {
    Group group = {0};
#define LOAD(list) __asm__ volatile("ld1 " list ", [%4]" : VECTORS_AS("=w") : "r"(from) : "memory")
    IN_BANK(bank, LOAD)
}

/* These two then move the cursor on by `step` floats. */
INLINE Group load_next(const int bank, const float **cursor, size_t step) {
    if (__builtin_constant_p(step) && !step) return load(bank, *cursor);
    const float *at = *cursor; /* a copy, or GCC keeps arrays of cursors in memory */
    Group group = {0};
#define LOAD_NEXT(list)                                                                    \
    __asm__ volatile("ld1 " list ", [%0], %5"                                              \
                     : "+r"(at), VECTORS_AS("=w") : "r"(step * sizeof(float)) : "memory"); \
    *cursor = at
    IN_BANK(bank, LOAD_NEXT)
}

INLINE Group store_next(const int bank, float **cursor, size_t step, Group group) {
#define STORE_NEXT(list)                      \
    __asm__ volatile("st1 " list ", [%0], %1" \
                     : "+r"(*cursor) : "r"(step * sizeof(float)), VECTORS_AS("w") : "memory")
    IN_BANK(bank, STORE_NEXT)
}

/* A loop whose bound is plain to see is unrolled early, while its arrays can become registers. */
#define EACH_BELOW(count, k) UNROLLED for (int k = 0; k < LONGEST_UNROLLED; k++) if (k < (count))
/* Calls BODY with `count`, which is at least 1, as a constant. */
#define BY_COUNT(count, most, BODY) EACH_BELOW(most, less) if (less + 1 == (count)) BODY(less + 1)

/* One load of an offset gives four addends, where copying a register would take four. */
typedef struct {
    uint8x16_t label;
    Floats slopes;
    Group offset;
} Centre;

INLINE Group splat_group(float x) { return (Group){{splat(x), splat(x), splat(x), splat(x)}}; }

INLINE Group least_of(Group a, Group b) {
    return (Group){{lesser(a.v[0], b.v[0]), lesser(a.v[1], b.v[1]), lesser(a.v[2], b.v[2]),
                    lesser(a.v[3], b.v[3])}};
}

INLINE int is_usual(const Plan *plan) {
    return !plan->term_count && plan->linear_count >= 1 &&
           plan->linear_count <= COLUMNS_IN_REGISTERS && plan->cells >= 2 &&
           plan->cells <= MOST_PLANNED_CELLS;
}

INLINE void lay_out(const Plan *plan, const int shape, size_t start, Centre *centres,
                    const float **columns) {
    EACH_BELOW(shape, k) columns[k] = plan->columns[k] + start;
    for (int c = 1; c < plan->cells; c++) {
        Floats slopes = splat(0);
        EACH_BELOW(shape, k) slopes[k] = plan->slopes[c * shape + k];
        centres[c - 1] = (Centre){vdupq_n_u8(c), slopes, splat_group(plan->offsets[c])};
    }
}

/* The scores for the centre whose offset is at the cursor, which moves on to the next. */
INLINE Group score_next(const float **cursor, const Group *x, const int shape, uint8x16_t *label) {
    const Centre *centre = (const Centre *)((const char *)*cursor - offsetof(Centre, offset));
    Floats slopes = centre->slopes;
    *label = centre->label;
    __asm__("" : "+w"(slopes)); /* one load, not one for each column */
    Group score = load_next(0, cursor, sizeof(Centre) / sizeof(float));
    EACH_BELOW(shape, k) {
        EACH_OF_FOUR(v) score.v[v] = vfmaq_n_f32(score.v[v], x[k].v[v], slopes[k]);
    }
    return keep_in(0, score);
}

/* A byte for each row of the group, in the order of its assignments. */
INLINE uint8x16_t packed_masks(const Mask *m) {
    return vtrn1q_u8((uint8x16_t)vtrn1q_u16((uint16x8_t)m[0], (uint16x8_t)m[2]),
                     (uint8x16_t)vtrn1q_u16((uint16x8_t)m[1], (uint16x8_t)m[3]));
}

INLINE void assign_groups(const Plan *plan, const int shape, size_t start, size_t count,
                          uint8_t *assignment) {
    Centre centres[MOST_PLANNED_CELLS];
    const float *columns[COLUMNS_IN_REGISTERS], *end = (float *)&centres[plan->cells - 1].offset;
    lay_out(plan, shape, start, centres, columns);
    for (uint8_t *to = assignment + start; to != assignment + start + count; to += GROUP) {
        const float *centre = (float *)&centres->offset;
        Group x[COLUMNS_IN_REGISTERS];
        uint8x16_t label;
        Mask nearer[4];
        EACH_BELOW(shape, k) x[k] = load_next(2 + k, columns + k, GROUP);
        Group score = score_next(&centre, x, shape, &label);
        EACH_OF_FOUR(v) nearer[v] = vcltzq_f32(score.v[v]);
        uint8x16_t cell = packed_masks(nearer) & label;
        for (Group best = least_of(score, splat_group(0)); centre != end;) {
            score = score_next(&centre, x, shape, &label);
            EACH_OF_FOUR(v) nearer[v] = below(score.v[v], best.v[v]);
            cell = vbslq_u8(packed_masks(nearer), label, cell);
            if (centre == end) break; /* nothing is compared with the last */
            best = least_of(score, best);
        }
        vst1q_u8(to, cell);
    }
}

static void neon_assign(const Plan *plan, size_t start, size_t count, uint8_t *assignment) {
#define ASSIGN_GROUPS(shape) assign_groups(plan, shape, start, count, assignment)
    if (!is_usual(plan)) assign(plan, start, count, assignment);
    else BY_COUNT(plan->linear_count, COLUMNS_IN_REGISTERS, ASSIGN_GROUPS);
}

/* Each row's value, from tables of the values' first bytes, their second bytes, and so on. */
INLINE Group look_up_group(uint8x16x4_t tables, uint8x16_t cell) {
    uint8x16_t bytes[4];
    EACH_OF_FOUR(k) bytes[k] = vqtbl1q_u8(tables.val[k], cell);
    uint8x16x2_t low = vtrnq_u8(bytes[0], bytes[1]), high = vtrnq_u8(bytes[2], bytes[3]);
    uint16x8x2_t even = vtrnq_u16((uint16x8_t)low.val[0], (uint16x8_t)high.val[0]);
    uint16x8x2_t odd = vtrnq_u16((uint16x8_t)low.val[1], (uint16x8_t)high.val[1]);
    return (Group){{(Floats)even.val[0], (Floats)odd.val[0],
                    (Floats)even.val[1], (Floats)odd.val[1]}};
}

#define COMBINED(x, y) (multiply ? (x) * (y) : (x) + (y))

/* With `joint`, one table holds the combined values of every pair of cells. */
INLINE void apply_pair(const Lookup first, const Lookup second, const int joint, const int multiply,
                       size_t start, size_t count, float *rows) {
    float values[2][BYTE_TABLE_CELLS] = {0};
    if (joint) {
        for (int a = 0, pair = 0; a < first.cells; a++)
            for (int b = 0; b < second.cells; b++)
                values[0][pair++] = COMBINED(first.values[a], second.values[b]);
    } else {
        __builtin_memcpy(values[0], first.values, first.cells * sizeof(float));
        __builtin_memcpy(values[1], second.values, second.cells * sizeof(float));
    }
    const uint8x16x4_t of_a = vld4q_u8((uint8_t *)values[0]), of_b = vld4q_u8((uint8_t *)values[1]);
    const uint8_t *in_a = first.assignment + start, *in_b = second.assignment + start;
    for (float *at = rows + start; at != rows + start + count; in_a += GROUP, in_b += GROUP) {
        uint8x16_t a = vld1q_u8(in_a), b = vld1q_u8(in_b);
        Group x = look_up_group(of_a, joint ? vmlaq_u8(b, a, vdupq_n_u8(second.cells)) : a);
        Group y = look_up_group(of_b, b), r = load(0, at);
        if (!joint) EACH_OF_FOUR(v) x.v[v] = COMBINED(x.v[v], y.v[v]);
        EACH_OF_FOUR(v) r.v[v] = COMBINED(r.v[v], x.v[v]);
        store_next(0, &at, GROUP, r);
    }
}

static void neon_apply(const Lookup *first, const Lookup *second, int multiply, size_t start,
                       size_t count, float *rows) {
#define APPLY_PAIR(joint)                                                 \
    (multiply ? apply_pair(*first, *second, joint, 1, start, count, rows) \
              : apply_pair(*first, *second, joint, 0, start, count, rows))
    if (!second || first->cells > BYTE_TABLE_CELLS || second->cells > BYTE_TABLE_CELLS)
        apply(first, second, multiply, start, count, rows);
    else if (first->cells * second->cells <= BYTE_TABLE_CELLS) APPLY_PAIR(1);
    else APPLY_PAIR(0);
}

/* A row's membership is 2 or 0, since those floats differ in their top byte alone. */
INLINE void sum_groups(const uint8_t *assignment, int first, const int cells, const float *response,
                       const float *weight, size_t start, size_t count, double *sums) {
    const uint8x16_t every_cell = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    const Words to_top_byte = {0x00ffffff, 0x04ffffff, 0x08ffffff, 0x0cffffff};
    uint8x16_t top_bytes[CELLS_PER_PASS];
    Floats weights[CELLS_PER_PASS], totals[CELLS_PER_PASS];
    EACH_BELOW(cells, c) {
        top_bytes[c] = vceqq_u8(every_cell, vdupq_n_u8(first + c)) & 0x40;
        weights[c] = totals[c] = splat(0);
    }
    for (weight += start, response += start, assignment += start; count; count -= GROUP) {
        uint8x16_t cell = vld1q_u8(assignment);
        assignment += GROUP;
        Group w = load_next(0, &weight, GROUP), r = load_next(1, &response, GROUP);
        EACH_OF_FOUR(v) r.v[v] *= w.v[v];
        EACH_BELOW(cells, c) {
            uint8x16_t members = vqtbl1q_u8(top_bytes[c], cell);
            EACH_OF_FOUR(v) {
                Floats member = (Floats)vqtbl1q_u8(members, (uint8x16_t)(to_top_byte + (v << 24)));
                weights[c] = mul_add(member, w.v[v], weights[c]);
                totals[c] = mul_add(member, r.v[v], totals[c]);
            }
        }
    }
    EACH_BELOW(cells, c)
        add_totals(sums + 2 * (first + c), weights[c] * 0.5f, totals[c] * 0.5f);
}

static void neon_cell_sums(const Lookup *leaving, const Lookup *entering, int multiply,
                           float *response, const float *weight, size_t start, size_t count,
                           double *sums) {
    const int cells = entering->cells;
    if (leaving) neon_apply(leaving, entering, multiply, start, count, response);
    if (cells > BYTE_TABLE_CELLS) {
        cell_sums(NULL, entering, multiply, response, weight, start, count, sums);
        return;
    }
#define SUM_GROUPS(some) \
    sum_groups(entering->assignment, first, some, response, weight, start, count, sums)
    for (int first = 0; first < cells; first += CELLS_PER_PASS) {
        int next = cells - first < CELLS_PER_PASS ? cells - first : CELLS_PER_PASS;
        BY_COUNT(next, CELLS_PER_PASS, SUM_GROUPS);
    }
}

/* 2^(x + 1) for x <= 0, to a relative error of 4e-6. In fixed point, x is already the exponent,
 * with a straight line m = 1 + fraction(x) for a mantissa. `bend` holds 1, and then the lower
 * coefficients of 2 + 2^(m - 1) - m. It needs no floor: the last addition stops at zero. */
INLINE Group twice_two_to(const int bank, Group x, const Group *bend) {
    EACH_OF_FOUR(v) x.v[v] = (Floats)vcvtq_n_s32_f32(x.v[v], 23);
    Group m = load(2, bend), sum = splat_group(0.0136703095f);
    EACH_OF_FOUR(v) m.v[v] = choose(vdupq_n_u32(0x7fffff), x.v[v], m.v[v]);
    EACH_OF_FOUR(k) {
        Group addend = load(k % 2 ? bank : 3, bend + 1 + k);
        EACH_OF_FOUR(v) sum.v[v] = mul_add(sum.v[v], m.v[v], addend.v[v]);
        m = keep_in(2, m);
        sum = keep_in(k % 2 ? bank : 3, sum);
    }
    EACH_OF_FOUR(v) sum.v[v] = (Floats)vsqaddq_u32((Words)sum.v[v], (int32x4_t)x.v[v]);
    return sum;
}

INLINE void soften_groups(const Plan *plan, const int shape, size_t start, size_t count,
                          float *basis, size_t stride) {
    const Group bend[] = {splat_group(1), splat_group(-0.0029362402f), splat_group(0.168391221f),
                          splat_group(-0.689682037f), splat_group(2.51056024f)};
    Centre centres[MOST_PLANNED_CELLS];
    const float *columns[COLUMNS_IN_REGISTERS];
    lay_out(plan, shape, start, centres, columns);
    const size_t span = plan->cells * stride;
    for (float *first = basis + start; first != basis + start + count; first += GROUP) {
        const float *centre = (float *)&centres->offset;
        float *phi = first + stride, *end = first + span;
        Group x[COLUMNS_IN_REGISTERS];
        uint8x16_t label;
        EACH_BELOW(shape, k) x[k] = load_next(2 + k, columns + k, GROUP);
        Group score = store_next(0, &phi, stride, score_next(&centre, x, shape, &label));
        Group best = least_of(score, splat_group(0));
        while (phi != end) {
            score = store_next(0, &phi, stride, score_next(&centre, x, shape, &label));
            best = least_of(score, best);
        }

        phi = first;
        Group total = store_next(5, &phi, stride, twice_two_to(5, best, bend));
        do {
            Group power = load(0, phi);
            EACH_OF_FOUR(v) power.v[v] = best.v[v] - power.v[v];
            power = twice_two_to(4, power, bend);
            EACH_OF_FOUR(v) total.v[v] += power.v[v];
            store_next(4, &phi, stride, power);
        } while (phi != end);

        EACH_OF_FOUR(v) total.v[v] = 1.0f / total.v[v];
        phi = first;
        do {
            Group power = load(2, phi);
            EACH_OF_FOUR(v) power.v[v] *= total.v[v];
            store_next(2, &phi, stride, power);
        } while (phi != end);
    }
}

static void neon_soften(const Plan *plan, size_t start, size_t count, float *basis,
                        size_t stride) {
#define SOFTEN_GROUPS(shape) soften_groups(plan, shape, start, count, basis, stride)
    if (!is_usual(plan)) soften(plan, start, count, basis, stride);
    else BY_COUNT(plan->linear_count, COLUMNS_IN_REGISTERS, SOFTEN_GROUPS);
}

INLINE void apply_soft_groups(const float *basis, size_t stride, const int cells,
                              const float *values, size_t start, size_t count, float *rows) {
    float value[LONGEST_UNROLLED];
    const float *phi[LONGEST_UNROLLED];
    EACH_BELOW(cells, c) {
        value[c] = values[c];
        phi[c] = basis + c * stride + start;
    }
    for (float *at = rows + start; at != rows + start + count;) {
        Group sum = load_next(0, phi, GROUP);
        EACH_OF_FOUR(v) sum.v[v] *= value[0];
        EACH_BELOW(cells - 1, c) {
            Group x = load_next(1, phi + c + 1, GROUP);
            EACH_OF_FOUR(v) sum.v[v] = vfmaq_n_f32(sum.v[v], x.v[v], value[c + 1]);
        }
        Group r = load(2, at);
        EACH_OF_FOUR(v) r.v[v] += sum.v[v];
        store_next(2, &at, GROUP, r);
    }
}

static void neon_apply_soft(const float *basis, size_t stride, int cells, const float *values,
                            size_t start, size_t count, float *rows) {
#define APPLY_GROUPS(some) apply_soft_groups(basis, stride, some, values, start, count, rows)
    if (cells > LONGEST_UNROLLED) apply_soft(basis, stride, cells, values, start, count, rows);
    else BY_COUNT(cells, LONGEST_UNROLLED, APPLY_GROUPS);
}

INLINE Floats add_group_dot(Floats total, Group a, Group b) {
    EACH_OF_FOUR(v) total = mul_add(a.v[v], b.v[v], total);
    __asm__ volatile("" : "+w"(total)); /* or Clang puts them off until the banks are reloaded */
    return total;
}

/* A group's products of one cell with the response and the cells up to itself, its partners. */
INLINE void add_to_cell(const int cell, const float **weight, const float **partners, size_t step,
                         Floats *totals) {
    Group weighted = load_next(0, weight, step), x = load_next(1, partners + cell + 1, step);
    EACH_OF_FOUR(v) weighted.v[v] *= x.v[v];
    totals[cell + 1] = add_group_dot(totals[cell + 1], weighted, x);
    EACH_BELOW(cell + 1, k)
        totals[k] = add_group_dot(totals[k], weighted, load_next(1, partners + k, step));
}

/* The sums of cells `first` to `cells` - 1, in one pass. */
INLINE void sum_soft_groups(const float *basis, size_t stride, const int first, const int cells,
                            const float *response, const float *weight, size_t start, size_t count,
                            double *sums) {
    Floats totals[LONGEST_UNROLLED][LONGEST_UNROLLED] = {0};
    const float *partners[1 + LONGEST_UNROLLED] = {response + start};
    EACH_BELOW(cells, c) partners[1 + c] = basis + c * stride + start;
    for (weight += start; count; count -= GROUP) {
        EACH_BELOW(cells - 1, c) if (c >= first) add_to_cell(c, &weight, partners, 0, totals[c]);
        add_to_cell(cells - 1, &weight, partners, GROUP, totals[cells - 1]);
    }
    Floats in_order[SOFT_SUMS(LONGEST_UNROLLED)];
    EACH_BELOW(cells, c) EACH_BELOW(c + 2, k) in_order[SOFT_SUMS(c) + k] = totals[c][k];
    add_all_totals(sums + SOFT_SUMS(first), in_order + SOFT_SUMS(first),
                   SOFT_SUMS(cells) - SOFT_SUMS(first));
}

static void neon_soft_sums(const float *basis, size_t stride, int cells, const float *response,
                           const float *weight, size_t start, size_t count, double *sums) {
#define SUM_SOFT(first, cells) \
    sum_soft_groups(basis, stride, first, cells, response, weight, start, count, sums)
#define SUM_ALL(cells) SUM_SOFT(0, cells)
    if (cells > 6) soft_sums(basis, stride, cells, response, weight, start, count, sums);
    else if (cells == 6) SUM_SOFT(0, 5), SUM_SOFT(5, 6); /* five cells' sums fill the registers */
    else BY_COUNT(cells, 5, SUM_ALL);
}

/* Where the next group's rows find their entries, of 16 bytes or of one: cell after cell, and
 * within a cell by level. They go through memory, whence they come back two at a time. */
INLINE void find_places(const uint8_t *assignment, const float **codes, int levels, const int size,
                        uint32_t *at) {
    const Words to_low_byte = {0xffffff00, 0xffffff04, 0xffffff08, 0xffffff0c};
    uint8x16_t cell = vld1q_u8(assignment);
    Group place = load_next(2, codes, GROUP);
    EACH_OF_FOUR(v) {
        Words wide = (Words)vqtbl1q_u8(cell, (uint8x16_t)(to_low_byte + v));
        Words level = size == 16 ? vcvtq_n_u32_f32(place.v[v], 4) : vcvtq_u32_f32(place.v[v]);
        place.v[v] = (Floats)vmlaq_n_u32(level, wide, size * levels);
    }
    float *to = (float *)at;
    store_next(2, &to, 0, place);
}

INLINE void apply_places(const Lookup component, const float *codes, int levels, const int multiply,
                         size_t start, size_t count, float *rows) {
    const uint8_t *assignment = component.assignment + start;
    codes += start;
    for (float *at = rows + start; at != rows + start + count; assignment += GROUP) {
        uint32_t places[GROUP];
        find_places(assignment, &codes, levels, 1, places);
        Group r = load(3, at);
        EACH_OF_FOUR(v) {
            const uint32_t *place = places + v * LANES;
            Floats x = gather(component.values, (Words){place[0], place[1], place[2], place[3]});
            r.v[v] = COMBINED(r.v[v], x);
        }
        store_next(3, &at, GROUP, r);
    }
}

static void neon_apply_grouped(const Lookup *component, const float *codes, int levels,
                               int multiply, size_t start, size_t count, float *rows) {
    if (multiply) apply_places(*component, codes, levels, 1, start, count, rows);
    else apply_places(*component, codes, levels, 0, start, count, rows);
}

static void neon_grouped_sums(const uint8_t *assignment, const float *codes, int levels,
                              const float *response, const float *weight, size_t start,
                              size_t count, double *sums, size_t bank_stride) {
    char *banks[LANES];
    UNROLLED for (int lane = 0; lane < LANES; lane++) {
        banks[lane] = (char *)(sums + lane * bank_stride);
        __asm__("" : "+r"(banks[lane])); /* or each row would work it out again */
    }
    assignment += start, codes += start, response += start, weight += start;
    for (const float *end = weight + count; weight != end; assignment += GROUP) {
        uint32_t places[GROUP];
        find_places(assignment, &codes, levels, 16, places);
        Group w = load_next(3, &weight, GROUP), r = load_next(4, &response, GROUP);
        EACH_OF_FOUR(v) {
            Doubles wide[2] = {vcvt_f64_f32(vget_low_f32(w.v[v])), vcvt_high_f64_f32(w.v[v])};
            float32x4x2_t one_and_r = vzipq_f32(splat(1), r.v[v]);
            uint32_t place[LANES]; /* read before any store, so that the loads pair */
            EACH_OF_FOUR(lane) place[lane] = places[v * LANES + lane];
            EACH_OF_FOUR(lane) {
                float32x4_t two_rows = one_and_r.val[lane / 2];
                Doubles x = lane % 2 ? vcvt_high_f64_f32(two_rows)
                                     : vcvt_f64_f32(vget_low_f32(two_rows));
                double *sum = (double *)(banks[lane] + place[lane]);
                vst1q_f64(sum, vfmaq_n_f64(vld1q_f64(sum), x, wide[lane / 2][lane % 2]));
            }
        }
    }
}
