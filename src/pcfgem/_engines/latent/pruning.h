/* The coarse chart, for one instruction set. A vector's lanes are spans of one width. */

typedef double NAME(Doubles) VECTOR;
#define Doubles NAME(Doubles)
#define VECTORS ((ptrdiff_t)(BLOCK * sizeof(double) / sizeof(Doubles)))
#define AT(numbers) ((Doubles *)(numbers))

/* For each span of a block, sum the product of a rule's children over the splits. */
TARGET static inline void NAME(sum_splits)(const CoarseGrammar *grammar, const CoarseChart *chart,
                                           const CoarseRule *rule, ptrdiff_t width,
                                           ptrdiff_t start, Doubles *out) {
    const ptrdiff_t room = chart->room;
    ptrdiff_t k, last;
    splits_of(grammar, rule, width, &k, &last);
    ptrdiff_t left = coarse_row(grammar, chart, rule->left, k) + start;
    ptrdiff_t right = coarse_row(grammar, chart, rule->right, width - k) + start + k;
    Doubles sums[VECTORS] = {0};
    for (; k <= last; k++, left += room, right -= room - 1)
        for (ptrdiff_t v = 0; v < VECTORS; v++)
            sums[v] += AT(chart->inside + left)[v] * AT(chart->inside + right)[v];
    for (ptrdiff_t v = 0; v < VECTORS; v++) out[v] = sums[v];
}

TARGET static inline void NAME(add_to_parent)(const CoarseGrammar *grammar, CoarseChart *chart,
                                              const CoarseRule *rule, ptrdiff_t width,
                                              ptrdiff_t start, const Doubles *children) {
    double *parent = chart->inside + coarse_row(grammar, chart, rule->parent, width) + start;
    for (ptrdiff_t v = 0; v < VECTORS; v++) AT(parent)[v] += rule->weight * children[v];
}

TARGET static void NAME(coarse_inside)(const CoarseGrammar *given, CoarseChart *target,
                                       ptrdiff_t width) {
    /* The compiler can see that no store changes these copies. */
    const CoarseGrammar grammar = *given;
    CoarseChart chart = *target;
    const CoarseRule *unary = grammar.by_pair + grammar.pair_offsets[grammar.n_pairs];
    const CoarseRule *end = grammar.by_pair + grammar.parent_offsets[grammar.n_symbols];
    for (ptrdiff_t start = 0; start + width <= chart.length; start += BLOCK) {
        for (const CoarseRule *rule = grammar.by_pair; width > 1 && rule < unary;) {
            const CoarseRule *stop = rule + rule->run;
            const ptrdiff_t tag = tag_place(&grammar, &chart, rule, width, start);
            if (tag >= 0 && are_all_zero(chart.inside + tag)) rule = stop;
            while (rule < stop) {
                Doubles sums[VECTORS];
                NAME(sum_splits)(&grammar, &chart, rule, width, start, sums);
                for (const int32_t pair = rule->pair; rule < stop && rule->pair == pair; rule++)
                    NAME(add_to_parent)(&grammar, &chart, rule, width, start, sums);
            }
        }
        for (const CoarseRule *rule = unary; rule < end; rule++) {
            const double *child = chart.inside + coarse_row(&grammar, &chart, rule->right, width);
            if (width == 1 || rule->right >= grammar.n_tags)
                NAME(add_to_parent)(&grammar, &chart, rule, width, start, AT(child + start));
        }
    }
}

/* List the likely edges of one item. The sums of pairs are those of its block. */
static inline void NAME(expand)(const CoarseGrammar *grammar, CoarseChart *chart, ptrdiff_t symbol,
                                ptrdiff_t width, ptrdiff_t start) {
    const ptrdiff_t place = coarse_row(grammar, chart, symbol, width) + start;
    const int32_t item = chart->items[place];
    const double *inside = chart->inside, *pairs = chart->pairs + start % BLOCK;
    const double outside = chart->outside[place], least = chart->threshold / outside;
    if (symbol < grammar->n_tags) add_edge(chart, (Edge){chart->word_rules[place], item, 0, 0});
    for (int64_t i = grammar->parent_offsets[symbol]; i < grammar->parent_offsets[symbol + 1];
         i++) {
        const CoarseRule *rule = grammar->by_parent + i;
        const double share = outside * rule->weight;
        if (rule->left < 0) {
            const ptrdiff_t child = coarse_row(grammar, chart, rule->right, width) + start;
            if ((width == 1 || rule->right >= grammar->n_tags) &&
                rule->weight * inside[child] > least)
                add_edge(chart, (Edge){rule->rule, item, 0, reach(chart, child, share)});
            continue;
        }
        const ptrdiff_t tag = tag_place(grammar, chart, rule, width, start);
        if (width == 1 || (tag >= 0 && !inside[tag])) {
            i += rule->run - 1;
        } else if (tag >= 0 || rule->weight * pairs[BLOCK * rule->pair] > least) {
            ptrdiff_t k, last;
            for (splits_of(grammar, rule, width, &k, &last); k <= last; k++) {
                const ptrdiff_t left = coarse_row(grammar, chart, rule->left, k) + start;
                const ptrdiff_t right =
                    coarse_row(grammar, chart, rule->right, width - k) + start + k;
                if (rule->weight * inside[left] * inside[right] > least) {
                    Edge edge = {rule->rule, item, reach(chart, left, share * inside[right]), 0};
                    edge.right = reach(chart, right, share * inside[left]);
                    add_edge(chart, edge);
                }
            }
        }
    }
}

TARGET static void NAME(coarse_outside)(const CoarseGrammar *grammar, CoarseChart *chart,
                                        ptrdiff_t width) {
    const ptrdiff_t lowest = width > 1 ? grammar->n_tags : 0;
    ptrdiff_t summed = -1; /* the block whose pairs are at hand */
    for (ptrdiff_t start = 0; start + width <= chart->length; start++) {
        for (ptrdiff_t symbol = grammar->n_symbols - 1; symbol >= lowest; symbol--) {
            if (!chart->items[coarse_row(grammar, chart, symbol, width) + start]) continue;
            if (width > 1 && summed != start / BLOCK) {
                summed = start / BLOCK;
                for (ptrdiff_t pair = 0; pair < grammar->n_tagless_pairs; pair++)
                    NAME(sum_splits)(grammar, chart, grammar->by_pair + grammar->pair_offsets[pair],
                                     width, summed * BLOCK, AT(chart->pairs + BLOCK * pair));
            }
            NAME(expand)(grammar, chart, symbol, width, start);
        }
    }
}

#undef Doubles
#undef VECTORS
#undef AT
