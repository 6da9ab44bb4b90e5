/* The slow, safe kernel, for sentences whose values do not fit in doubles. */
#include "kernel.h"

typedef Wide Number;

static const Number ZERO = {0, 0}, ONE = {1, 0};

static inline Number number(double value) { return wide(value); }
static inline Number number_from_wide(Wide value) { return value; }
static inline Wide number_to_wide(Number value) { return value; }
static inline double number_to_double(Number value) { return wide_to_double(value); }
static inline int number_is_zero(Number value) { return value.mantissa == 0; }
static inline Number number_add(Number a, Number b) { return wide_add(a, b); }
static inline Number number_mul(Number a, Number b) { return wide_mul(a, b); }
static inline Number number_fma(Number a, Number b, Number c) { return wide_fma(a, b, c); }

#include "plain_blocks.h"

#include "listing.h"

const Kernel wide_kernel = {
    .chart_bytes = chart_bytes,
    .inside = inside,
    .outside = outside,
    .list_constituents = list_constituents,
};
