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

#endif
