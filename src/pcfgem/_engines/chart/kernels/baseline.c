/* The kernel for any processor. */
#include "kernel.h"

#include "doubles.h"
#include "plain_blocks.h"

/* Turn a square of LANES blocks over. `row` is the stride on both sides. */
static inline void transpose_blocks(double *to, const double *from, ptrdiff_t row) {
    for (int i = 0; i < LANES; i++)
        for (int j = 0; j < LANES; j++) to[j * row + i] = from[i * row + j];
}

#define SUM_ROWS 2
#define SUM_BLOCKS 1
#define KERNEL baseline_kernel
#define SHORT_KERNEL baseline_short_kernel
#define BEST_KERNEL baseline_best_scores

#include "entries.h"
