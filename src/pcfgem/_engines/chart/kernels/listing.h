/* Reads the nonterminals out of a filled chart. */
#include "outside.h"

static size_t list_constituents(const Parse *parse, int with_counts, Constituent *found) {
    Chart chart = chart_of(parse);
    const int n_symbols = chart.program.shape.n_nonterminals;
    size_t size = 0;
    for (int end = 1; end <= chart.length; end++) {
        const Bits *items = items_at(&chart, end);
        move_to(&chart, parse, end);
        for (int id = 0; (id = next_member(items, id, n_symbols)) < n_symbols; id++) {
            const Number *column = columns_of(&chart, id)[end];
            for (int start = 0; start < end; start++) {
                if (number_is_zero(column[start])) continue;
                if (found) {
                    Number adjoint = with_counts ? adjoint_of(&chart, column)[start] : ZERO;
                    /* Both the value and the adjoint have the span's score. */
                    if (chart.has_span_scores && takes_factors(&chart, id))
                        adjoint = number_mul(adjoint, chart.inverses[start]);
                    double count = number_to_double(number_mul(column[start], adjoint)) / HEADROOM;
                    Wide value = number_to_wide(column[start]);
                    found[size] = (Constituent){value, count, id, start, end};
                }
                size++;
            }
        }
    }
    return size;
}
