/* Compression of single extents. The compressors' own memory is taken when first needed, from malloc. */
#ifndef FS_BASE_CODEC_H
#define FS_BASE_CODEC_H

#include "fs/base/platform.h"

/* These numbers are stored on flash. */
enum codec { CODEC_NONE, CODEC_DEFLATE, CODEC_ZSTD };
#define CODEC_BEST (WITH_ZSTD ? CODEC_ZSTD : WITH_ZLIB ? CODEC_DEFLATE : CODEC_NONE) /* In this build. */

static inline bool codec_is_built(unsigned codec)
{
    return codec == CODEC_NONE || (codec == CODEC_DEFLATE && WITH_ZLIB) || (codec == CODEC_ZSTD && WITH_ZSTD);
}

/* Starts zeroed. */
struct codecs {
    struct ZSTD_CCtx_s *zstd_compressor;
    struct ZSTD_DCtx_s *zstd_decompressor;
    struct z_stream_s *deflater, *inflater;
};

void codecs_destroy(struct codecs *codecs);

/* Judges from a sample, so that random data costs little. Data shorter than the sample is not compressed. */
bool looks_compressible(const uint8_t *data, uint32_t size);

/* Returns the compressed length, or 0 if that would be more than `room`, or if memory is short. */
uint32_t codec_compress(struct codecs *codecs, enum codec codec, const uint8_t *data, uint32_t size,
                        uint8_t *out, uint32_t room);

/* -EBADMSG: the bytes do not make exactly `size` bytes, or the codec is unknown.
 * -EOPNOTSUPP: this build leaves the codec out. */
int codec_decompress(struct codecs *codecs, unsigned codec, const uint8_t *bytes, uint32_t length,
                     uint8_t *out, uint32_t size);

#endif
