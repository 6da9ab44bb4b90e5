/* Makes one instruction set's KERNEL out of its blocks, or with ONLY_SHORT its SHORT_KERNEL, or
 * with BEST_SCORES the function BEST_KERNEL. */
#if defined(BEST_SCORES)
#include "inside.h"

Scores BEST_KERNEL(const Parse *parse) {
    Chart chart = chart_of(parse);
    inside(parse);
    return (Scores){chart.columns, chart.ends, chart.position_words, parse->length};
}
#elif defined(ONLY_SHORT)
#include "outside.h"

const Kernel SHORT_KERNEL = {.chart_bytes = chart_bytes, .inside = inside, .outside = outside};
#else
#include "listing.h"

#include "dense.h"

extern const Kernel SHORT_KERNEL;
Scores BEST_KERNEL(const Parse *parse);
const Kernel KERNEL = {
    .chart_bytes = chart_bytes,
    .inside = inside,
    .outside = outside,
    .list_constituents = list_constituents,
    .log_per_token = log_per_token,
    .best_scores = BEST_KERNEL,
    .dense_inside = dense_inside,
    .dense_outside = dense_outside,
    .for_short = &SHORT_KERNEL,
};
#endif
