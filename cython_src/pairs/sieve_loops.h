/* Included by sieve.h once for each instruction set, with TARGET and ON defined. */

TARGET static inline ON(words) ON(squared_length)(ON(words) x, ON(words) y, ON(words) z) {
    return ON(add_at_most)(ON(add_at_most)(ON(square)(x), ON(square)(y)), ON(square)(z));
}

/* A mark without lanes is written over by the next, so that no branch hangs on it. */
TARGET static inline size_t ON(mark)(Marks *marks, size_t count, unsigned lanes, int32_t first,
                                     int32_t second) {
    marks->lanes[count] = lanes, marks->first[count] = first, marks->second[count] = second;
    return count + (lanes != 0);
}

/* Atoms start..end, each against the later ones among the `valid` lanes from `block` on. */
TARGET static inline void ON(sift_fractions)(const Fractions *__restrict atoms, int32_t start,
                                             int32_t end, int32_t block, unsigned valid,
                                             Marks *__restrict marks) {
    const ON(words) u = ON(add)(ON(load_words)(atoms->u + block), ON(splat)(atoms->shift[0])),
                    v = ON(add)(ON(load_words)(atoms->v + block), ON(splat)(atoms->shift[1])),
                    w = ON(add)(ON(load_words)(atoms->w + block), ON(splat)(atoms->shift[2])),
                    selectors = ON(load_words)(atoms->selectors + block);
    const ON(words) ax = ON(splat)(atoms->ax), bx = ON(splat)(atoms->bx), by = ON(splat)(atoms->by),
                    cx = ON(splat)(atoms->cx), cy = ON(splat)(atoms->cy), cz = ON(splat)(atoms->cz);
    const int16_t *own_u = atoms->u, *own_v = atoms->v, *own_w = atoms->w, *own = atoms->selectors;
    size_t count = marks->count;
    for (int32_t i = start; i < end; i++) {
        ON(words) du = ON(subtract)(u, ON(splat)(own_u[i])), dv = ON(subtract)(v, ON(splat)(own_v[i])),
                  dw = ON(subtract)(w, ON(splat)(own_w[i]));
        ON(words) x = ON(add)(ON(add)(ON(scale)(du, ax), ON(scale)(dv, bx)), ON(scale)(dw, cx)),
                  y = ON(add)(ON(scale)(dv, by), ON(scale)(dw, cy)), z = ON(scale)(dw, cz);
        unsigned lanes = ON(below)(ON(squared_length)(x, y, z),
                                   ON(look_up)(atoms->bounds[own[i] >> 9], selectors));
        if (i >= block) valid &= ~1u << (i - block);
        count = ON(mark)(marks, count, lanes & valid, i, block);
    }
    marks->count = (int32_t)count;
}

/* Each block of atoms against those `lag` places later, for lags that rise until all are out of
   reach. It stops at `end` or when the marks fill up, and `block` and `lag` then say where. */
TARGET static inline void ON(sift_sequence)(const Sequence *__restrict sequence, int32_t *block,
                                            int32_t *lag, int32_t end, Marks *__restrict marks) {
    enum { LAGS_AT_ONCE = 4 };
    const Sequence atoms = *sequence;
    /* With the lowest word added, a signed comparison serves for gaps that have no sign. */
    const ON(words) lowest = ON(splat)(INT16_MIN), too_far = ON(splat)(INT16_MIN + atoms.reach + 1);
    ptrdiff_t a = *block, b = a + *lag;
    size_t count = marks->count;
    for (; a < end; a += WORDS, b = a + 1) {
        const ON(words) x = ON(load_words)(atoms.x + a), y = ON(load_words)(atoms.y + a),
                        z = ON(load_words)(atoms.z + a), radii = ON(load_words)(atoms.radii + a),
                        layers = ON(add)(ON(load_words)(atoms.layers + a), lowest);
        do {
            if (count >= MOST_MARKS) goto full;
            for (int k = 0; k < LAGS_AT_ONCE; k++, b++) {
                ON(words) squared = ON(squared_length)(ON(subtract)(ON(load_words)(atoms.x + b), x),
                                                       ON(subtract)(ON(load_words)(atoms.y + b), y),
                                                       ON(subtract)(ON(load_words)(atoms.z + b), z));
                ON(words) limits = ON(add)(ON(load_words)(atoms.radii + b), radii);
                unsigned are_far = ON(below)(ON(square)(limits), squared);
                count = ON(mark)(marks, count, are_far ^ 0xffff, (int32_t)a, (int32_t)b);
            }
        } while (b < atoms.count &&
                 ON(below)(ON(subtract)(ON(load_words)(atoms.layers + b), layers), too_far));
    }
full:
    *block = (int32_t)a, *lag = (int32_t)(b - a), marks->count = (int32_t)count;
}

#undef TARGET
#undef ON
