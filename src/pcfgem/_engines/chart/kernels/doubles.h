/* The fast kernels' Number. wide.c has the same operations on wide numbers. */
typedef double Number;

static const Number ZERO = 0, ONE = 1;

static inline Number number(double value) { return value; }
static inline Number number_from_wide(Wide value) { return wide_to_double(value); }
static inline Wide number_to_wide(Number value) { return wide(value); }
static inline double number_to_double(Number value) { return value; }
static inline int number_is_zero(Number value) { return value == 0; }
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
