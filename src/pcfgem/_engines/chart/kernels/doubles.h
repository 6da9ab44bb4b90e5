/* The fast kernels' Number. wide.c has the same operations on wide numbers.
 *
 * With BEST_SCORES, a number is the logarithm of the best tree's probability, which nothing can
 * underflow. A product is then a sum, and a sum a maximum.
 */
#include "hints.h"

typedef double Number;

static inline Number number(double value) { return value; }
static inline Wide number_to_wide(Number value) { return wide(value); }
static inline double number_to_double(Number value) { return value; }

static inline Number number_from_wide(Wide value) {
    return RARELY(value.exponent != 0) ? wide_to_double(value) : value.mantissa;
}

#ifdef BEST_SCORES
#define ZERO (-INFINITY)
#define ONE 0.0

static inline Number number_add(Number a, Number b) { return a > b ? a : b; }
static inline Number number_fma(Number a, Number b, Number c) { return number_add(a + b, c); }
#else
#define ZERO 0.0
#define ONE 1.0

static inline Number number_add(Number a, Number b) { return a + b; }
static inline Number number_mul(Number a, Number b) { return a * b; }

/* The compiler may not fuse on its own: both passes must round a node in the same way. */
static inline Number number_fma(Number a, Number b, Number c) {
#ifdef FP_FAST_FMA
    return fma(a, b, c);
#else
    return a * b + c;
#endif
}
#endif

/* No number is below ZERO, and this test takes one branch where `==` takes two. A NaN must not pass
 * for zero, since it shows the caller that an adjoint has overflowed. */
static inline int number_is_zero(Number value) { return value <= ZERO; }
