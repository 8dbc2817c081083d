/* A Euclidean tessellation at one row, with its cells in the lanes. Laying out a plan would cost
 * several times as much. The arithmetic is that of the planner and the other kernels, to the bit. */

/* So many columns are always worked out, since a branch would often be mispredicted. */
#define USUAL_COLUMNS 2

typedef struct {
    Floats x, slopes, offsets;
} Axis;

/* A slot past the last adds nothing. */
INLINE Axis axis_of(const Structure *shape, const Place *row, int slot, Words starts) {
    const int is_used = slot < shape->dimensions;
    const float *centres = shape->centres + slot * is_used;
    const Place *place = row + shape->columns[slot * is_used];
    const Floats least = splat(place->least), greatest = splat(place->greatest);
    Floats first = lesser(greater(splat(centres[0]), least), greatest);
    Floats own = lesser(greater(gather(centres, starts), least), greatest);
    Floats slopes = shape->scale * is_used * (first - own);
    return (Axis){splat(place->value), slopes, 0.5f * slopes * (first + own)};
}

/* The lanes past the last cell repeat it. */
INLINE Floats score_cells(const Structure *shape, const Place *row, int first) {
    Words cell;
    UNROLLED for (int lane = 0; lane < LANES; lane++) cell[lane] = lane;
    cell += (uint32_t)first;
    const Words is_past = (Words)(cell >= (uint32_t)shape->cells);
    cell = (cell & ~is_past) | ((uint32_t)(shape->cells - 1) & is_past);
    const Words starts = cell * (uint32_t)shape->dimensions;
    Floats score = splat(0);
    Axis usual[USUAL_COLUMNS];
    UNROLLED for (int k = 0; k < USUAL_COLUMNS; k++) {
        usual[k] = axis_of(shape, row, k, starts);
        score -= usual[k].offsets;
    }
    for (int k = USUAL_COLUMNS; k < shape->dimensions; k++)
        score -= axis_of(shape, row, k, starts).offsets;
    UNROLLED for (int k = 0; k < USUAL_COLUMNS; k++)
        score = mul_add(usual[k].x, usual[k].slopes, score);
    for (int k = USUAL_COLUMNS; k < shape->dimensions; k++) {
        Axis axis = axis_of(shape, row, k, starts);
        score = mul_add(axis.x, axis.slopes, score);
    }
    return score;
}

static TARGET int cell_at_row(const Structure *shape, const Place *row) {
    /* The first cell scores 0. A key orders the negative scores, then the cells, with no branch. */
    int64_t best = 0;
    for (int first = 0; first < shape->cells; first += LANES) {
        Words bits = (Words)lesser(score_cells(shape, row, first), splat(0)) & 0x7fffffff;
        UNROLLED for (int lane = 0; lane < LANES; lane++) {
            int64_t key = first + lane - ((int64_t)bits[lane] << 32);
            best = key < best ? key : best;
        }
    }
    return (int)(best & 0xffff);
}

static TARGET float soft_at_row(const Structure *shape, const Place *row, const float *values) {
    Floats basis[(UINT8_MAX + 1) / LANES], least = splat(0), sum = splat(0);
    const int vectors = (shape->cells + LANES - 1) / LANES;
    float best = 0, total = 0;
    for (int v = 0; v < vectors; v++) {
        basis[v] = score_cells(shape, row, v * LANES);
        least = lesser(basis[v], least);
    }
    UNROLLED for (int lane = 0; lane < LANES; lane++) best = least[lane] < best ? least[lane] : best;
    for (int v = 0; v < vectors; v++) {
        Floats powers[4] = {best - basis[v]};
        raise_two(powers);
        basis[v] = powers[0];
    }
    const float *phi = (const float *)basis;
    for (int c = 0; c < shape->cells; c++) total += phi[c];
    total = 1.0f / total;
    for (int c = 0; c < shape->cells; c++)
        sum = mul_add(splat(phi[c] * total), splat(values[c]), sum);
    return sum[0];
}
