/* The outside pass: the inside pass differentiated, with each of its steps undone in reverse.
 *
 * A number's adjoint is the derivative of the log probability with respect to it, so a rule's
 * expected count is its weight times its source times its target's adjoint.
 */
#include "inside.h"

/* Adjoints are kept this many times too large. One that underflows all the same then stands
 * for a count below 2^-78, even beside the largest double. */
#define HEADROOM 0x1p80

static inline void add_count(double *count, double weight, Number adjoint) {
    Number share = number_mul(adjoint, number(1 / HEADROOM));
    *count += number_to_double(number_mul(number(weight), share));
}

/* Undo target += factor * source. The lanes of the result, added to `sum`, are the factor's
 * adjoint. */
static inline Block unscale(const Chart *chart, const Number *target, Number factor,
                            const Number *source, int size, Block sum) {
    const Number *target_adjoint = adjoint_of(chart, target);
    Number *source_adjoint = adjoint_of(chart, source);
    Block factors = block_of(factor);
    for (int i = 0; i < size; i += LANES) {
        Block adjoint = block_load(target_adjoint + i);
        sum = block_fma(adjoint, block_load(source + i), sum);
        adjoint = block_fma(factors, adjoint, block_load(source_adjoint + i));
        block_store(source_adjoint + i, adjoint);
    }
    return sum;
}

/* Return the sum of the target's values times their adjoints. */
static inline Number unjoin(const Chart *chart, const Number *target, int item, const Number *right,
                            const Bits *right_starts) {
    Number *const *left = columns_of(chart, item);
    Number *right_adjoint = adjoint_of(chart, right), total = ZERO;
    const Bits *ends = ends_of(chart, item);
    for (int word = 0; word < position_words(chart); word++) {
        for (Bits rest = ends[word] & right_starts[word]; rest; rest &= rest - 1) {
            int split = 64 * word + lowest_bit(rest);
            Block sums = unscale(chart, target, right[split], left[split], split, block_zero());
            Number sum = block_sum(sums);
            right_adjoint[split] = number_add(right_adjoint[split], sum);
            total = number_fma(right[split], sum, total);
        }
    }
    return total;
}

static inline void unhook(const Chart *chart, const Hook *hook, const Number *child,
                          const Bits *starts, double *counts) {
    const Number *parent = current_column(chart, hook->parent);
    if (hook->rule < 0) {
        unjoin(chart, parent, hook->item, child, starts);
        return;
    }
    /* No node is at hand now, so the first one's adjoints are free. */
    const Number *unweighted = chart->levels[1].column;
    Block weights = block_of(number(hook->weight));
    for (int i = 0; i < chart->size; i += LANES)
        block_store(adjoint_of(chart, unweighted) + i,
                    block_fma(weights, block_load(adjoint_of(chart, parent) + i), block_zero()));
    add_count(counts + hook->rule, 1, unjoin(chart, unweighted, hook->item, child, starts));
}

static inline void count_rules(const Chart *chart, const Edge *edge, const Edge *end,
                               const Number *source, const double *scores, double *counts) {
    for (; edge < end; edge++) {
        if (!is_needed(chart, edge->needs)) continue;
        const Number *target = current_column(chart, edge->target);
        const Number weight = scored(number(edge->weight), edge, scores);
        Block sum = unscale(chart, target, weight, source, chart->size, block_zero());
        add_count(counts + edge->rule, edge->weight, scored(block_sum(sum), edge, scores));
    }
}

/* The nodes are computed a second time, which costs less than keeping them. */
static void unfeed_hooks(Chart *chart, const Node *node, const Number *column, Level *level,
                         double *counts) {
    const Program *program = &chart->program;
    count_rules(chart, program->edges + node->edges, program->edges + node[1].edges, column, NULL,
                counts);
    for (int i = node->children; i < node[1].children; i++) {
        const Node *child = program->nodes + i;
        if (!compute_node(chart, child, column, level + 1)) continue;
        clear(adjoint_of(chart, level[1].column), chart->size);
        unfeed_hooks(chart, child, level[1].column, level + 1, counts);
        unjoin(chart, level[1].column, child->item, column, level->starts);
    }
}

