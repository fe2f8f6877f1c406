#include "fs/base/codec.h"

#if WITH_ZLIB
#define ZLIB_CONST
#include <zlib.h>
#endif
#if WITH_ZSTD
#include <zstd.h>
#endif

enum {
    ZSTD_LEVEL = 1,
    DEFLATE_LEVEL = 6,
    DEFLATE_MEMORY_LEVEL = 8,
    RAW_DEFLATE = -15, /* No header and no checksum: the record has a CRC. */
    SAMPLE_RUNS = 16,
    SAMPLE_RUN = 16,
    SAMPLE = SAMPLE_RUNS * SAMPLE_RUN,
    /* Among 256 bytes of noise, 128 pairs are equal, give or take 11. */
    EQUAL_PAIRS_IN_NOISE_MAX = 176,
};

void codecs_destroy(struct codecs *codecs)
{
#if WITH_ZSTD
    (void)ZSTD_freeCCtx(codecs->zstd_compressor);
    (void)ZSTD_freeDCtx(codecs->zstd_decompressor);
#endif
#if WITH_ZLIB
    if (codecs->deflater)
        (void)deflateEnd(codecs->deflater);
    if (codecs->inflater)
        (void)inflateEnd(codecs->inflater);
    free(codecs->deflater);
    free(codecs->inflater);
#endif
    *codecs = (struct codecs){0};
}

bool looks_compressible(const uint8_t *data, uint32_t size)
{
    if (size < SAMPLE)
        return false;
    uint16_t seen[256] = {0};
    uint32_t equal_pairs = 0;
    for (uint32_t run = 0; run < SAMPLE_RUNS; run++)
        for (uint32_t i = 0; i < SAMPLE_RUN; i++)
            equal_pairs += seen[data[size / SAMPLE_RUNS * run + i]]++;
    return equal_pairs > EQUAL_PAIRS_IN_NOISE_MAX;
}

#if WITH_ZSTD
static uint32_t compress_zstd(struct codecs *codecs, const uint8_t *data, uint32_t size, uint8_t *out,
                              uint32_t room)
{
    if (!codecs->zstd_compressor)
        codecs->zstd_compressor = ZSTD_createCCtx();
    if (!codecs->zstd_compressor)
        return 0;
    const size_t length = ZSTD_compressCCtx(codecs->zstd_compressor, out, room, data, size, ZSTD_LEVEL);
    return ZSTD_isError(length) ? 0 : (uint32_t)length;
}

static int decompress_zstd(struct codecs *codecs, const uint8_t *bytes, uint32_t length, uint8_t *out,
                           uint32_t size)
{
    if (!codecs->zstd_decompressor)
        codecs->zstd_decompressor = ZSTD_createDCtx();
    if (!codecs->zstd_decompressor)
        return -ENOMEM;
    return ZSTD_decompressDCtx(codecs->zstd_decompressor, out, size, bytes, length) == size ? 0 : -EBADMSG;
}
#endif

#if WITH_ZLIB
/* The stream in *kept, made or reset, and aimed at the two buffers; or NULL. */
static z_stream *ready_stream(z_stream **kept, bool deflating, const uint8_t *in, uint32_t length,
                              uint8_t *out, uint32_t room)
{
    z_stream *stream = *kept;
    if (stream) {
        (void)(deflating ? deflateReset : inflateReset)(stream);
    } else {
        stream = calloc(1, sizeof *stream);
        if (!stream || (deflating ? deflateInit2(stream, DEFLATE_LEVEL, Z_DEFLATED, RAW_DEFLATE,
                                                 DEFLATE_MEMORY_LEVEL, Z_DEFAULT_STRATEGY)
                                  : inflateInit2(stream, RAW_DEFLATE)) != Z_OK) {
            free(stream);
            return NULL;
        }
        *kept = stream;
    }
    stream->next_in = in;
    stream->avail_in = length;
    stream->next_out = out;
    stream->avail_out = room;
    return stream;
}

static uint32_t compress_zlib(struct codecs *codecs, const uint8_t *data, uint32_t size, uint8_t *out,
                              uint32_t room)
{
    z_stream *stream = ready_stream(&codecs->deflater, true, data, size, out, room);
    return stream && deflate(stream, Z_FINISH) == Z_STREAM_END ? room - stream->avail_out : 0;
}

static int decompress_zlib(struct codecs *codecs, const uint8_t *bytes, uint32_t length, uint8_t *out,
                           uint32_t size)
{
    z_stream *stream = ready_stream(&codecs->inflater, false, bytes, length, out, size);
    if (!stream)
        return -ENOMEM;
    return inflate(stream, Z_FINISH) == Z_STREAM_END && stream->avail_out == 0 ? 0 : -EBADMSG;
}
#endif

static const struct {
    uint32_t (*compress)(struct codecs *, const uint8_t *, uint32_t, uint8_t *, uint32_t);
    int (*decompress)(struct codecs *, const uint8_t *, uint32_t, uint8_t *, uint32_t);
} built[CODEC_ZSTD + 1] = {
    [CODEC_NONE] = {NULL, NULL},
#if WITH_ZLIB
    [CODEC_DEFLATE] = {compress_zlib, decompress_zlib},
#endif
#if WITH_ZSTD
    [CODEC_ZSTD] = {compress_zstd, decompress_zstd},
#endif
};

uint32_t codec_compress(struct codecs *codecs, enum codec codec, const uint8_t *data, uint32_t size,
                        uint8_t *out, uint32_t room)
{
    return codec <= CODEC_ZSTD && built[codec].compress ? built[codec].compress(codecs, data, size, out, room)
                                                        : 0;
}

int codec_decompress(struct codecs *codecs, unsigned codec, const uint8_t *bytes, uint32_t length,
                     uint8_t *out, uint32_t size)
{
    if (codec == CODEC_NONE || codec > CODEC_ZSTD)
        return -EBADMSG;
    return codec_is_built(codec) ? built[codec].decompress(codecs, bytes, length, out, size) : -EOPNOTSUPP;
}
