/* A vector of doubles, and the elementary functions on it.
 *
 * GMCOP_LANES is 1, 2, 4 or 8. With several lanes `vec` is a GCC/Clang vector type, so the ordinary
 * operators work on it and the compiler picks the instructions. With one lane it is a double and
 * the functions come from the C library: that build is the reference for the others.
 */
#ifndef GMCOP_SIMD_H
#define GMCOP_SIMD_H

#include <math.h>
#include <stdint.h>

#if !defined(GMCOP_LANES) || !defined(__GNUC__)
#undef GMCOP_LANES
#define GMCOP_LANES 1
#endif

#if GMCOP_LANES == 1

typedef double vec;

static inline vec vset(double x) { return x; }
static inline double vlane(vec x, int lane) { (void)lane; return x; }
static inline vec vif_less(vec a, vec b, vec yes, vec no) { return a < b ? yes : no; }
static inline int vall_less(vec a, vec b) { return a < b; }
static inline vec vabs(vec x) { return fabs(x); }
static inline vec vsqrt(vec x) { return sqrt(x); }
static inline vec vexp(vec x) { return x < -708.0 ? 0.0 : exp(x); }
static inline vec vlog(vec x) { return log(x); }

#else

#if GMCOP_LANES > 2
#include <immintrin.h>
#endif

/* Alignment 8 lets any double* be read as a vec*. */
typedef double vec __attribute__((vector_size(8 * GMCOP_LANES), aligned(8), may_alias));
typedef uint64_t vbits __attribute__((vector_size(8 * GMCOP_LANES)));

static inline vec vset(double x) { return x - (vec){0}; }
static inline double vlane(vec x, int lane) { return x[lane]; }
static inline vec vabs(vec x) { return (vec)((vbits)x & 0x7fffffffffffffffULL); }

static inline vec vif_less(vec a, vec b, vec yes, vec no) {
#if GMCOP_LANES == 8
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), no, yes);
#else
    vbits less = (vbits)(a < b);
    return (vec)((less & (vbits)yes) | (~less & (vbits)no));
#endif
}

static inline int vall_less(vec a, vec b) {
#if GMCOP_LANES == 8
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ) == 0xff;
#elif GMCOP_LANES == 4
    return _mm256_movemask_pd((__m256d)(a < b)) == 0xf;
#else
    return a[0] < b[0] && a[1] < b[1];
#endif
}

static inline vec vsqrt(vec x) {
#if GMCOP_LANES == 8
    return _mm512_sqrt_pd(x);
#elif GMCOP_LANES == 4
    return _mm256_sqrt_pd(x);
#else
    return (vec){sqrt(x[0]), sqrt(x[1])};
#endif
}

/* Adding 1.5 * 2^52 rounds a double to an integer and leaves that integer in the low bits. */
#define GMCOP_ROUNDER 6755399441055744.0
/* log 2 in two parts, the first short enough that its product with an exponent is exact. */
#define GMCOP_LN2_HIGH 0.6931471803691238
#define GMCOP_LN2_LOW 1.9082149292705877e-10

/* exp x = 2^n exp r with |r| <= log(2)/2, for x <= 709. Zero below -708, where results go subnormal. */
static inline vec vexp(vec x) {
    vec rounded = x * 1.4426950408889634 + GMCOP_ROUNDER;
    vec n = rounded - GMCOP_ROUNDER;
    vec r = (x - n * GMCOP_LN2_HIGH) - n * GMCOP_LN2_LOW, r2 = r * r;
    vec even = 0.5000000000000001 + r2 * (0.041666666666623824 + r2 * (0.0013888888917367081
        + r2 * (2.4801521057868204e-05 + r2 * 2.7620201591031547e-07)));
    vec odd = 0.16666666666666669 + r2 * (0.008333333333330039 + r2 * (0.00019841269863171557
        + r2 * (2.7557268276905696e-06 + r2 * 2.5100472505694996e-08)));
    vec power = (vec)(((vbits)rounded + 1023) << 52);
    return vif_less(x, vset(-708.0), vset(0.0), power + power * (r + r2 * (even + r * odd)));
}

/* log x = n log 2 + 2 atanh((m-1)/(m+1)) with m in [sqrt(1/2), sqrt 2), for positive normal x. */
static inline vec vlog(vec x) {
    vbits biased = ((vbits)x + (0x3ff0000000000000ULL - 0x3fe6a09e667f3bcdULL)) >> 52;
    vec m = (vec)((vbits)x - ((biased - 1023) << 52));
    vec n = (vec)(biased | 0x4338000000000000ULL) - (GMCOP_ROUNDER + 1023.0);
    vec s = (m - 1.0) / (m + 1.0), t = s * s;
    vec series = 0.666666666666667 + t * (0.3999999999989819 + t * (0.28571428626570206
        + t * (0.2222221103781659 + t * (0.18182896183483085 + t * (0.15331487235865734
        + t * 0.14619343453512615)))));
    /* x - x carries a NaN through the bit operations. */
    return n * GMCOP_LN2_HIGH + (2.0 * s + (s * t * series + (n * GMCOP_LN2_LOW + (x - x))));
}

#endif

/* Both return their first argument if either is NaN. */
static inline vec vmax(vec a, vec b) { return vif_less(a, b, b, a); }
static inline vec vmin(vec a, vec b) { return vif_less(b, a, b, a); }

static inline double vsum(vec x) {
    double total = 0.0;
    for (int lane = 0; lane < GMCOP_LANES; lane++) total += vlane(x, lane);
    return total;
}

/* Mills' ratio P(Z > z) / pdf(z) for 0 <= z < 1e30: a minimax rational function, error 4e-16. */
static inline vec vmills(vec z) {
    vec top = 1.2533141373155003 + z * (2.010481869494907 + z * (1.5895338098610479
        + z * (0.7981336399711635 + z * (0.2781185455800493 + z * (0.0695292474087207
        + z * (0.012480824884361337 + z * (0.0015583372624190244 + z * (0.0001239706326686795
        + z * 4.876143003334152e-06))))))));
    vec bottom = 1.0 + z * (2.402017004246886 + z * (2.6847967682385354 + z * (1.8439294171841647
        + z * (0.8645950169470887 + z * (0.29035142790177493 + z * (0.07107783241136087
        + z * (0.012604795516709405 + z * (0.0015632134054243913 + z * (0.00012397063266867452
        + z * 4.876143003334154e-06)))))))));
    return top / bottom;
}

#endif
