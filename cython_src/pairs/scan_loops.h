/* Included by scan.h once for each instruction set, with TARGET, LANES, STRIDE and ON defined.
   Both loops hold LANES first points in registers, and run through their partners. */

TARGET static inline unsigned ON(first_lanes)(int32_t count) {
    return (1u << (count < LANES ? count : LANES)) - 1;
}

TARGET static inline int32_t ON(skip_below)(const int32_t *layer, int32_t b, int32_t b_end,
                                            int32_t bound) {
    int passed;
    do {
        passed = ON(count_below)(layer + b, bound, b_end - b);
        b += passed;
    } while (passed == STRIDE);
    return b;
}

/* Cartesian points in two columns, each sorted by layer. */
TARGET static inline void ON(scan_columns)(Scan *__restrict scan, Hits *__restrict hits) {
    const Points first = scan->first, second = scan->second;
    const int32_t a_end = scan->a_end, b_end = scan->b_end;
    const double cutoff_squared = scan->cutoff_squared;
    int32_t resume = scan->resume, start = scan->b, end = resume ? scan->resume_end : start;
    size_t count = hits->count;
    for (int32_t a = scan->a; a < a_end; a += LANES, resume = 0) {
        const int32_t last = a + LANES < a_end ? a + LANES - 1 : a_end - 1;
        const unsigned valid = ON(first_lanes)(a_end - a);
        const ON(lanes) x = ON(load)(first.x + a) - scan->shift[0],
                        y = ON(load)(first.y + a) - scan->shift[1],
                        z = ON(load)(first.z + a) - scan->shift[2];
        start = scan->later_only
                    ? a + 1
                    : ON(skip_below)(second.layer, start, b_end, first.layer[a] + scan->low);
        end = ON(skip_below)(second.layer, end, b_end, first.layer[last] + scan->high + 1);

        ptrdiff_t b = resume ? resume : start;
        ON(pairs) pairs = ON(pairs_from)(a, b);
        /* In its own column, each further partner is later than one more lane. */
        unsigned earlier = scan->later_only ? ON(first_lanes)(b - a) : ~0u;
        for (; b < end; b++, pairs += 1, earlier = 2 * earlier + 1) {
            if (count > HIT_CAPACITY) {
                scan->a = a, scan->b = start, scan->resume = b, scan->resume_end = end;
                hits->count = count;
                return;
            }
            ON(lanes) dx = x - second.x[b], dy = y - second.y[b], dz = z - second.z[b];
            count = ON(append)(hits, count, valid & earlier, pairs, dx * dx + dy * dy + dz * dz,
                               cutoff_squared);
        }
    }
    scan->a = a_end, scan->resume = 0, hits->count = count;
}

TARGET static inline ON(lanes) ON(less_nearest_whole)(ON(lanes) value) {
    const double no_fraction_bits = 6755399441055744.0; /* 1.5 * 2^52 */
    return value - ((value + no_fraction_bits) - no_fraction_bits);
}

/* Fractional points, each against all later ones, at the image that rounding gives. */
TARGET static inline void ON(scan_nearest_images)(Scan *__restrict scan, Hits *__restrict hits) {
    const Scan s = *scan;
    const Points p = s.first;
    int32_t resume = s.resume;
    size_t count = hits->count;
    for (int32_t a = s.a; a < s.a_end; a += LANES, resume = 0) {
        const ON(lanes) ua = ON(load)(p.x + a), va = ON(load)(p.y + a), wa = ON(load)(p.z + a);
        ptrdiff_t b = resume ? resume : a + 1;
        ON(pairs) pairs = ON(pairs_from)(a, b);
        unsigned earlier = ON(first_lanes)(b - a);
        for (; b < s.a_end; b++, pairs += 1, earlier = 2 * earlier + 1) {
            if (count > HIT_CAPACITY) {
                scan->a = a, scan->resume = b, hits->count = count;
                return;
            }
            ON(lanes) u = ON(less_nearest_whole)(ua - p.x[b]),
                      v = ON(less_nearest_whole)(va - p.y[b]),
                      w = ON(less_nearest_whole)(wa - p.z[b]);
            ON(lanes) dx = u * s.ax + v * s.bx + w * s.cx, dy = v * s.by + w * s.cy, dz = w * s.cz;
            count = ON(append)(hits, count, earlier, pairs, dx * dx + dy * dy + dz * dz,
                               s.cutoff_squared);
        }
        /* A large cell with few hits still returns now and then, for Ctrl-C's sake. */
        if (s.a_end - a > 4096) {
            scan->a = a + LANES, scan->resume = 0, hits->count = count;
            return;
        }
    }
    scan->a = s.a_end, scan->resume = 0, hits->count = count;
}

#undef TARGET
#undef LANES
#undef STRIDE
#undef ON
