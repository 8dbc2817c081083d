/* Runs each row kernel once for each shape, between calls of `mark`, and prints which it ran. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

enum { FEWEST_CELLS = 3, MOST_CELLS = 6, LEVELS = 50 };
enum { STRIDE = ROWS + ROW_PADDING, BANK = 2 * MOST_CELLS * LEVELS };

static _Alignas(64) float x[3][ROWS], response[ROWS], weight[ROWS], codes[ROWS];
static _Alignas(64) float shares[MOST_CELLS * STRIDE], values[MOST_CELLS * LEVELS];
static _Alignas(64) uint8_t assignment[ROWS], all_in_first[ROWS];
static _Alignas(64) double sums[4 * BANK];

__attribute__((noinline)) void mark(void) { __asm__ volatile("" ::: "memory"); }

#define COUNT(label, call) (mark(), kernels->call, mark(), puts(label))

static void fill(float *numbers, int count) {
    for (int k = 0; k < count; k++) numbers[k] = 0.5f + k * 37 % 101 / 101.0f;
}

static void run_kernels(const Kernels *kernels, int cells, int columns) {
    float offsets[MOST_CELLS] = {0}, slopes[3 * MOST_CELLS] = {0};
    fill(offsets + 1, cells - 1);
    fill(slopes + columns, (cells - 1) * columns);
    const Plan plan = {cells, columns, 0, (const float *[]){x[0], x[1], x[2]}, offsets, slopes};
    const Lookup member = {cells, values, assignment};
    COUNT("assign", assign(&plan, 0, ROWS, assignment));
    COUNT("cell_sums", cell_sums[0](NULL, &member, 0, response, weight, 0, ROWS, sums));
    for (int others = FEWEST_CELLS; others <= MOST_CELLS; others++) {
        const Lookup other = {others, values, all_in_first};
        COUNT("cell_sums, changing members",
              cell_sums[0](&other, &member, 0, response, weight, 0, ROWS, sums));
        COUNT("apply", apply(&other, &member, 0, 0, ROWS, response));
    }
    COUNT("cell_sums, float64", cell_sums[1](NULL, &member, 0, response, weight, 0, ROWS, sums));
    COUNT("soften", soften(&plan, 0, ROWS, shares, STRIDE));
    COUNT("apply_soft", apply_soft(shares, STRIDE, cells, values, 0, ROWS, response));
    COUNT("soft_sums", soft_sums[0](shares, STRIDE, cells, response, weight, 0, ROWS, sums));
    COUNT("soft_sums, float64",
          soft_sums[1](shares, STRIDE, cells, response, weight, 0, ROWS, sums));
    COUNT("apply_grouped", apply_grouped(&member, codes, LEVELS, 0, 0, ROWS, response));
    COUNT("grouped_sums",
          grouped_sums(assignment, codes, LEVELS, response, weight, 0, ROWS, sums, BANK));
}

int main(int count, char **arguments) {
    const Kernels *kernels = strcmp(arguments[1], "neon") ? portable_kernels() : neon_kernels();
    for (int k = 0; k < 3; k++) fill(x[k], ROWS);
    fill(weight, ROWS);
    fill(values, MOST_CELLS * LEVELS);
    for (int row = 0; row < ROWS; row++) codes[row] = row * 7 % LEVELS;
    for (int cells = FEWEST_CELLS; cells <= MOST_CELLS; cells++)
        for (int columns = 2; columns <= 3; columns++) run_kernels(kernels, cells, columns);
}
