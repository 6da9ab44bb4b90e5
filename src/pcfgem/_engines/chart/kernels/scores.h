/* The best score of each nonterminal over each span. A score is a log probability. */
#ifndef PCFGEM_SCORES_H
#define PCFGEM_SCORES_H

#include "bits.h"

/* The parts of a filled chart that outlast the pass; chart.h explains them. */
typedef struct {
    double **columns;
    const Bits *ends;
    int position_words;
    int length;
} Scores;

/* Return the scores of the spans that end there, by their starts; or NULL if there are none. */
static inline const double *scores_ending(const Scores *scores, ptrdiff_t item, int end) {
    if (!has_bit(scores->ends + item * scores->position_words, end)) return NULL;
    return scores->columns[item * (scores->length + 1) + end];
}

#endif
