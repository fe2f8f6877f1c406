/* The compressors take hundreds of KiB from malloc at each mount, which under ASan costs more than the mount.
 * The fuzz targets are linked so that zlib takes its memory from an arena, and zstd's contexts are used
 * again. */
#ifndef TESTS_FUZZ_CODEC_MEMORY_H
#define TESTS_FUZZ_CODEC_MEMORY_H

#include "tests/fuzz/arena.h"

/* NULL goes back to malloc, and frees the contexts that were kept. */
void codec_memory_use(struct arena *arena);

/* How many of zstd's contexts the library has made and not freed. */
int codec_memory_contexts(void);

#endif
