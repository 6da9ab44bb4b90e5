/* See `best_scores` in kernel.h. */
#define BEST_SCORES
#include "neon.c"
