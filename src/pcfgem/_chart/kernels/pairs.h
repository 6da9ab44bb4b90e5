/* The split loops of a dense grammar. Its rules are applied by BLAS: see ../dense.py. */

/* Rows of pairs that are worked on at once; AVX2 has the registers for no more. */
#define ROWS 4

/* Where a dense chart keeps the symbols of one span. */
static inline ptrdiff_t cell(const Spans *spans, ptrdiff_t start, ptrdiff_t width) {
    return ((width - 1) * spans->n_positions + start) * spans->n_symbols;
}

static void multiply_pairs(const Spans *shared, double *pairs) {
    const Spans spans = *shared;
    const ptrdiff_t n = spans.n_symbols;
    for (ptrdiff_t span = 0; span < spans.n_spans; span++, pairs += n * n) {
        const ptrdiff_t start = (ptrdiff_t)spans.starts[span];
        for (ptrdiff_t b = 0; b < n; b += ROWS) {
            for (ptrdiff_t c = 0; c < n; c += LANES) {
                Block sums[ROWS];
                for (int row = 0; row < ROWS; row++) sums[row] = block_zero();
                for (ptrdiff_t split = 1; split < spans.width; split++) {
                    const double *left = spans.values + cell(&spans, start, split) + b;
                    Block right = block_load(
                        spans.values + cell(&spans, start + split, spans.width - split) + c);
                    for (int row = 0; row < ROWS; row++)
                        sums[row] = block_fma(block_of(left[row]), right, sums[row]);
                }
                for (int row = 0; row < ROWS; row++)
                    block_store(pairs + (b + row) * n + c, sums[row]);
            }
        }
    }
}

static void divide_pairs(const Spans *shared, const double *pair_adjoints, double *adjoints) {
    const Spans spans = *shared;
    const ptrdiff_t n = spans.n_symbols;
    for (ptrdiff_t span = 0; span < spans.n_spans; span++, pair_adjoints += n * n) {
        const ptrdiff_t start = (ptrdiff_t)spans.starts[span];
        for (ptrdiff_t split = 1; split < spans.width; split++) {
            const ptrdiff_t left = cell(&spans, start, split);
            const ptrdiff_t right = cell(&spans, start + split, spans.width - split);
            for (ptrdiff_t b = 0; b < n; b += ROWS) {
                Block lefts[ROWS], sums[ROWS];
                for (int row = 0; row < ROWS; row++) {
                    lefts[row] = block_of(spans.values[left + b + row]);
                    sums[row] = block_zero();
                }
                for (ptrdiff_t c = 0; c < n; c += LANES) {
                    Block rights = block_load(spans.values + right + c);
                    Block right_adjoint = block_load(adjoints + right + c);
                    for (int row = 0; row < ROWS; row++) {
                        Block pair = block_load(pair_adjoints + (b + row) * n + c);
                        sums[row] = block_fma(pair, rights, sums[row]);
                        right_adjoint = block_fma(pair, lefts[row], right_adjoint);
                    }
                    block_store(adjoints + right + c, right_adjoint);
                }
                for (int row = 0; row < ROWS; row++) adjoints[left + b + row] += block_sum(sums[row]);
            }
        }
    }
}
