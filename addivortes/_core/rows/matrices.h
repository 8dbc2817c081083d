/* Kernels for symmetric float64 matrices, of which the upper triangle is kept. */

#define DOUBLE_LANES (LANES / 2)
#define TILE_ROWS 4 /* by three vectors: twelve sums, which sixteen registers hold */
#define TILE_COLUMNS (3 * DOUBLE_LANES)

INLINE Doubles load_doubles(const double *x) {
    Doubles loaded;
    __builtin_memcpy(&loaded, x, sizeof(loaded));
    return loaded;
}
INLINE void store_doubles(double *x, Doubles stored) {
    __builtin_memcpy(x, &stored, sizeof(stored));
}
INLINE Doubles splat_double(double x) { return x - (Doubles){0}; }

static TARGET void add_products(const double *lines, int count, int size, size_t stride,
                                double *matrix) {
    for (int j = 0; j < size; j += TILE_COLUMNS) {
        for (int i = 0; i < j + TILE_COLUMNS && i < size; i += TILE_ROWS) {
            Doubles sums[TILE_ROWS][3], across[3];
            double *tile = matrix + i * stride + j;
            UNROLLED for (int a = 0; a < TILE_ROWS; a++) {
                UNROLLED for (int b = 0; b < 3; b++)
                    sums[a][b] = load_doubles(tile + a * stride + b * DOUBLE_LANES);
            }
            for (const double *line = lines; line < lines + count * stride; line += stride) {
                UNROLLED for (int b = 0; b < 3; b++)
                    across[b] = load_doubles(line + j + b * DOUBLE_LANES);
                UNROLLED for (int a = 0; a < TILE_ROWS; a++) {
                    UNROLLED for (int b = 0; b < 3; b++)
                        sums[a][b] = wide_mul_add(splat_double(line[i + a]), across[b], sums[a][b]);
                }
            }
            UNROLLED for (int a = 0; a < TILE_ROWS; a++) {
                UNROLLED for (int b = 0; b < 3; b++)
                    store_doubles(tile + a * stride + b * DOUBLE_LANES, sums[a][b]);
            }
        }
    }
}

static TARGET void eliminate(double *matrix, int count, int size, size_t stride) {
    for (int k = 0; k < count; k++) {
        const double *pivots = matrix + k * stride, inverse = -1 / pivots[k];
        for (int i = k + 1; i < size; i++) {
            double *line = matrix + i * stride;
            Doubles factor = splat_double(pivots[i] * inverse);
            for (int j = i - i % DOUBLE_LANES; j < size; j += DOUBLE_LANES) {
                Doubles before = load_doubles(line + j);
                store_doubles(line + j, wide_mul_add(factor, load_doubles(pivots + j), before));
            }
        }
    }
}
