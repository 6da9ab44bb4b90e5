/* See `for_short` in kernel.h. */
#define ONLY_SHORT
#include "avx512.c"
