/* The filters of the pair search. They work in 16 bits, and may pass too much but never too little.

   sieve_loops.h writes each loop once, over the operations of words.h. */
#ifndef BUMPCHECK_SIEVE_H
#define BUMPCHECK_SIEVE_H

#include <stddef.h>

#include "words.h"

enum {
    SLOTS = 8,       /* kinds of atom that a filter tells apart; more than that share their limits */
    MOST_MARKS = 256 /* that one call of a filter adds */
};

/* Each stands for the pairs of a vector's lanes that have passed. */
typedef struct {
    int32_t count;
    uint32_t lanes[2 * MOST_MARKS + 1];
    int32_t first[2 * MOST_MARKS + 1], second[2 * MOST_MARKS + 1]; /* the pair of lane 0 */
} Marks;

/* Fractional coordinates times 2^16, whose differences wrap round to the nearest image. */
typedef struct {
    int16_t *u, *v, *w, *selectors;
    int16_t shift[3];                /* added to the second atom */
    int16_t ax, bx, by, cx, cy, cz;  /* the cell, rotated to be triangular */
    int16_t bounds[SLOTS][SLOTS];    /* above the square of each limit */
} Fractions;

/* Cartesian coordinates that wrap round too, in the order of their layers. */
typedef struct {
    int16_t *x, *y, *z, *radii, *layers;
    int32_t count, reach; /* how many layers apart two atoms can be and yet bump */
} Sequence;

#define TARGET
#define ON(name) name##_generic
#include "sieve_loops.h"

#ifdef HAVE_X86_PATHS
#define TARGET TARGET_AVX2
#define ON(name) name##_avx2
#include "sieve_loops.h"
#define ON_WORDS(path, name) ((path) == PATH_GENERIC ? name##_generic : name##_avx2)
#elif defined(HAVE_NEON_PATH)
#define TARGET
#define ON(name) name##_neon
#include "sieve_loops.h"
#define ON_WORDS(path, name) ((path) == PATH_GENERIC ? name##_generic : name##_neon)
#else
#define ON_WORDS(path, name) ((void)(path), name##_generic)
#endif

static inline void sift_fractions(int path, const Fractions *atoms, int32_t start, int32_t end,
                                  int32_t block, unsigned valid, Marks *marks) {
    ON_WORDS(path, sift_fractions)(atoms, start, end, block, valid, marks);
}

static inline void sift_sequence(int path, const Sequence *atoms, int32_t *block, int32_t *lag,
                                 int32_t end, Marks *marks) {
    ON_WORDS(path, sift_sequence)(atoms, block, lag, end, marks);
}

#endif
