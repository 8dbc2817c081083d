/* What the breaks of a piecewise-linear h add to the moments of h(f + s e). Lanes hold breaks. */

typedef int64_t Longs __attribute__((vector_size(sizeof(Doubles))));

#define BREAKS_AT_ONCE 32

INLINE Doubles where(Longs mask, Doubles x) { return (Doubles)((Longs)x & mask); }

INLINE Doubles picked(const double *table, const int64_t *at) {
#if DOUBLE_LANES == 2
    return (Doubles){table[at[0]], table[at[1]]};
#elif DOUBLE_LANES == 4
    return (Doubles){table[at[0]], table[at[1]], table[at[2]], table[at[3]]};
#else
    return (Doubles){table[at[0]], table[at[1]], table[at[2]], table[at[3]],
                     table[at[4]], table[at[5]], table[at[6]], table[at[7]]};
#endif
}

/* The weighted sum of a table's cubics. In a loop of its own, the processor can overlap steps. */
INLINE double sum_cubics(const double *table, const int64_t *nodes, const double *offsets,
                         const double *weights, int count) {
    Doubles total = {0};
    for (int k = 0; k < count; k += DOUBLE_LANES) {
        Doubles offset = load_doubles(offsets + k), c[4];
        EACH_OF_FOUR(power) c[power] = picked(table + power, nodes + k);
        Doubles cubic = wide_mul_add(wide_mul_add(c[3], offset, c[2]), offset * offset,
                                     wide_mul_add(c[1], offset, c[0]));
        total = wide_mul_add(cubic, load_doubles(weights + k), total);
    }
    double sum = 0;
    UNROLLED for (int lane = 0; lane < DOUBLE_LANES; lane++) sum += total[lane];
    return sum;
}

INLINE void sum_breaks(const Breaks *h, const Latent *row, const int with_squares, double *sums) {
    const double f = row->f, s = row->sd, centre = row->centre, top = row->top;
    const double least = f - h->reach * s, most = f + h->reach * s < top ? f + h->reach * s : top;
    const Longs sign_bit = (Longs)(-1.0 * (Doubles){0});
    /* For each table, the weights in the first moment and in the second. */
    double offsets[BREAKS_AT_ONCE], weights[3][2][BREAKS_AT_ONCE];
    int64_t nodes[BREAKS_AT_ONCE];
    int first = 0;
    sums[0] = sums[1] = 0;
    while (h->at[first + DOUBLE_LANES - 1] < least) first += DOUBLE_LANES;
    for (int k; first < h->count && h->at[first] <= most; first += k) {
        const double *at = h->at + first, *slopes = h->slopes + first;
        const int count = h->count - first < BREAKS_AT_ONCE ? h->count - first : BREAKS_AT_ONCE;
        for (k = 0; k < count && at[k] <= most; k += DOUBLE_LANES) {
            const Doubles z = load_doubles(at + k), apart = (Doubles)((Longs)(z - f) & ~sign_bit);
            const Longs is_near = (Longs)(z >= least) & (Longs)(z <= most);
            const Longs side = (Longs)(z < (f < top ? f : top)) & sign_bit;
            /* Adding 1.5 x 2^52 leaves a number's nearest whole one in its last bits. */
            const Doubles position = where(is_near, TAIL_NODES * apart / (apart + TAIL_SCALE * s));
            const Doubles rounded = position - 0.5 + 0x1.8p52;
            store_doubles(offsets + k, position - (rounded - 0x1.8p52));
            const Longs starts = ((Longs)rounded & (TAIL_NODES - 1)) << 2;
            __builtin_memcpy(nodes + k, &starts, sizeof(starts));
            const Doubles low = load_doubles(h->below + first + k);
            const Doubles high = load_doubles(h->above + first + k);
            const Doubles before = s * load_doubles(slopes + k);
            const Doubles after = s * load_doubles(slopes + 1 + k);
            const Doubles step = (Doubles)((Longs)(high - low) ^ side);
            store_doubles(weights[0][0] + k, where(is_near, step));
            store_doubles(weights[1][0] + k, where(is_near, after - before));
            if (!with_squares) continue;
            const Doubles turn = (Doubles)((Longs)(after * after - before * before) ^ side);
            const Doubles cross = (high - centre) * after - (low - centre) * before;
            const Doubles both = (high - centre) + (low - centre);
            store_doubles(weights[0][1] + k, where(is_near, step * both));
            store_doubles(weights[1][1] + k, where(is_near, 2.0 * cross));
            store_doubles(weights[2][1] + k, where(is_near, turn));
        }
        const int steps = h->steps_end - first < k ? h->steps_end - first : k;
        const int flat = h->bends_start > first ? (h->bends_start - first) & -DOUBLE_LANES : 0;
        UNROLLED for (int moment = 0; moment <= with_squares; moment++) {
            sums[moment] += sum_cubics(h->table, nodes, offsets, weights[0][moment], steps);
            for (int power = 1; power <= 1 + moment && flat < k; power++)
                sums[moment] += sum_cubics(h->table + 4 * TAIL_NODES * power, nodes + flat,
                                           offsets + flat, weights[power][moment] + flat, k - flat);
        }
    }
}

static TARGET void break_sums(const Breaks *h, const Latent *row, int with_squares, double *sums) {
    if (with_squares) sum_breaks(h, row, 1, sums);
    else sum_breaks(h, row, 0, sums);
}
