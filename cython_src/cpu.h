/* Run-time choice of vector instructions, so that one binary serves every x86-64.
   Every 64-bit ARM has NEON. MSVC, and all other processors, get plain C. */
#ifndef BUMPCHECK_CPU_H
#define BUMPCHECK_CPU_H

enum { PATH_GENERIC, PATH_AVX2, PATH_AVX512, PATH_NEON = 1 };

#if defined(__x86_64__) && defined(__GNUC__) && !defined(BUMPCHECK_GENERIC_ONLY)

#define HAVE_X86_PATHS
#define PATH_NAMES "generic avx2 avx512"
#define TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define TARGET_AVX512 __attribute__((target("avx512f,avx512dq,avx512vl,bmi,bmi2,popcnt")))

static inline int best_path(void) {
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2"))
        return PATH_GENERIC;
    if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
        return PATH_AVX512;
    return PATH_AVX2;
}

#define ON_PATH(path, name) \
    ((path) == PATH_AVX512 ? name##_avx512 : (path) == PATH_AVX2 ? name##_avx2 : name##_generic)

#define X86_CLONES(name)                                                                    \
    TARGET_AVX2 __attribute__((flatten)) static void name##_avx2(void *job) { name(job); }  \
    TARGET_AVX512 __attribute__((flatten)) static void name##_avx512(void *job) { name(job); }

#else

#if defined(__aarch64__) && !defined(BUMPCHECK_GENERIC_ONLY)
#define HAVE_NEON_PATH
#define PATH_NAMES "generic neon"
static inline int best_path(void) { return PATH_NEON; }
#else
#define PATH_NAMES "generic"
static inline int best_path(void) { return PATH_GENERIC; }
#endif

#define ON_PATH(path, name) ((void)(path), name##_generic)
#define X86_CLONES(name)

#endif

/* Compiles the Cython function `void name(void *job)` once for each path, leaving its
   loops to the compiler's vectoriser, and defines `name_on(path, job)` to call it. */
#define CLONE_FOR_EACH_PATH(name)                        \
    static void name(void *job);                         \
    static void name##_generic(void *job) { name(job); } \
    X86_CLONES(name)                                     \
    static void name##_on(int path, void *job) { ON_PATH(path, name)(job); }

#ifdef __GNUC__
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define PREFETCH(address) ((void)0)
#endif

#endif
