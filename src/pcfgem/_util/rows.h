/* The perceptron's innermost loop, which compilers do not vectorise on their own. */
#ifndef PCFGEM_ROWS_H
#define PCFGEM_ROWS_H

#include <string.h>

/* The scores that stay in registers while the rows are added. */
#define LANES 16

#ifdef __GNUC__
#define prefetch __builtin_prefetch
typedef float Vector __attribute__((vector_size(16)));
#else
#define prefetch(address) ((void)(address))
typedef float Vector;
#endif

#define N_VECTORS (LANES * sizeof(float) / sizeof(Vector))

/* Add the rows to the scores. This reads up to LANES beyond each row's end. */
static inline void add_rows(float *scores, const float **rows, int n_rows, int size) {
    for (int begin = 0; begin < size; begin += LANES) {
        Vector sums[N_VECTORS] = {0}, part;
        float totals[LANES];
        for (int i = 0; i < n_rows; i++) {
            prefetch(rows[i] + begin + LANES);
            for (size_t k = 0; k < N_VECTORS; k++) {
                memcpy(&part, (const char *)(rows[i] + begin) + k * sizeof(part), sizeof(part));
                sums[k] += part;
            }
        }
        memcpy(totals, sums, sizeof(totals));
        for (int k = 0; k < LANES && begin + k < size; k++) scores[begin + k] += totals[k];
    }
}

#endif
