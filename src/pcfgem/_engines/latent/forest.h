/* Inside, outside and counts over a forest's edges, for one instruction set. */

typedef float NAME(Floats) VECTOR;
#define Floats NAME(Floats)
enum { NAME(LANES) = sizeof(Floats) / sizeof(float) };
#define LANES NAME(LANES)
#define AT(numbers) (*(Floats *)(numbers))

TARGET static inline float NAME(total)(const Floats *vector) {
    float lanes[LANES];
    memcpy(lanes, vector, sizeof lanes);
    for (ptrdiff_t half = LANES / 2; half; half /= 2)
        for (ptrdiff_t i = 0; i < half; i++) lanes[i] += lanes[i + half];
    return lanes[0];
}

/* out[i] += the dot product of row i and the vector. Four rows share each load of the vector. */
TARGET static inline void NAME(add_dots)(float *out, const float *rows, ptrdiff_t n_rows,
                                         ptrdiff_t stride, const float *vector, ptrdiff_t n) {
    ptrdiff_t row = 0;
    for (; row + 4 <= n_rows; row += 4) {
        Floats sums[4] = {0};
        for (ptrdiff_t i = 0; i < n; i += LANES)
            for (int k = 0; k < 4; k++)
                sums[k] += AT(rows + (row + k) * stride + i) * AT(vector + i);
        for (int k = 0; k < 4; k++) out[row + k] += NAME(total)(sums + k);
    }
    for (; row < n_rows; row++) {
        Floats sum = {0};
        for (ptrdiff_t i = 0; i < n; i += LANES)
            sum += AT(rows + row * stride + i) * AT(vector + i);
        out[row] += NAME(total)(&sum);
    }
}

/* Set `pairs` to the outer product of an edge's children, or add that. */
TARGET static inline void NAME(pair_up)(const Forest *forest, const Edge *edge, Shape shape,
                                        float scale, int adds, float *pairs) {
    const float *left = forest->values + edge->left * forest->room;
    const float *right = forest->values + edge->right * forest->room;
    for (ptrdiff_t c = 0; c < shape.n_right; c += LANES) {
        const Floats scaled = scale * AT(right + c);
        for (ptrdiff_t b = 0; b < shape.n_left; b++) {
            float *out = pairs + b * shape.n_right + c;
            AT(out) = adds ? AT(out) + left[b] * scaled : left[b] * scaled;
        }
    }
}

/* A rule's edges differ in their split, and are summed before they meet its weights. */
TARGET static void NAME(inside)(const Forest *forest, ptrdiff_t begin, ptrdiff_t end,
                                float *pairs) {
    const Edge *edge = forest->edges + begin, *stop = edge;
    while (edge < forest->edges + end && !*forest->cancelled) {
        const int32_t parent = edge->parent, n = forest->shapes[edge->rule].n_parent;
        int largest = IMPOSSIBLE;
        for (; stop < forest->edges + end && stop->parent == parent; stop++) {
            const int sum = forest->exponents[stop->left] + forest->exponents[stop->right];
            if (sum > largest) largest = sum;
        }
        if (largest < IMPOSSIBLE / 2) largest = 0;
        float *values = forest->values + parent * forest->room;
        for (ptrdiff_t a = 0; a < n; a += 8) memset(values + a, 0, 8 * sizeof(float));
        while (edge < stop) {
            const int32_t rule = edge->rule;
            const Shape shape = forest->shapes[rule];
            const float *weights = forest->weights + shape.offset;
            int n_splits = 0;
            for (; edge < stop && edge->rule == rule; edge++) {
                const float scale = scale_of(forest, edge, largest);
                const float *child = forest->values + edge->right * forest->room;
                if (scale && shape.n_right)
                    NAME(pair_up)(forest, edge, shape, scale, n_splits++, pairs);
                else if (scale)
                    for (ptrdiff_t a = 0; a < n; a++)
                        values[a] += scale * weights[a * shape.stride] * child[a];
            }
            if (n_splits)
                NAME(add_dots)(values, weights, n, shape.stride, pairs,
                               shape.n_left * shape.n_right);
        }
        forest->exponents[parent] = rescale(values, n, largest);
    }
}

/* Set `pairs` to the adjoints of the children's pairs of states. Say whether there are any. */
TARGET static inline int NAME(pass_down)(const Forest *forest, const Edge *edge, float *pairs) {
    const Shape shape = forest->shapes[edge->rule];
    const float *values = forest->values + edge->parent * forest->room;
    const float *adjoints = forest->adjoints + edge->parent * forest->room;
    int n_rows = 0;
    for (ptrdiff_t a = 0; a < shape.n_parent; a++) {
        const float adjoint = adjoints[a], *row = forest->weights + shape.offset + a * shape.stride;
        if (!(adjoint * values[a] > forest->negligible)) continue;
        for (ptrdiff_t i = 0; i < shape.n_left * shape.n_right; i += LANES)
            AT(pairs + i) = n_rows ? AT(pairs + i) + adjoint * AT(row + i) : adjoint * AT(row + i);
        n_rows++;
    }
    return n_rows;
}