static void unspread(Chart *chart, int id, double *counts) {
    const Program *program = &chart->program;
    const Symbol *symbol = program->symbols + id;
    const Node *node = program->nodes + id;
    const Number *column = current_column(chart, node->item);
    Bits *starts = chart->levels->starts;
    if (!find_starts(chart, column, starts)) return;
    if (is_needed(chart, node->needs)) unfeed_hooks(chart, node, column, chart->levels, counts);
    for (int i = symbol->hooks; i < symbol[1].hooks && !*chart->cancelled; i++) {
        const Hook *hook = program->hooks + i;
        if (is_needed(chart, hook->needs) && meets(chart, hook->item, starts))
            unhook(chart, hook, column, starts, counts);
    }
    const Number *source = unary_source(chart, id, column);
    Number *adjoint = adjoint_of(chart, source);
    if (source != column) clear(adjoint, chart->size);
    count_rules(chart, program->unaries + symbol->unaries, program->unaries + symbol[1].unaries,
                source, unary_scores(chart, id), counts);
    if (source != column) {
        multiply_lanes(adjoint, chart->inverses, adjoint, chart->size);
        add_scaled(adjoint_of(chart, column), ONE, adjoint, chart->size);
    }
}

static void count_inner_unaries(const Chart *chart, const Component *component, double *counts) {
    for (int r = component->inner_unaries; r < component[1].inner_unaries; r++) {
        const InnerUnary *unary = chart->program.inner_unaries + r;
        const Number *parent = adjoint_of(chart, current_column(chart, unary->parent));
        const Number *child = unary_source(chart, unary->child, current_column(chart, unary->child));
        Block sum = block_zero();
        for (int i = 0; i < chart->size; i += LANES)
            sum = block_fma(block_load(parent + i), block_load(child + i), sum);
        add_count(counts + unary->rule, unary->weight, block_sum(sum));
    }
}

static void unsweep(Chart *chart, const Component *component, double *counts) {
    const Program *program = &chart->program;
    const int first = component->symbols, n_members = size_of(component);
    const int hooks = chart->first_hook + component->hooks;
    const int hooks_end = chart->first_hook + component[1].hooks;
    Number *lane = chart->lane;
    for (int m = 0; m < n_members; m++) chart->members[m] = current_column(chart, first + m);

    for (int start = 0; start < chart->end && !*chart->cancelled; start++) {
        if (!gather(chart, n_members, start)) continue;
        clear(chart->sums, n_members * LANES);
        const Bits *waiting = items_at(chart, start);
        for (int item = next_member(waiting, hooks, hooks_end); item < hooks_end;
             item = next_member(waiting, item + 1, hooks_end)) {
            const Hook *hook = program->hooks + (item - chart->first_hook);
            if (number_is_zero(lane[hook->child - first])) continue;
            Number *sum = chart->sums + (hook->child - first) * LANES;
            block_store(sum, unscale(chart, chart->members[hook->parent - first],
                                     lane[hook->child - first], columns_of(chart, item)[start],
                                     start, block_load(sum)));
        }

        gather(chart, n_members, chart->to_adjoint + start);
        for (int m = 0; m < n_members; m++) {
            Number sum = block_sum(block_load(chart->sums + m * LANES));
            if (chart->has_span_scores) sum = with_factor(chart, first + m, start, sum);
            lane[m] = number_add(lane[m], sum);
        }
        for (int i = component[1].steps - 1; i >= component->steps; i--) {
            const Step *step = program->steps + i;
            lane[step->source] = number_fma(number_from_wide(step->coefficient),
                                            lane[step->target], lane[step->source]);
        }
        scatter(chart, n_members, chart->to_adjoint + start);
    }
    count_inner_unaries(chart, component, counts);
}

static void unfill_columns(Chart *chart, int word, double *counts) {
    const Program *program = &chart->program;
    const Bits *agenda = items_at(chart, chart->end);
    for (int id = program->shape.n_nonterminals; (id = previous_member(agenda, id)) >= 0;) {
        const Component *component = program->components + program->symbols[id].component;
        for (id = component[1].symbols; id > component->symbols;) {
            unspread(chart, --id, counts);
            apply_factors(chart, id, adjoint_of(chart, current_column(chart, id)));
        }
        if (is_recursive(component)) unsweep(chart, component, counts);
    }
    unspread(chart, word, counts);
}

static void outside(const Parse *parse, Wide total, double *counts) {
    Chart chart = chart_of(parse);
    for (Number *block = chart.values; block < *chart.unused && !*chart.cancelled; block += LANES)
        clear(adjoint_of(&chart, block), LANES);
    Number *root = columns_of(&chart, chart.program.start)[chart.length];
    adjoint_of(&chart, root)[0] = number_from_wide(wide_div(wide(HEADROOM * parse->weight), total));
    for (int end = chart.length; end >= 1 && !*chart.cancelled; end--) {
        move_to(&chart, parse, end);
        unfill_columns(&chart, parse->tokens[end - 1], counts);
    }
}
