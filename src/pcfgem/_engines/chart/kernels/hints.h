/* Advice to the compiler, which changes no result. */
#ifndef PCFGEM_HINTS_H
#define PCFGEM_HINTS_H

/* APART keeps a hot loop in a function of its own, where it has all the registers. */
#ifdef _MSC_VER
#define ALWAYS_INLINE __forceinline
#define APART __declspec(noinline)
#define RARELY(condition) (condition)
#define PREFETCH(address) ((void)0)
#else
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define APART __attribute__((noinline))
#define RARELY(condition) __builtin_expect(condition, 0)
#define PREFETCH(address) __builtin_prefetch(address)
#endif

#endif
