/* The chart of one sentence.
 *
 * An item is a symbol or a hook. Its column `end` holds its values over the spans [start, end),
 * one lane for each start, padded with zeros to whole blocks. Only the columns that something
 * was added to exist. Each number's adjoint lies at a fixed distance from it.
 */
#include <string.h>

#include "bits.h"

/* One level of the depth-first walk through the nodes. Nodes are not kept in the chart. */
typedef struct {
    Number *column;
    Bits *starts; /* its lanes that are not zero */
} Level;

typedef struct {
    Program program;
    const volatile int *cancelled;
    int length;
    int first_hook;     /* the item of hooks[0] */
    int position_words; /* in a set of positions */
    int item_words;     /* in a set of items */

    Number **columns; /* [item][end] */
    Bits *ends;       /* [item]: the columns that exist and may be of use */
    Bits *items;      /* [end]: the items whose column exists */
    Number **unused;  /* where the next column goes; it outlasts the inside pass */
    Number *values;   /* where the first column went */
    ptrdiff_t to_adjoint;

    Level *levels;
    Number **members; /* the current columns of the component at hand */
    Number *lane;     /* their values, or their adjoints, over one span */
    Number *sums;     /* a block for each of them */

    int end;             /* of the current columns */
    int size;            /* of each, in lanes */
    Lookahead next_word; /* at `end` */
    int has_factors, has_span_scores;
    Number *factors;  /* a column: each span's score or else one, but zero if it crosses a bracket */
    Number *inverses; /* of those factors that are scores */
    const double *word_scores; /* of the word before `end`, or NULL */
} Chart;

static inline int position_words(const Chart *chart) {
#ifdef ONLY_SHORT
    (void)chart;
    return 1;
#else
    return chart->position_words;
#endif
}

static inline int whole_blocks(int lanes) { return (lanes + LANES - 1) & -LANES; }

/* Take the next `bytes` of the memory, from the start of a cache line. */
static inline void *carve(uintptr_t *cursor, size_t bytes) {
    uintptr_t begin = (*cursor + 63) & ~(uintptr_t)63;
    *cursor = begin + bytes;
    return (void *)begin;
}

/* Divide up the memory, allowing for every column of every item, and return its size. */
static size_t lay_out(Chart *chart, Shape shape, int length, void *memory) {
    size_t n_items = (size_t)shape.n_nonterminals + shape.n_terminals + shape.n_hooks;
    size_t n_ends = (size_t)length + 1, n_members = (size_t)shape.n_nonterminals;
    size_t n_levels = (size_t)(shape.longest_rule < length ? shape.longest_rule : length) + 1;
    size_t item_lanes = 0;
    for (int end = 1; end <= length; end++) item_lanes += (size_t)whole_blocks(end);
    /* Just one terminal ends at each position. */
    size_t items_per_end = n_items - shape.n_terminals + 1;
    size_t level_lanes = (size_t)whole_blocks(length);

    chart->first_hook = shape.n_nonterminals + shape.n_terminals;
    chart->length = length;
    chart->position_words = words_up_to(length);
    chart->item_words = words_up_to((int)n_items);
    chart->to_adjoint = (ptrdiff_t)(n_levels * level_lanes + items_per_end * item_lanes);

    uintptr_t cursor = (uintptr_t)memory;
    chart->unused = carve(&cursor, sizeof(Number *));
    chart->ends = carve(&cursor, n_items * position_words(chart) * sizeof(Bits));
    chart->items = carve(&cursor, n_ends * chart->item_words * sizeof(Bits));
    chart->columns = carve(&cursor, n_items * n_ends * sizeof(Number *));
    chart->members = carve(&cursor, n_members * sizeof(Number *));
    chart->lane = carve(&cursor, n_members * sizeof(Number));
    chart->sums = carve(&cursor, n_members * LANES * sizeof(Number));
    chart->factors = carve(&cursor, level_lanes * sizeof(Number));
    chart->inverses = carve(&cursor, level_lanes * sizeof(Number));
    chart->levels = carve(&cursor, n_levels * sizeof(Level));
    Bits *starts = carve(&cursor, n_levels * position_words(chart) * sizeof(Bits));
    Number *numbers = carve(&cursor, 2 * (size_t)chart->to_adjoint * sizeof(Number));
    if (memory) {
        for (size_t i = 0; i < n_levels; i++, starts += chart->position_words)
            chart->levels[i] = (Level){numbers + i * level_lanes, starts};
        chart->values = numbers + n_levels * level_lanes;
    }
    return cursor - (uintptr_t)memory;
}

static size_t chart_bytes(Shape shape, int length) {
    Chart chart;
    return lay_out(&chart, shape, length, NULL);
}

static Chart chart_of(const Parse *parse) {
    Chart chart;
    lay_out(&chart, parse->program->shape, parse->length, parse->memory);
    chart.program = *parse->program;
    chart.cancelled = parse->cancelled;
    chart.has_span_scores = parse->span_scores != NULL;
    chart.has_factors = parse->widest_from != NULL || chart.has_span_scores;
    return chart;
}

