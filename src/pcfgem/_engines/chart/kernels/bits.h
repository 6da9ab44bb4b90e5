/* Sets of small integers, as arrays of words. */
#ifndef PCFGEM_BITS_H
#define PCFGEM_BITS_H

#include <stddef.h>
#include <stdint.h>

#include "hints.h"

typedef uint64_t Bits;

#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>

static inline ptrdiff_t lowest_bit(Bits word) {
    unsigned long index;
    _BitScanForward64(&index, word);
    return index;
}
#else
static inline ptrdiff_t lowest_bit(Bits word) { return (unsigned)__builtin_ctzll(word); }
#endif

static inline int count_bits(Bits word) {
    int count = 0;
    for (; word; word &= word - 1) count++;
    return count;
}

/* The words in a set that can hold 0 to `largest`. */
static inline int words_up_to(int largest) { return largest / 64 + 1; }

static inline int has_bit(const Bits *set, unsigned i) { return set[i / 64] >> i % 64 & 1; }
static inline void set_bit(Bits *set, unsigned i) { set[i / 64] |= (Bits)1 << i % 64; }
static inline void clear_bit(Bits *set, unsigned i) { set[i / 64] &= ~((Bits)1 << i % 64); }

static inline int intersect(const Bits *a, const Bits *b, int words) {
    Bits common = a[0] & b[0];
    for (int word = 1; word < words; word++) common |= a[word] & b[word];
    return common != 0;
}

/* The smallest member from `begin` on; if there is none before `end`, at least `end`. */
static inline int next_member(const Bits *set, unsigned begin, unsigned end) {
    for (; begin < end; begin = (begin | 63) + 1) {
        Bits rest = set[begin / 64] >> begin % 64;
        if (rest) return (int)(begin + lowest_bit(rest));
    }
    return (int)end;
}

/* Goes through a range of a set that does not change meanwhile, faster than next_member. */
typedef struct {
    const Bits *set;
    Bits rest; /* of the word at hand */
    ptrdiff_t base, end;
} Members;

static inline Bits word_before(const Bits *set, ptrdiff_t base, ptrdiff_t end) {
    return set[base >> 6] & (end - base < 64 ? ((Bits)1 << (end - base)) - 1 : ~(Bits)0);
}

static inline Members members_in(const Bits *set, ptrdiff_t begin, ptrdiff_t end) {
    const ptrdiff_t base = begin & -64;
    return (Members){set, word_before(set, base, end) & ~(Bits)0 << (begin - base), base, end};
}

static inline int take_member(Members *members, ptrdiff_t *member) {
    while (RARELY(!members->rest)) {
        if ((members->base += 64) >= members->end) return 0;
        members->rest = word_before(members->set, members->base, members->end);
    }
    *member = members->base + lowest_bit(members->rest);
    members->rest &= members->rest - 1;
    return 1;
}

#endif
