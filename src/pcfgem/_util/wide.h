/* Numbers with a double's precision and an exponent that no sentence can exhaust.
 *
 * The value is mantissa * 2^(512 * exponent), with 2^-256 <= |mantissa| < 2^256. The product of
 * two mantissas is therefore an ordinary double, and every operation rounds as a double's does.
 */
#ifndef PCFGEM_WIDE_H
#define PCFGEM_WIDE_H

#include <math.h>
#include <stdint.h>
#include <string.h>

typedef struct {
    double mantissa;
    int64_t exponent;
} Wide;

#define WIDE_STEP_BITS 512
#define WIDE_STEP 0x1p512
#define WIDE_LIMIT 0x1p256

static inline Wide wide_normalise(double mantissa, int64_t exponent) {
    /* As a rule it is within range already, which one test of its own exponent shows. */
    uint64_t bits;
    memcpy(&bits, &mantissa, sizeof bits);
    if ((bits << 1 >> 53) - (1023 - 256) < 512) return (Wide){mantissa, exponent};
    if (mantissa == 0) return (Wide){0, 0};
    for (; fabs(mantissa) < 1 / WIDE_LIMIT; exponent--) mantissa *= WIDE_STEP;
    for (; fabs(mantissa) >= WIDE_LIMIT && !isinf(mantissa); exponent++) mantissa /= WIDE_STEP;
    return (Wide){mantissa, exponent};
}

static inline Wide wide(double value) { return wide_normalise(value, 0); }

static inline Wide wide_mul(Wide a, Wide b) {
    return wide_normalise(a.mantissa * b.mantissa, a.exponent + b.exponent);
}

static inline Wide wide_div(Wide a, Wide b) {
    return wide_normalise(a.mantissa / b.mantissa, a.exponent - b.exponent);
}

static inline Wide wide_add(Wide a, Wide b) {
    int64_t gap = a.exponent - b.exponent;
    if (gap == 0) return wide_normalise(a.mantissa + b.mantissa, a.exponent);
    if (a.mantissa == 0) return b;
    if (b.mantissa == 0) return a;
    if (gap == 1) return wide_normalise(a.mantissa + b.mantissa / WIDE_STEP, a.exponent);
    if (gap == -1) return wide_normalise(b.mantissa + a.mantissa / WIDE_STEP, b.exponent);
    return gap > 0 ? a : b;
}

/* a * b + c */
static inline Wide wide_fma(Wide a, Wide b, Wide c) { return wide_add(wide_mul(a, b), c); }

/* Overflows and underflows as arithmetic does, raising the same floating-point flags. */
static inline double wide_to_double(Wide a) {
    double value = a.mantissa;
    for (int64_t step = 0; step < a.exponent && step < 3; step++) value *= WIDE_STEP;
    for (int64_t step = 0; step > a.exponent && step > -3; step--) value /= WIDE_STEP;
    return value;
}

static inline double wide_log(Wide a) {
    if (a.mantissa == 0) return -INFINITY;
    return log(a.mantissa) + (double)a.exponent * WIDE_STEP_BITS * log(2.0);
}

#endif
