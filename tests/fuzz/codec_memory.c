#include "tests/fuzz/codec_memory.h"

#include <zlib.h>
#include <zstd.h>

/* The linker's --wrap chooses the names, and passes no context. */
#define WRAP(type, name, parameters)                                                                         \
    type real_##name parameters __asm__("__real_" #name);                                                    \
    type wrap_##name parameters __asm__("__wrap_" #name);                                                    \
    type wrap_##name parameters

static struct arena *current;
static ZSTD_CCtx *idle_compressor;
static ZSTD_DCtx *idle_decompressor;
static int contexts;

WRAP(ZSTD_CCtx *, ZSTD_createCCtx, (void))
{
    ZSTD_CCtx *context = idle_compressor ? idle_compressor : real_ZSTD_createCCtx();
    idle_compressor = NULL;
    contexts += context != NULL;
    return context;
}

WRAP(size_t, ZSTD_freeCCtx, (ZSTD_CCtx * context))
{
    contexts -= context != NULL;
    if (!context || !current || idle_compressor)
        return real_ZSTD_freeCCtx(context);
    idle_compressor = context;
    return ZSTD_CCtx_reset(context, ZSTD_reset_session_and_parameters);
}

WRAP(ZSTD_DCtx *, ZSTD_createDCtx, (void))
{
    ZSTD_DCtx *context = idle_decompressor ? idle_decompressor : real_ZSTD_createDCtx();
    idle_decompressor = NULL;
    contexts += context != NULL;
    return context;
}

WRAP(size_t, ZSTD_freeDCtx, (ZSTD_DCtx * context))
{
    contexts -= context != NULL;
    if (!context || !current || idle_decompressor)
        return real_ZSTD_freeDCtx(context);
    idle_decompressor = context;
    return ZSTD_DCtx_reset(context, ZSTD_reset_session_and_parameters);
}

static void *allocate(void *arena, uInt count, uInt size)
{
    return arena_allocate(arena, (size_t)count * size);
}

static void release(void *arena, void *memory)
{
    arena_release(arena, memory);
}

static z_stream *in_arena(z_stream *stream)
{
    if (current && !stream->zalloc) {
        stream->zalloc = allocate;
        stream->zfree = release;
        stream->opaque = current;
    }
    return stream;
}

WRAP(int, deflateInit2_,
     (z_stream * stream, int level, int method, int window, int memory, int strategy, const char *version,
      int size))
{
    return real_deflateInit2_(in_arena(stream), level, method, window, memory, strategy, version, size);
}

WRAP(int, inflateInit2_, (z_stream * stream, int window, const char *version, int size))
{
    return real_inflateInit2_(in_arena(stream), window, version, size);
}

void codec_memory_use(struct arena *arena)
{
    current = arena;
    real_ZSTD_freeCCtx(idle_compressor);
    real_ZSTD_freeDCtx(idle_decompressor);
    idle_compressor = NULL;
    idle_decompressor = NULL;
}

int codec_memory_contexts(void)
{
    return contexts;
}
