/* Both passes for a dense grammar, which ../dense.py describes. */

/* Rows of pairs that are worked on at once; AVX2 has the registers for no more. */
#define ROWS 4

/* Spans of one width, as many as one matrix product takes. */
typedef struct {
    ptrdiff_t width;
    ptrdiff_t n_spans;
    ptrdiff_t starts[MAX_TILE_SPANS];
} Tile;

/* Does the span stay within its sentence, and cross no bracket? */
static inline int is_allowed(const Batch *batch, ptrdiff_t start, ptrdiff_t width) {
    return width <= batch->widest_from[start] && width <= batch->widest_to[start + width - 1];
}

/* List the widths of a span's left part that leave both parts allowed, and count them. */
static inline ptrdiff_t find_splits(const Batch *batch, ptrdiff_t start, ptrdiff_t width) {
    ptrdiff_t n_splits = 0;
    for (int32_t split = 1; split < width; split++)
        if (is_allowed(batch, start, split) && is_allowed(batch, start + split, width - split))
            batch->splits[n_splits++] = split;
    return n_splits;
}

/* Move on to the next spans of the tile's width, and say whether there are any. */
static int next_tile(const Batch *batch, Tile *tile) {
    ptrdiff_t start = tile->n_spans ? tile->starts[tile->n_spans - 1] + 1 : 0;
    tile->n_spans = 0;
    for (; start < batch->n_positions && tile->n_spans < batch->tile_spans; start++)
        if (is_allowed(batch, start, tile->width)) tile->starts[tile->n_spans++] = start;
    return tile->n_spans && !*batch->cancelled;
}

/* Where the chart keeps the symbols of one span. */
static inline ptrdiff_t cell(const Batch *batch, ptrdiff_t start, ptrdiff_t width) {
    return ((width - 1) * batch->n_positions + start) * batch->n_symbols;
}

/* product = a b, where a is m by k, or the transpose of what is stored, and b is k by n. */
static void multiply(const Batch *batch, const double *a, int transposed, const double *b,
                     double *product, intptr_t m, intptr_t k, intptr_t n) {
    const intptr_t unit = sizeof(double);
    char *arrays[] = {(char *)a, (char *)b, (char *)product};
    intptr_t sizes[] = {1, m, k, n};
    intptr_t a_row = transposed ? unit : k * unit, a_column = transposed ? m * unit : unit;
    intptr_t strides[] = {0, 0, 0, a_row, a_column, n * unit, unit, n * unit, unit};
    batch->matmul(arrays, sizes, strides, batch->matmul_data);
}

/* pairs[b][c] = the sum over the span's splits of left[b] * right[c] */
static void pair_up(const Batch batch, ptrdiff_t start, ptrdiff_t width, double *pairs) {
    const ptrdiff_t n = batch.n_symbols, n_splits = find_splits(&batch, start, width);
    for (ptrdiff_t b = 0; b < n; b += ROWS) {
        for (ptrdiff_t c = 0; c < n; c += LANES) {
            Block sums[ROWS];
            for (int row = 0; row < ROWS; row++) sums[row] = block_zero();
            for (ptrdiff_t i = 0; i < n_splits; i++) {
                const ptrdiff_t split = batch.splits[i];
                const double *left = batch.values + cell(&batch, start, split) + b;
                const double *right = batch.values + cell(&batch, start + split, width - split) + c;
                for (int row = 0; row < ROWS; row++)
                    sums[row] = block_fma(block_of(left[row]), block_load(right), sums[row]);
            }
            for (int row = 0; row < ROWS; row++) block_store(pairs + (b + row) * n + c, sums[row]);
        }
    }
}

/* Pass the adjoints of a span's pairs on to its parts. */
static void unpair(const Batch batch, ptrdiff_t start, ptrdiff_t width, const double *pairs) {
    const ptrdiff_t n = batch.n_symbols, n_splits = find_splits(&batch, start, width);
    for (ptrdiff_t i = 0; i < n_splits; i++) {
        const ptrdiff_t split = batch.splits[i];
        const ptrdiff_t left = cell(&batch, start, split);
        const ptrdiff_t right = cell(&batch, start + split, width - split);
        for (ptrdiff_t b = 0; b < n; b += ROWS) {
            Block lefts[ROWS], sums[ROWS];
            for (int row = 0; row < ROWS; row++) {
                lefts[row] = block_of(batch.values[left + b + row]);
                sums[row] = block_zero();
            }
            for (ptrdiff_t c = 0; c < n; c += LANES) {
                Block rights = block_load(batch.values + right + c);
                Block right_adjoint = block_load(batch.adjoints + right + c);
                for (int row = 0; row < ROWS; row++) {
                    Block pair = block_load(pairs + (b + row) * n + c);
                    sums[row] = block_fma(pair, rights, sums[row]);
                    right_adjoint = block_fma(pair, lefts[row], right_adjoint);
                }
                block_store(batch.adjoints + right + c, right_adjoint);
            }
            for (int row = 0; row < ROWS; row++)
                batch.adjoints[left + b + row] += block_sum(sums[row]);
        }
    }
}

static void dense_inside(const Batch *batch, const double *transposed_weights) {
    const ptrdiff_t n_pairs = batch->n_symbols * batch->n_symbols, n_parents = batch->n_parents;
    double *pairs = batch->scratch, *parents = pairs + batch->tile_spans * n_pairs;
    for (Tile tile = {.width = 2}; tile.width <= batch->longest; tile.width++) {
        while (next_tile(batch, &tile)) {
            for (ptrdiff_t i = 0; i < tile.n_spans; i++)
                pair_up(*batch, tile.starts[i], tile.width, pairs + i * n_pairs);
            multiply(batch, pairs, 0, transposed_weights, parents, tile.n_spans, n_pairs,
                     n_parents);
            for (ptrdiff_t i = 0; i < tile.n_spans; i++)
                memcpy(batch->values + cell(batch, tile.starts[i], tile.width),
                       parents + i * n_parents, (size_t)n_parents * sizeof(double));
        }
    }
}

/* The pairs are computed a second time, which costs less than keeping them. */
static void dense_outside(const Batch *batch, const double *weights, double *derivatives) {
    const ptrdiff_t n_pairs = batch->n_symbols * batch->n_symbols, n_parents = batch->n_parents;
    double *pairs = batch->scratch, *of_tile = pairs + batch->tile_spans * n_pairs;
    double *parents = of_tile + n_parents * n_pairs;
    for (Tile tile = {.width = batch->longest}; tile.width >= 2; tile.width--) {
        while (next_tile(batch, &tile)) {
            for (ptrdiff_t i = 0; i < tile.n_spans; i++) {
                pair_up(*batch, tile.starts[i], tile.width, pairs + i * n_pairs);
                memcpy(parents + i * n_parents,
                       batch->adjoints + cell(batch, tile.starts[i], tile.width),
                       (size_t)n_parents * sizeof(double));
            }
            multiply(batch, parents, 1, pairs, of_tile, n_parents, tile.n_spans, n_pairs);
            for (ptrdiff_t i = 0; i < n_parents * n_pairs; i++) derivatives[i] += of_tile[i];
            multiply(batch, parents, 0, weights, pairs, tile.n_spans, n_parents, n_pairs);
            for (ptrdiff_t i = 0; i < tile.n_spans; i++)
                unpair(*batch, tile.starts[i], tile.width, pairs + i * n_pairs);
        }
    }
}
