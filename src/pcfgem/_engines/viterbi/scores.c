/* The inside pass with a maximum for each sum, on logarithms, which nothing can underflow. */
#include "scores.h"

typedef double Number;

#define ZERO (-INFINITY)
#define ONE 0.0

static inline Number number(double value) { return value; }
static inline Number number_from_wide(Wide value) { return wide_to_double(value); }
static inline Wide number_to_wide(Number value) { return wide(value); }
static inline int number_is_zero(Number value) { return value == ZERO; }
static inline Number number_add(Number a, Number b) { return a > b ? a : b; }
static inline Number number_fma(Number a, Number b, Number c) { return number_add(a + b, c); }

#include "kernels/plain_blocks.h"

#include "kernels/inside.h"

size_t scores_bytes(Shape shape, int length) { return chart_bytes(shape, length); }

Scores fill_scores(const Parse *parse) {
    Chart chart = chart_of(parse);
    inside(parse);
    return (Scores){chart.columns, chart.ends, chart.position_words, chart.length};
}
