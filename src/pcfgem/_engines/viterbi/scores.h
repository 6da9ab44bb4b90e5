/* The best score of each nonterminal over each span. A score is a log probability. */
#ifndef PCFGEM_SCORES_H
#define PCFGEM_SCORES_H

#include "kernels/bits.h"
#include "kernels/kernel.h"

/* The parts of a filled chart that outlast the pass; chart.h explains them. */
typedef struct {
    double **columns;
    const Bits *ends;
    int position_words;
    int length;
} Scores;

size_t scores_bytes(Shape shape, int length);

/* The program's weights must be scores, and the parse's boost 0, which makes each word's 0. */
Scores fill_scores(const Parse *parse);

static inline double score_at(const Scores *scores, ptrdiff_t item, int start, int end) {
    if (!has_bit(scores->ends + item * scores->position_words, end)) return -INFINITY;
    return scores->columns[item * (scores->length + 1) + end][start];
}

#endif
