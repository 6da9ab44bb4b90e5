/* See `for_short` in kernel.h. */
#define ONLY_SHORT
#include "neon.c"
