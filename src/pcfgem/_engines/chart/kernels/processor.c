/* What this processor can do, found at run time. */
#include <string.h>

#include "kernel.h"

extern const Kernel baseline_kernel, avx2_kernel, avx512_kernel, neon_kernel;

#ifdef PCFGEM_X86
#include <immintrin.h>

#ifdef _MSC_VER
#include <intrin.h>

/* `feature` is a bit of CPUID leaf 7; `registers` are the states that the system must save. */
static int supports(int feature, unsigned registers) {
    const int fma_and_xsave = 1 << 12 | 1 << 27;
    int info[4];
    __cpuid(info, 1);
    if ((info[2] & fma_and_xsave) != fma_and_xsave) return 0;
    if ((_xgetbv(0) & registers) != registers) return 0;
    __cpuidex(info, 7, 0);
    return info[1] >> feature & 1;
}
static int has_avx2(void) { return supports(5, 0x06); }
static int has_avx512(void) { return supports(16, 0xe6); }
#else
static int has_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
           __builtin_cpu_supports("bmi");
}
static int has_avx512(void) { return has_avx2() && __builtin_cpu_supports("avx512f"); }
#endif

unsigned flush_subnormals(void) {
    unsigned mode = _MM_GET_FLUSH_ZERO_MODE();
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
    return mode;
}
void restore_subnormals(unsigned mode) { _MM_SET_FLUSH_ZERO_MODE(mode); }
#else
unsigned flush_subnormals(void) { return 0; }
void restore_subnormals(unsigned mode) { (void)mode; }
#endif

const Kernel *find_kernel(const char *name) {
#ifdef PCFGEM_X86
    if (strcmp(name, "avx512") == 0 && has_avx512()) return &avx512_kernel;
    if (strcmp(name, "avx2") == 0 && has_avx2()) return &avx2_kernel;
#elif defined(PCFGEM_ARM)
    if (strcmp(name, "neon") == 0) return &neon_kernel;
#endif
    return strcmp(name, "baseline") == 0 ? &baseline_kernel : NULL;
}
