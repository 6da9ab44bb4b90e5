/* A grammar compiled for the chart kernels. ../compiler.py builds it and explains the terms. */
#ifndef PCFGEM_PROGRAM_H
#define PCFGEM_PROGRAM_H

#include <stdint.h>

#include "wide.h"

/* A set of word categories. Work that `needs` none of the next word's categories is skipped. */
typedef uint64_t Lookahead;
#define END_OF_SENTENCE ((Lookahead)1 << 63)

/* Fields named for an array hold where a range of it begins; the next entry says where it ends. */

typedef struct {
    Lookahead categories; /* of a terminal */
    double scale;         /* of a terminal: its value, a power of two and not 1, against underflow */
    int32_t component;    /* of a nonterminal */
    int16_t is_recursive; /* its component has inner hooks or inner unary rules */
    int16_t is_helper;    /* it stands for part of a rule, so it may cross a bracket */
    int32_t unaries;      /* the rules parent -> symbol that leave its component */
    int32_t hooks;        /* the hooks that wait for it, outside its component */
} Symbol;

/* A sequence of symbols. The first nodes are the symbols themselves. */
typedef struct {
    Lookahead needs;
    int32_t item;     /* of the sequence's first symbol */
    int32_t children; /* the nodes with one more symbol in front */
    int32_t edges;    /* the rules whose children are this sequence and one more */
} Node;

/* A rule, which adds its source, weighted, to its target. */
typedef struct {
    Lookahead needs;
    double weight;
    int32_t target; /* an item: a hook, or the parent of a unary rule */
    int32_t rule;   /* where its count goes */
} Edge;

/* The rules of one parent that have the same last child, with that child still missing.
 * If that is one binary rule, the hook needs no columns: it reads its first child's, and weights
 * them itself. */
typedef struct {
    Lookahead needs;
    double weight; /* of that rule; with several rules, a factor that changes nothing */
    int32_t rule;  /* or -1 */
    int32_t item;
    int32_t parent;
    int32_t child;
} Hook;

/* A hook whose parent and child are in one component, in which they are numbered from 0. */
typedef struct {
    int32_t parent;
    int32_t child;
} InnerHook;

/* A unary rule within a component. The steps apply it, so it is only there to be counted. */
typedef struct {
    double weight;
    int32_t parent;
    int32_t child;
    int32_t rule;
} InnerUnary;

/* member[target] += coefficient * member[source] */
typedef struct {
    Wide coefficient;
    int32_t target;
    int32_t source;
} Step;

/* Nonterminals that can each end in the others. */
typedef struct {
    int32_t symbols;
    int32_t inner_hooks;
    int32_t inner_unaries;
    int32_t steps;
} Component;

/* All that the size of a chart depends on. The first three are the items, in their order. */
typedef struct {
    int32_t n_nonterminals;
    int32_t n_terminals; /* those in longer rules, and one item for all the others */
    int32_t n_hooks;     /* those that have columns, the inner ones first */
    int32_t n_nodes;     /* of several symbols */
    int32_t n_long_rules;
    int32_t most_columns; /* at one position, between any two words */
} Shape;

typedef struct {
    Shape shape;
    int32_t start;
    const Symbol *symbols;
    const Node *nodes;
    const Edge *edges;
    const Edge *unaries;
    const Hook *hooks;
    const Component *components;
    const InnerHook *inner_hooks;
    const InnerUnary *inner_unaries;
    const Step *steps;
} Program;

#endif