static void move_to(Chart *chart, const Parse *parse, int end) {
    const Symbol *symbols = chart->program.symbols;
    chart->end = end;
    chart->size = whole_blocks(end);
    chart->next_word =
        end < chart->length ? symbols[parse->tokens[end]].categories : END_OF_SENTENCE;
    const ptrdiff_t n_nonterminals = chart->program.shape.n_nonterminals;
    chart->word_scores = parse->word_scores ? parse->word_scores + (end - 1) * n_nonterminals : NULL;
    for (int start = 0; chart->has_factors && start < chart->size; start++) {
        const int width = end - start;
        int fits = width > 0 && (!parse->widest_from || (width <= parse->widest_from[start] &&
                                                         width <= parse->widest_to[end - 1]));
        chart->factors[start] = fits ? ONE : ZERO;
        if (chart->has_span_scores) {
            double score = fits ? parse->span_scores[start * parse->span_row + width - 1] : 0;
            chart->factors[start] = number(score);
            chart->inverses[start] = number(score ? 1 / score : 0);
        }
    }
}

static inline Number **columns_of(const Chart *chart, int item) {
    return chart->columns + (ptrdiff_t)item * (chart->length + 1);
}

static inline Bits *ends_of(const Chart *chart, int item) {
    return chart->ends + (ptrdiff_t)item * position_words(chart);
}

static inline Bits *items_at(const Chart *chart, int end) {
    return chart->items + (ptrdiff_t)end * chart->item_words;
}

static inline Number *current_column(const Chart *chart, int item) {
    return columns_of(chart, item)[chart->end];
}

static inline Number *adjoint_of(const Chart *chart, const Number *column) {
    return (Number *)column + chart->to_adjoint;
}

static inline int is_needed(const Chart *chart, Lookahead needs) {
    return (needs & chart->next_word) != 0;
}

/* Can the item stand right before something that has these starts? */
static inline int meets(const Chart *chart, int item, const Bits *starts) {
    return intersect(ends_of(chart, item), starts, position_words(chart));
}

static inline Block block_zero(void) { return block_of(ZERO); }

static inline void clear(Number *column, int size) {
    for (int i = 0; i < size; i += LANES) block_store(column + i, block_zero());
}

/* target += factor * source */
static inline void add_scaled(Number *target, Number factor, const Number *source, int size) {
    Block factors = block_of(factor);
    for (int i = 0; i < size; i += LANES)
        block_store(target + i, block_fma(factors, block_load(source + i), block_load(target + i)));
}

static inline void multiply_lanes(Number *target, const Number *a, const Number *b, int size) {
    for (int i = 0; i < size; i += LANES)
        block_store(target + i, block_fma(block_load(a + i), block_load(b + i), block_zero()));
}

/* A helper is no constituent, so neither brackets nor scores apply to it. */
static inline int takes_factors(const Chart *chart, int id) {
    return chart->has_factors && !chart->program.symbols[id].is_helper;
}

/* Apply the spans' factors to a nonterminal's current column, or to its adjoint. */
static inline void apply_factors(const Chart *chart, int id, Number *column) {
    if (takes_factors(chart, id)) multiply_lanes(column, chart->factors, column, chart->size);
}

/* The same for one span. */
static inline Number with_factor(const Chart *chart, int id, int start, Number value) {
    return takes_factors(chart, id) ? number_fma(chart->factors[start], value, ZERO) : value;
}

/* A span's score applies once, and a unary rule's parent will get it. So the rule reads its child
 * without the score, from a copy in the first node's column, which is free at that time. */
static inline const Number *unary_source(const Chart *chart, int id, const Number *column) {
    if (!chart->has_span_scores || id >= chart->program.shape.n_nonterminals) return column;
    multiply_lanes(chart->levels[1].column, chart->inverses, column, chart->size);
    return chart->levels[1].column;
}

/* The scores of a terminal's unary rules, by their parents; or NULL. */
static inline const double *unary_scores(const Chart *chart, int id) {
    return id < chart->program.shape.n_nonterminals ? NULL : chart->word_scores;
}

static inline Number scored(Number value, const Edge *edge, const double *scores) {
    return scores ? number_fma(value, number(scores[edge->target]), ZERO) : value;
}

/* Return the item's current column, which starts as zeros. */
static inline Number *open_column(Chart *chart, int item) {
    Number **column = columns_of(chart, item) + chart->end;
    Bits *items = items_at(chart, chart->end);
    if (!has_bit(items, item)) {
        set_bit(items, item);
        set_bit(ends_of(chart, item), chart->end);
        *column = *chart->unused;
        *chart->unused += chart->size;
        clear(*column, chart->size);
    }
    return *column;
}

/* Find the lanes of a current column that are not zero, and say whether there are any. */
static inline int find_starts(const Chart *chart, const Number *column, Bits *starts) {
    Bits any = 0;
    for (int word = 0, i = 0; word < position_words(chart); word++) {
        Bits bits = 0;
        for (; i < chart->size && i < 64 * (word + 1); i += LANES)
            bits |= (Bits)block_nonzero(block_load(column + i)) << i % 64;
        any |= starts[word] = bits;
    }
    return any != 0;
}

static inline int size_of(const Component *component) {
    return component[1].symbols - component->symbols;
}

static inline int is_recursive(const Component *component) {
    return component->hooks < component[1].hooks ||
           component->inner_unaries < component[1].inner_unaries;
}
