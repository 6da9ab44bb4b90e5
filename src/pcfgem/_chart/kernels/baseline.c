/* The kernel for any processor. */
#include "kernel.h"

#include "doubles.h"
#include "plain_blocks.h"

#include "outside.h"
#include "pairs.h"

const Kernel baseline_kernel = {chart_bytes, inside, outside, multiply_pairs, divide_pairs};
