/* The distance filter of the grid, which takes the cells that are too thin or sparse for 16 bits.

   Compilers do not vectorise "append the lanes that pass", so this file gives that step
   for each instruction set, and scan_loops.h builds the same loop on each. */
#ifndef BUMPCHECK_SCAN_H
#define BUMPCHECK_SCAN_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "cpu.h"

enum {
    PADDING = 16, /* readable entries that every array of Points has past its end */
    HIT_CAPACITY = 512,
    HIT_ROOM = HIT_CAPACITY + PADDING
};

typedef struct {
    double *x, *y, *z;
    int32_t *layer;
} Points;

typedef struct {
    int32_t count;
    uint64_t pair[HIT_ROOM]; /* a << 32 | b */
    double squared[HIT_ROOM];
} Hits;

/* Points a..a_end of `first` against b..b_end of `second`. A scan adds to its hits. It
   stops short of a_end if they fill up, and goes on when called again with room. */
typedef struct {
    Points first, second;
    int32_t a, a_end, b, b_end;
    int32_t resume; /* the partner at which it stopped short, else 0 */
    double cutoff_squared;
    int32_t resume_end; /* where the partners ended when it stopped short */
    int later_only;    /* both ranges are one column: take b > a */
    int32_t low, high; /* partners lie in layers layer[a] + low .. layer[a] + high */
    double shift[3];   /* added to the second points */
} Scan;

/* Each instruction set defines:
     lanes, pairs   vectors of doubles, and of a << 32 | b
     load           LANES doubles, from any address
     pairs_from     the pairs (a + lane, b)
     count_below    how many of the next STRIDE layers are below a bound, at most `valid`.
                    STRIDE is twice the usual step, so that one look mostly settles it
     append         adds the lanes below the cutoff, among those in `mask`, to the hits */

#define TARGET
#define LANES 1
#define STRIDE 1
#define ON(name) name##_generic
typedef double lanes_generic;
typedef uint64_t pairs_generic;

static inline double load_generic(const double *values) { return *values; }

static inline uint64_t pairs_from_generic(uint64_t a, uint64_t b) { return a << 32 | b; }

static inline int count_below_generic(const int32_t *layer, int32_t bound, int32_t valid) {
    return valid > 0 && *layer < bound;
}

static inline size_t append_generic(Hits *hits, size_t count, unsigned mask, uint64_t pairs,
                                    double squared, double cutoff_squared) {
    hits->pair[count] = pairs;
    hits->squared[count] = squared;
    return count + (mask & (squared < cutoff_squared));
}

#include "scan_loops.h"

#ifdef HAVE_X86_PATHS
#include <immintrin.h>

static inline int at_most(int32_t valid, unsigned mask) {
    return __builtin_ctz(~mask) < valid ? __builtin_ctz(~mask) : valid;
}

#define TARGET TARGET_AVX2
#define LANES 4
#define STRIDE 8
#define ON(name) name##_avx2
typedef __m256d lanes_avx2;
typedef __m256i pairs_avx2;

/* For each 4-bit mask, its set lanes in order, each as two 32-bit words. */
#define L(lane) 2 * lane, 2 * lane + 1
static const int32_t SET_LANES[16][8] __attribute__((aligned(32))) = {
    {0},          {L(0)},             {L(1)},             {L(0), L(1)},
    {L(2)},       {L(0), L(2)},       {L(1), L(2)},       {L(0), L(1), L(2)},
    {L(3)},       {L(0), L(3)},       {L(1), L(3)},       {L(0), L(1), L(3)},
    {L(2), L(3)}, {L(0), L(2), L(3)}, {L(1), L(2), L(3)}, {L(0), L(1), L(2), L(3)}};
#undef L

TARGET static inline __m256d load_avx2(const double *values) { return _mm256_loadu_pd(values); }

TARGET static inline __m256i pairs_from_avx2(int64_t a, int64_t b) {
    return (_mm256_setr_epi64x(0, 1, 2, 3) << 32) + (a << 32 | b);
}

TARGET static inline int count_below_avx2(const int32_t *layer, int32_t bound, int32_t valid) {
    __m256i layers = _mm256_loadu_si256((const __m256i *)layer);
    __m256i below = _mm256_cmpgt_epi32(_mm256_set1_epi32(bound), layers);
    return at_most(valid, _mm256_movemask_ps(_mm256_castsi256_ps(below)));
}

TARGET static inline size_t append_avx2(Hits *hits, size_t count, unsigned mask, __m256i pairs,
                                        __m256d squared, double cutoff_squared) {
    mask &= _mm256_movemask_pd(_mm256_cmp_pd(squared, _mm256_set1_pd(cutoff_squared), _CMP_LT_OQ));
    __m256i order = _mm256_load_si256((const __m256i *)SET_LANES[mask]);
    _mm256_storeu_si256((__m256i *)(hits->pair + count), _mm256_permutevar8x32_epi32(pairs, order));
    _mm256_storeu_ps((float *)(hits->squared + count),
                     _mm256_permutevar8x32_ps(_mm256_castpd_ps(squared), order));
    return count + __builtin_popcountll(mask);
}

#include "scan_loops.h"

#define TARGET TARGET_AVX512
#define LANES 8
#define STRIDE 16
#define ON(name) name##_avx512
typedef __m512d lanes_avx512;
typedef __m512i pairs_avx512;

TARGET static inline __m512d load_avx512(const double *values) { return _mm512_loadu_pd(values); }

TARGET static inline __m512i pairs_from_avx512(int64_t a, int64_t b) {
    return (_mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7) << 32) + (a << 32 | b);
}

TARGET static inline int count_below_avx512(const int32_t *layer, int32_t bound, int32_t valid) {
    __m512i layers = _mm512_loadu_si512(layer);
    return at_most(valid, _mm512_cmplt_epi32_mask(layers, _mm512_set1_epi32(bound)));
}

TARGET static inline size_t append_avx512(Hits *hits, size_t count, unsigned mask, __m512i pairs,
                                          __m512d squared, double cutoff_squared) {
    __mmask8 close =
        _mm512_mask_cmp_pd_mask(mask, squared, _mm512_set1_pd(cutoff_squared), _CMP_LT_OQ);
    _mm512_storeu_si512(hits->pair + count, _mm512_mask_compress_epi64(pairs, close, pairs));
    _mm512_storeu_pd(hits->squared + count, _mm512_mask_compress_pd(squared, close, squared));
    return count + __builtin_popcountll(close);
}

#include "scan_loops.h"
#endif

static inline void scan_columns(int path, Scan *scan, Hits *hits) {
    ON_PATH(path, scan_columns)(scan, hits);
}

#endif