/* These two add to the children's adjoints, and return the edge's posterior. */
TARGET static inline float NAME(to_both_children)(const Forest *forest, const Edge *edge,
                                                  float scale, const float *pairs) {
    const Shape shape = forest->shapes[edge->rule];
    const ptrdiff_t left = edge->left * forest->room, right = edge->right * forest->room;
    Floats posterior = {0};
    for (ptrdiff_t c = 0; c < shape.n_right; c += LANES) {
        Floats sum = {0};
        for (ptrdiff_t b = 0; b < shape.n_left; b++)
            sum += forest->values[left + b] * AT(pairs + b * shape.n_right + c);
        AT(forest->adjoints + right + c) += scale * sum;
        posterior += scale * sum * AT(forest->values + right + c);
    }
    for (ptrdiff_t b = 0; edge->left && b < shape.n_left; b++) {
        Floats sum = {0};
        for (ptrdiff_t c = 0; c < shape.n_right; c += LANES)
            sum += AT(pairs + b * shape.n_right + c) * AT(forest->values + right + c);
        forest->adjoints[left + b] += scale * NAME(total)(&sum);
    }
    return NAME(total)(&posterior);
}

static inline float NAME(to_the_same_state)(const Forest *forest, const Edge *edge, float scale) {
    const Shape shape = forest->shapes[edge->rule];
    const ptrdiff_t parent = edge->parent * forest->room, child = edge->right * forest->room;
    float posterior = 0;
    for (ptrdiff_t a = 0; a < shape.n_parent; a++) {
        const float weight = forest->weights[shape.offset + a * shape.stride];
        const float adjoint = scale * weight * forest->adjoints[parent + a];
        if (edge->right) forest->adjoints[child + a] += adjoint;
        posterior += adjoint * forest->values[child + a];
    }
    return posterior;
}

TARGET static void NAME(outside)(const Forest *forest, ptrdiff_t begin, ptrdiff_t end,
                                 float *pairs) {
    int has_pairs = 0;
    for (ptrdiff_t i = end - 1; i >= begin && !*forest->cancelled; i--) {
        const Edge *edge = forest->edges + i;
        const int exponent = forest->exponents[edge->parent];
        const int is_diagonal = !forest->shapes[edge->rule].n_right;
        if (i == end - 1 || edge[1].rule != edge->rule || edge[1].parent != edge->parent)
            has_pairs = !is_diagonal && NAME(pass_down)(forest, edge, pairs);
        const float scale = exponent == IMPOSSIBLE ? 0 : scale_of(forest, edge, exponent);
        forest->posteriors[i] = !scale        ? 0
                                : is_diagonal ? NAME(to_the_same_state)(forest, edge, scale)
                                : has_pairs   ? NAME(to_both_children)(forest, edge, scale, pairs)
                                              : 0;
    }
}

TARGET static void NAME(count)(const Forest *forest, const int32_t *edges, ptrdiff_t n,
                               const float *gains, float *counts, float *pairs) {
    for (ptrdiff_t k = 0; k < n; k++) {
        const Edge *edge = forest->edges + edges[k];
        const Shape shape = forest->shapes[edge->rule];
        const float *values = forest->values + edge->parent * forest->room;
        const float *adjoints = forest->adjoints + edge->parent * forest->room;
        const float *child = forest->values + edge->right * forest->room;
        if (!forest->posteriors[edges[k]]) continue;
        const float scale =
            gains[edge->rule] * scale_of(forest, edge, forest->exponents[edge->parent]);
        NAME(pair_up)(forest, edge, shape, scale, 0, pairs);
        for (ptrdiff_t a = 0; a < shape.n_parent; a++) {
            const float adjoint = adjoints[a];
            const float *weights = forest->weights + shape.offset + a * shape.stride;
            float *row = counts + shape.offset + a * shape.stride;
            if (!(adjoint * values[a] > forest->negligible)) continue;
            if (!shape.n_right) *row += adjoint * *weights * scale * child[a];
            for (ptrdiff_t i = 0; i < shape.n_left * shape.n_right; i += LANES)
                AT(row + i) += adjoint * AT(weights + i) * AT(pairs + i);
        }
    }
}

#undef Floats
#undef LANES
#undef AT
