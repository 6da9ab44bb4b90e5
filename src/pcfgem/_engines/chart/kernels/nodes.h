/* Finds what there is to do at one end, for both passes.
 *
 * Whether a rule applies cannot be predicted, and a wrong guess costs more than the rule's own
 * arithmetic. So each candidate is written to the end of a list, which grows only if it applies.
 */
#include "chart.h"

/* target[start] += factor * the sum over splits of item[start, split] * right[split] */
static ALWAYS_INLINE void join(const Chart *chart, Number *target, Number factor, int item,
                               const Number *right, const Bits *right_starts, int size) {
    const Bits *ends = ends_of(chart, item);
    for (int word = 0; word < position_words(chart); word++) {
        Number *const *left = columns_of(chart, item) + 64 * word;
        Bits splits = ends[word] & right_starts[word];
        for (ptrdiff_t i = 0; splits && i < size; i += LANES) {
            Block sum = block_zero();
            for (Bits rest = splits; rest; rest &= rest - 1) {
                const ptrdiff_t split = lowest_bit(rest);
                sum =
                    block_fma(block_of(right[64 * word + split]), block_load(left[split] + i), sum);
            }
            block_store(target + i, block_fma(block_of(factor), sum, block_load(target + i)));
            /* The columns that end within this block have no next one. */
            ptrdiff_t done = i + LANES - 64 * word;
            if (done >= 0) splits &= done < 64 ? ~(Bits)1 << done : 0;
        }
    }
}

/* Add a finished symbol and the hooks that it completes to the lists, unless it is zero. */
static ALWAYS_INLINE int list_symbol(Chart *chart, int id, int size) {
    const Program *program = &chart->program;
    const Node *node = program->nodes + id;
    Live *live = &chart->live;
    Number *column = current_column(chart, node->item);
    Bits *starts = starts_of(chart, live->n_symbols);
    if (!find_starts(chart, column, starts, size)) return 0;
    live->nodes[live->n_symbols++] = (LiveNode){node, column, -1};

    const Hook *end = program->hooks + program->symbols[id + 1].hooks;
    ptrdiff_t n = live->n_hooks;
    for (const Hook *hook = program->hooks + program->symbols[id].hooks; hook < end; hook++) {
        live->hooks[n] = hook;
        n += is_needed(chart, hook->needs) & meets(chart, hook->item, starts);
    }
    live->n_hooks = n;
    return 1;
}

/* After the symbols, compute the longer nodes, the shortest first. */
static ALWAYS_INLINE void list_nodes_sized(Chart *chart, int size) {
    const Node *all_nodes = chart->program.nodes;
    LiveNode *nodes = chart->live.nodes, *next = nodes + chart->live.n_symbols;
    Number *column = chart->live.columns;
    for (ptrdiff_t k = 0; nodes + k < next && !*chart->cancelled; k++) {
        const Node *node = nodes[k].node, *end = all_nodes + node[1].children;
        Bits *starts = starts_of(chart, k);
        if (k >= chart->live.n_symbols) {
            const ptrdiff_t rest = nodes[k].rest;
            clear(nodes[k].column = column, size);
            join(chart, column, ONE, node->item, nodes[rest].column, starts_of(chart, rest), size);
            find_starts(chart, column, starts, size);
            column += size;
        }
        for (const Node *child = all_nodes + node->children; child < end; child++) {
            next->node = child, next->rest = k;
            next += is_needed(chart, child->needs) & meets(chart, child->item, starts);
        }
    }
    chart->live.n_nodes = *chart->cancelled ? 0 : next - nodes;
}

static APART void list_nodes(Chart *restrict chart) {
    WITH_LANES(chart->size, list_nodes_sized, chart);
}

static APART void list_edges(Chart *restrict chart) {
    const Edge *all_edges = chart->program.edges;
    LiveEdge *edges = chart->live.edges;
    ptrdiff_t n = 0;
    for (ptrdiff_t k = 0; k < chart->live.n_nodes; k++) {
        const Node *node = chart->live.nodes[k].node;
        const Number *column = chart->live.nodes[k].column;
        const Edge *end = all_edges + node[1].edges;
        for (const Edge *edge = all_edges + node->edges; edge < end; edge++) {
            edges[n].edge = edge, edges[n].source = column;
            n += is_needed(chart, edge->needs);
        }
    }
    chart->live.n_edges = n;
}

/* Keep the finished Live if there is room, and begin the next. */
static inline void put_aside(Chart *chart) {
    Live *live = &chart->live;
    const Live *first = chart->kept, after = {
        .nodes = live->nodes + live->n_nodes,
        .starts = starts_of(chart, live->n_nodes),
        .columns = live->columns + (live->n_nodes - live->n_symbols) * chart->size,
        .edges = live->edges + live->n_edges,
        .hooks = live->hooks + live->n_hooks,
    };
    const int fits = after.nodes - first->nodes <= MOST_KEPT &&
                     after.columns - first->columns <= MOST_KEPT &&
                     after.edges - first->edges + (after.hooks - first->hooks) <= MOST_KEPT;
    if (!fits) live->n_symbols = live->n_hooks = 0;
    chart->kept[chart->end] = *live;
    if (fits) *live = after;
}
