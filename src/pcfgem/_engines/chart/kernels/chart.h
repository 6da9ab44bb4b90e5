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
    int has_brackets;
    Number *allowed; /* a column that is one, but zero where the span crosses a bracket */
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
    chart->allowed = carve(&cursor, level_lanes * sizeof(Number));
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
    chart.has_brackets = parse->widest_from != NULL;
    return chart;
}

static void move_to(Chart *chart, const Parse *parse, int end) {
    const Symbol *symbols = chart->program.symbols;
    chart->end = end;
    chart->size = whole_blocks(end);
    chart->next_word =
        end < chart->length ? symbols[parse->tokens[end]].categories : END_OF_SENTENCE;
    for (int start = 0; chart->has_brackets && start < chart->size; start++) {
        int fits = start < end && end - start <= parse->widest_from[start] &&
                   end - start <= parse->widest_to[end - 1];
        chart->allowed[start] = fits ? ONE : ZERO;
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

/* Clear the spans that cross a bracket, in a nonterminal's current column or in its adjoint. */
static inline void obey_brackets(const Chart *chart, int id, Number *column) {
    if (!chart->has_brackets || chart->program.symbols[id].is_helper) return;
    for (int i = 0; i < chart->size; i += LANES)
        block_store(column + i, block_fma(block_load(chart->allowed + i), block_load(column + i),
                                          block_zero()));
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
