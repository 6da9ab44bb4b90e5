/* Compiles passes.h for floats and for doubles, on each instruction set. */
#include "splits.h"

#include <math.h>
#include <string.h>

/* The exponent of a span whose values are all zero. */
#define IMPOSSIBLE (-(1 << 28))

static inline ptrdiff_t row(const Spans *spans, ptrdiff_t s, ptrdiff_t start, ptrdiff_t width) {
    return spans->first_rows[(width - 1) * spans->n_sentences + s] + start;
}

static inline double score(const Spans *spans, ptrdiff_t span) {
    return spans->scores ? spans->scores[span] : 1;
}

/* As ldexp, without the call. */
static inline double power_of_two(int exponent) {
    uint64_t bits =
        exponent < -1022 ? 0 : (uint64_t)(exponent > 1023 ? 2046 : exponent + 1023) << 52;
    double result;
    memcpy(&result, &bits, sizeof result);
    return result;
}

/* Unrolled whole, a short loop would no longer be vectorised. */
#if defined(__GNUC__) && !defined(__clang__)
#define KEEP_LOOP _Pragma("GCC unroll 16")
#else
#define KEEP_LOOP
#endif

#define TARGET
#define Real float
#define NAME(name) name##_float
#include "passes.h"
#define Real double
#define NAME(name) name##_double
#include "passes.h"
#undef TARGET

#if defined(__x86_64__) && defined(__GNUC__)
#define HAS_TARGETS
#define TARGET __attribute__((target("avx2")))
#define Real float
#define NAME(name) name##_float_avx2
#include "passes.h"
#define Real double
#define NAME(name) name##_double_avx2
#include "passes.h"
#undef TARGET

#define TARGET __attribute__((target("avx512f")))
#define Real float
#define NAME(name) name##_float_avx512
#include "passes.h"
#define Real double
#define NAME(name) name##_double_avx512
#include "passes.h"
#endif

#define KERNEL(suffix)                                                          \
    (is_double ? (SplitKernel){inside_double##suffix, outside_double##suffix}   \
               : (SplitKernel){inside_float##suffix, outside_float##suffix})

SplitKernel split_kernel(const char *instruction_set, int is_double) {
#ifdef HAS_TARGETS
    if (strcmp(instruction_set, "avx512") == 0) return KERNEL(_avx512);
    if (strcmp(instruction_set, "avx2") == 0) return KERNEL(_avx2);
#endif
    (void)instruction_set;
    return KERNEL();
}
