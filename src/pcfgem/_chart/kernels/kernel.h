/* The kernels: one algorithm, compiled for each instruction set and once for wide numbers. */
#ifndef PCFGEM_KERNEL_H
#define PCFGEM_KERNEL_H

#include <stddef.h>

#include "program.h"

#if defined(__x86_64__) || defined(_M_X64)
#define PCFGEM_X86 1
#endif

/* The numbers in a block, which is the unit of all vector work. */
#define LANES 8

typedef struct {
    const Program *program;
    const int32_t *tokens;
    int length;
    void *memory;                  /* at least chart_bytes, which the kernel aligns */
    const volatile int *cancelled; /* once it is set, the kernel hurries out with no result */
} Parse;

/* All spans of one width in a dense chart, which is indexed [width - 1][start][symbol]. */
typedef struct {
    const double *values;
    ptrdiff_t n_positions;
    ptrdiff_t n_symbols; /* a multiple of LANES */
    ptrdiff_t width;
    const int64_t *starts;
    ptrdiff_t n_spans;
} Spans;

typedef struct {
    size_t (*chart_bytes)(Shape shape, int length);
    /* Fill the chart, and return the probability of the sentence times its words' scales. */
    Wide (*inside)(const Parse *parse);
    /* After `inside` has returned `total`, add the sentence's expected counts to `counts`. */
    void (*outside)(const Parse *parse, Wide total, double *counts);
    /* pairs[span][b][c] = sum over the splits of left[b] * right[c] */
    void (*multiply_pairs)(const Spans *spans, double *pairs);
    /* Pass the adjoints of those pairs on to the chart's adjoints. */
    void (*divide_pairs)(const Spans *spans, const double *pair_adjoints, double *adjoints);
} Kernel;

extern const Kernel wide_kernel; /* It has no dense functions. */

/* Return the kernel for "avx512", "avx2" or "baseline", or NULL if this processor lacks it. */
const Kernel *find_kernel(const char *name);

/* Turn subnormal results into zero on this thread; they are very slow on x86. */
unsigned flush_subnormals(void);
void restore_subnormals(unsigned mode);

#endif
