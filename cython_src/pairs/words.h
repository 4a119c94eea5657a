/* Vectors of sixteen 16-bit integers, for each instruction set. All give the same bits.

     load, splat     sixteen words from any address; one word in every lane
     add, subtract   which wrap round
     add_at_most     which stops at the largest word
     square          a² / 2^16, rounded down
     scale           a b / 2^15, rounded to the nearest
     look_up         from a table of eight words, by the selectors that SELECTOR makes
     below           a bit for each lane in which a < b */
#ifndef BUMPCHECK_WORDS_H
#define BUMPCHECK_WORDS_H

#include <stdint.h>

#include "cpu.h"

enum { WORDS = 16 };

/* The places of the two bytes of an entry. */
#define SELECTOR(entry) ((int16_t)((entry) * 0x0202 + 0x0100))

typedef struct {
    int16_t lane[WORDS];
} words_generic;

#define IN_EACH_LANE(value)                                        \
    words_generic result;                                          \
    for (int k = 0; k < WORDS; k++) result.lane[k] = (int16_t)(value); \
    return result

static inline words_generic load_words_generic(const int16_t *from) { IN_EACH_LANE(from[k]); }

static inline words_generic splat_generic(int16_t word) { IN_EACH_LANE(word); }

static inline words_generic add_generic(words_generic a, words_generic b) {
    IN_EACH_LANE(a.lane[k] + b.lane[k]);
}

static inline words_generic subtract_generic(words_generic a, words_generic b) {
    IN_EACH_LANE(a.lane[k] - b.lane[k]);
}

/* For words that are not negative. */
static inline words_generic add_at_most_generic(words_generic a, words_generic b) {
    IN_EACH_LANE(a.lane[k] + (b.lane[k] < INT16_MAX - a.lane[k] ? b.lane[k] : INT16_MAX - a.lane[k]));
}

static inline words_generic square_generic(words_generic a) {
    IN_EACH_LANE(a.lane[k] * a.lane[k] >> 16);
}

static inline words_generic scale_generic(words_generic a, words_generic b) {
    IN_EACH_LANE((a.lane[k] * b.lane[k] + 0x4000) >> 15);
}

static inline words_generic look_up_generic(const int16_t *table, words_generic selectors) {
    IN_EACH_LANE(table[selectors.lane[k] >> 9]);
}

static inline unsigned below_generic(words_generic a, words_generic b) {
    static const uint16_t bits[WORDS] = {1,   2,   4,    8,    16,   32,   64,    128,
                                         256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
    uint16_t mask = 0;
    for (int k = 0; k < WORDS; k++) mask |= (uint16_t)-(a.lane[k] < b.lane[k]) & bits[k];
    return mask;
}

#undef IN_EACH_LANE

#ifdef HAVE_X86_PATHS
#include <immintrin.h>

typedef __m256i words_avx2;
#define AVX2 TARGET_AVX2 static inline

AVX2 __m256i load_words_avx2(const int16_t *from) { return _mm256_loadu_si256((const __m256i *)from); }
AVX2 __m256i splat_avx2(int16_t word) { return _mm256_set1_epi16(word); }
AVX2 __m256i add_avx2(__m256i a, __m256i b) { return _mm256_add_epi16(a, b); }
AVX2 __m256i subtract_avx2(__m256i a, __m256i b) { return _mm256_sub_epi16(a, b); }
AVX2 __m256i add_at_most_avx2(__m256i a, __m256i b) { return _mm256_adds_epi16(a, b); }
AVX2 __m256i square_avx2(__m256i a) { return _mm256_mulhi_epi16(a, a); }
AVX2 __m256i scale_avx2(__m256i a, __m256i b) { return _mm256_mulhrs_epi16(a, b); }

AVX2 __m256i look_up_avx2(const int16_t *table, __m256i selectors) {
    __m128i entries = _mm_loadu_si128((const __m128i *)table);
    return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(entries), selectors);
}

AVX2 unsigned below_avx2(__m256i a, __m256i b) {
    __m256i flags = _mm256_cmpgt_epi16(b, a);
    __m128i low = _mm256_castsi256_si128(flags), high = _mm256_extracti128_si256(flags, 1);
    return _mm_movemask_epi8(_mm_packs_epi16(low, high));
}

#undef AVX2
#endif

#ifdef HAVE_NEON_PATH
#include <arm_neon.h>

typedef struct {
    int16x8_t low, high;
} words_neon;

#define IN_EACH_HALF(operation, a, b) \
    return (words_neon) { operation(a.low, b.low), operation(a.high, b.high) }

static inline int16x8_t high_product(int16x8_t a, int16x8_t b) {
    int32x4_t first = vmull_s16(vget_low_s16(a), vget_low_s16(b)), second = vmull_high_s16(a, b);
    return vuzp2q_s16(vreinterpretq_s16_s32(first), vreinterpretq_s16_s32(second));
}

static inline int16x8_t pick_bytes(int16x8_t entries, int16x8_t places) {
    return vreinterpretq_s16_s8(vqtbl1q_s8(vreinterpretq_s8_s16(entries), vreinterpretq_u8_s16(places)));
}

static inline words_neon load_words_neon(const int16_t *from) {
    return (words_neon){vld1q_s16(from), vld1q_s16(from + 8)};
}

static inline words_neon splat_neon(int16_t word) {
    return (words_neon){vdupq_n_s16(word), vdupq_n_s16(word)};
}

static inline words_neon add_neon(words_neon a, words_neon b) { IN_EACH_HALF(vaddq_s16, a, b); }
static inline words_neon subtract_neon(words_neon a, words_neon b) { IN_EACH_HALF(vsubq_s16, a, b); }
static inline words_neon add_at_most_neon(words_neon a, words_neon b) { IN_EACH_HALF(vqaddq_s16, a, b); }
static inline words_neon square_neon(words_neon a) { IN_EACH_HALF(high_product, a, a); }
static inline words_neon scale_neon(words_neon a, words_neon b) { IN_EACH_HALF(vqrdmulhq_s16, a, b); }

static inline words_neon look_up_neon(const int16_t *table, words_neon selectors) {
    words_neon entries = {vld1q_s16(table), vld1q_s16(table)};
    IN_EACH_HALF(pick_bytes, entries, selectors);
}

static inline unsigned below_neon(words_neon a, words_neon b) {
    static const uint16_t bits[8] = {1, 2, 4, 8, 16, 32, 64, 128};
    uint16x8_t low = vandq_u16(vcltq_s16(a.low, b.low), vld1q_u16(bits)),
               high = vandq_u16(vcltq_s16(a.high, b.high), vld1q_u16(bits));
    return vaddvq_u16(vorrq_u16(low, vshlq_n_u16(high, 8)));
}

#undef IN_EACH_HALF
#endif

#endif
