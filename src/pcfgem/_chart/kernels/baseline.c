/* The kernel for any processor. */
#include "kernel.h"

#include "doubles.h"
#include "plain_blocks.h"

#include "listing.h"
#include "dense.h"

const Kernel baseline_kernel = {
    chart_bytes, inside, outside, list_constituents, dense_inside, dense_outside,
};
