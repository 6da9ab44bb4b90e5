/* Sets of small integers, as arrays of words. */
#ifndef PCFGEM_BITS_H
#define PCFGEM_BITS_H

#include <stdint.h>

typedef uint64_t Bits;

#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>

static inline int lowest_bit(Bits word) {
    unsigned long index;
    _BitScanForward64(&index, word);
    return (int)index;
}

static inline int highest_bit(Bits word) {
    unsigned long index;
    _BitScanReverse64(&index, word);
    return (int)index;
}
#else
static inline int lowest_bit(Bits word) { return __builtin_ctzll(word); }
static inline int highest_bit(Bits word) { return 63 - __builtin_clzll(word); }
#endif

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
        if (rest) return (int)begin + lowest_bit(rest);
    }
    return (int)end;
}

/* The largest member before `end`, or -1. */
static inline int previous_member(const Bits *set, int end) {
    for (int last = end - 1; last >= 0; last = (last & ~63) - 1) {
        Bits rest = set[last / 64] << (63 - last % 64);
        if (rest) return last - 63 + highest_bit(rest);
    }
    return -1;
}

#endif
