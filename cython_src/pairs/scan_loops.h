/* Included by scan.h once for each instruction set, with TARGET, LANES, STRIDE and ON defined.
   The loop holds LANES first points in registers, and runs through their partners. */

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

#undef TARGET
#undef LANES
#undef STRIDE
#undef ON
