/* Whether the processor and the operating system both support x86-64-v3. */
#if defined(__x86_64__) || defined(_M_X64)
#ifdef _MSC_VER
#include <intrin.h>
#define ASK(leaf, into) __cpuidex((int *)(into), leaf, 0)
static unsigned saved_registers(void) { return (unsigned)_xgetbv(0); }
#else
#include <cpuid.h>
#define ASK(leaf, into) __cpuid_count(leaf, 0, into[0], into[1], into[2], into[3])
static unsigned saved_registers(void) {
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#endif

static int supports_avx2(void) {
    const unsigned fma_movbe_popcnt_xsave_avx_f16c = 1u << 12 | 1u << 22 | 1u << 23 | 1u << 27 | 1u << 28 | 1u << 29;
    const unsigned bmi_avx2_bmi2 = 1u << 3 | 1u << 5 | 1u << 8;
    unsigned found[4];
    ASK(0, found);
    if (found[0] < 7) return 0;
    ASK(1, found);
    if (~found[2] & fma_movbe_popcnt_xsave_avx_f16c || (saved_registers() & 6) != 6) return 0;
    ASK(7, found);
    return !(~found[1] & bmi_avx2_bmi2);
}
#else
static int supports_avx2(void) { return 0; }
#endif
