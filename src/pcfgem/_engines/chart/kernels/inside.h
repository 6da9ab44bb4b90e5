/* The inside pass: left to right, one column of the chart after another. */
#include "chart.h"

/* target[start] += factor * the sum over splits of item[start, split] * right[split] */
static inline void join(const Chart *chart, Number *target, Number factor, int item,
                        const Number *right, const Bits *right_starts) {
    Number *const *left = columns_of(chart, item);
    const Bits *ends = ends_of(chart, item);
    for (int word = 0; word < position_words(chart); word++) {
        Bits splits = ends[word] & right_starts[word];
        for (int i = 0; splits; i += LANES) {
            Block sum = block_zero();
            for (Bits rest = splits; rest; rest &= rest - 1) {
                int split = 64 * word + lowest_bit(rest);
                sum = block_fma(block_of(right[split]), block_load(left[split] + i), sum);
            }
            block_store(target + i, block_fma(block_of(factor), sum, block_load(target + i)));
            /* The columns that end within this block have no next one. */
            int done = i + LANES - 64 * word;
            if (done >= 0) splits &= done < 64 ? ~(Bits)1 << done : 0;
        }
    }
}

/* Compute a node from its parent in the trie, and say whether it is needed and not zero. */
static inline int compute_node(const Chart *chart, const Node *node, const Number *parent,
                               Level *level) {
    const Bits *parent_starts = level[-1].starts;
    if (!is_needed(chart, node->needs) || !meets(chart, node->item, parent_starts)) return 0;
    clear(level->column, chart->size);
    join(chart, level->column, ONE, node->item, parent, parent_starts);
    return !*chart->cancelled && find_starts(chart, level->column, level->starts);
}

static inline void apply_rules(Chart *chart, const Edge *edge, const Edge *end,
                               const Number *source, const double *scores) {
    for (; edge < end; edge++)
        if (is_needed(chart, edge->needs))
            add_scaled(open_column(chart, edge->target), scored(number(edge->weight), edge, scores),
                       source, chart->size);
}

/* Add a node, and all the longer ones that end in it, to the hooks of their rules. */
static void feed_hooks(Chart *chart, const Node *node, const Number *column, Level *level) {
    const Program *program = &chart->program;
    apply_rules(chart, program->edges + node->edges, program->edges + node[1].edges, column, NULL);
    for (int i = node->children; i < node[1].children; i++)
        if (compute_node(chart, program->nodes + i, column, level + 1))
            feed_hooks(chart, program->nodes + i, level[1].column, level + 1);
}

/* Pass a symbol's finished column on to everything that uses it outside its component. */
static void spread(Chart *chart, int id) {
    const Program *program = &chart->program;
    const Symbol *symbol = program->symbols + id;
    const Node *node = program->nodes + id;
    const Number *column = current_column(chart, node->item);
    Bits *starts = chart->levels->starts;
    if (!find_starts(chart, column, starts)) {
        clear_bit(ends_of(chart, node->item), chart->end);
        return;
    }
    apply_rules(chart, program->unaries + symbol->unaries, program->unaries + symbol[1].unaries,
                unary_source(chart, id, column), unary_scores(chart, id));
    for (int i = symbol->hooks; i < symbol[1].hooks && !*chart->cancelled; i++) {
        const Hook *hook = program->hooks + i;
        if (is_needed(chart, hook->needs) && meets(chart, hook->item, starts))
            join(chart, open_column(chart, hook->parent),
                 hook->rule < 0 ? ONE : number(hook->weight), hook->item, column, starts);
    }
    if (is_needed(chart, node->needs)) feed_hooks(chart, node, column, chart->levels);
}

/* Copy one lane of the members' columns, or of their adjoints; say whether any is not zero. */
static inline int gather(const Chart *chart, int n_members, ptrdiff_t index) {
    int any = 0;
    for (int m = 0; m < n_members; m++) {
        chart->lane[m] = chart->members[m][index];
        any |= !number_is_zero(chart->lane[m]);
    }
    return any;
}

static inline void scatter(const Chart *chart, int n_members, ptrdiff_t index) {
    for (int m = 0; m < n_members; m++) chart->members[m][index] = chart->lane[m];
}

/* Finish a recursive component. Each span depends on the shorter ones, so they go one by one. */
static void sweep(Chart *chart, const Component *component) {
    const Program *program = &chart->program;
    const int first = component->symbols, n_members = size_of(component);
    const int hooks = chart->first_hook + component->hooks;
    const int hooks_end = chart->first_hook + component[1].hooks;
    Number *lane = chart->lane;
    for (int m = 0; m < n_members; m++) chart->members[m] = open_column(chart, first + m);

    for (int start = chart->end - 1; start >= 0 && !*chart->cancelled; start--) {
        if (chart->has_factors && (chart->has_span_scores || number_is_zero(chart->factors[start])))
            for (int m = 0; m < n_members; m++)
                chart->members[m][start] =
                    with_factor(chart, first + m, start, chart->members[m][start]);
        if (!gather(chart, n_members, start)) continue;
        for (int i = component->steps; i < component[1].steps; i++) {
            const Step *step = program->steps + i;
            lane[step->target] = number_fma(number_from_wide(step->coefficient),
                                            lane[step->source], lane[step->target]);
        }
        scatter(chart, n_members, start);

        const Bits *waiting = items_at(chart, start);
        for (int item = next_member(waiting, hooks, hooks_end); item < hooks_end;
             item = next_member(waiting, item + 1, hooks_end)) {
            const Hook *hook = program->hooks + (item - chart->first_hook);
            if (!number_is_zero(lane[hook->child - first]))
                add_scaled(chart->members[hook->parent - first], lane[hook->child - first],
                           columns_of(chart, item)[start], start);
        }
    }
}

static void fill_columns(Chart *chart, int word, double boost) {
    const Program *program = &chart->program;
    Number *column = open_column(chart, program->nodes[word].item);
    column[chart->end - 1] = number(program->symbols[word].scale * boost);
    spread(chart, word);

    /* A nonterminal adds only to later ones, so the set of open columns is the agenda. */
    const Bits *agenda = items_at(chart, chart->end);
    const int n_symbols = program->shape.n_nonterminals;
    for (int id = 0; (id = next_member(agenda, id, n_symbols)) < n_symbols;) {
        const Component *component = program->components + program->symbols[id].component;
        if (is_recursive(component))
            sweep(chart, component);
        else
            apply_factors(chart, id, current_column(chart, id));
        for (id = component->symbols; id < component[1].symbols; id++) spread(chart, id);
    }
}

static Wide inside(const Parse *parse) {
    Chart chart = chart_of(parse);
    const int start = chart.program.start;
    memset(chart.ends, 0, (size_t)((char *)chart.columns - (char *)chart.ends));
    *chart.unused = chart.values;
    for (int end = 1; end <= chart.length; end++) {
        move_to(&chart, parse, end);
        fill_columns(&chart, parse->tokens[end - 1], parse->boost);
        if (*chart.cancelled) return wide(0);
    }
    if (!has_bit(items_at(&chart, chart.length), start)) return wide(0);
    return number_to_wide(columns_of(&chart, start)[chart.length][0]);
}
