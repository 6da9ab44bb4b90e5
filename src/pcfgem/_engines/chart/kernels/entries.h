/* Makes one instruction set's KERNEL out of its blocks, or with ONLY_SHORT its SHORT_KERNEL. */
#ifdef ONLY_SHORT
#include "outside.h"

const Kernel SHORT_KERNEL = {chart_bytes, inside, outside, NULL, NULL, NULL, NULL};
#else
#include "listing.h"

#include "dense.h"

extern const Kernel SHORT_KERNEL;
const Kernel KERNEL = {
    chart_bytes, inside, outside, list_constituents, dense_inside, dense_outside, &SHORT_KERNEL,
};
#endif
