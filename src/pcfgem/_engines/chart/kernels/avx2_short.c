/* See `for_short` in kernel.h. */
#define ONLY_SHORT
#include "avx2.c"
