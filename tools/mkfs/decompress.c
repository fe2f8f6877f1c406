/* gzip and zstd go straight to their libraries: libarchive does not check gzip's CRC, and takes what follows
 * zstd data for damage. So a build without one of those libraries refuses its format. libarchive reads all
 * the other formats. */
#include "tools/mkfs/decompress.h"

#include <archive.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "hal/config.h"
#include "hal/error.h"
#include "tools/common/memory.h"
#include "tools/mkfs/xz_end.h"

#if WITH_ZLIB
#define ZLIB_CONST
#include <zlib.h>
#endif
#if WITH_ZSTD
#include <zstd.h>
#endif

enum { LZ4_MAGIC_SIZE = 4 };

struct decompressor {
    struct stream *input;
    bool is_between_frames; /* Then another frame of the same format may follow, or anything else. */
    struct z_stream_s *gzip;
    struct ZSTD_DCtx_s *zstd;

    struct archive *archive;
    uint64_t start;    /* Of the compressed data. */
    uint64_t xz_start; /* Of the xz stream that is being read, if `is_xz`. */
    bool is_xz;
};

static bool starts_with_gzip(struct stream *input)
{
    return stream_starts_with(input, "\x1F\x8B\x08", 3);
}

/* pzstd begins with a frame that is to be skipped. */
static bool starts_with_zstd(struct stream *input)
{
    const uint8_t *bytes;
    return stream_starts_with(input, "\x28\xB5\x2F\xFD", 4) ||
           (stream_peek(input, 4, &bytes) >= 4 && bytes[0] >> 4 == 5 &&
            memcmp(bytes + 1, "\x2A\x4D\x18", 3) == 0);
}

static bool starts_with_xz(struct stream *input)
{
    return stream_starts_with(input, XZ_MAGIC, sizeof XZ_MAGIC - 1);
}

/* The first failure is the cause of any later one. */
static size_t give_up(struct stream *output, const char *format_name, const char *detail)
{
    if (!output->problem->text[0])
        error_describe(output->problem, "the %s data is damaged or cut short%s%s", format_name,
                       detail ? ": " : "", detail ? detail : "");
    return 0;
}

#if WITH_ZLIB
static size_t fill_from_gzip(struct stream *output, uint8_t *room, size_t size)
{
    struct decompressor *self = output->context;
    z_stream *gzip = self->gzip;
    gzip->next_out = room;
    gzip->avail_out = (uInt)size;
    while (gzip->avail_out == size) {
        if (self->is_between_frames && (!starts_with_gzip(self->input) || inflateReset(gzip) != Z_OK))
            break;
        const size_t available = stream_peek(self->input, 1, &gzip->next_in);
        gzip->avail_in = (uInt)available;
        const int status = inflate(gzip, Z_NO_FLUSH);
        if (status != Z_OK && status != Z_STREAM_END)
            return give_up(output, "gzip", gzip->msg);
        stream_skip(self->input, available - gzip->avail_in);
        self->is_between_frames = status == Z_STREAM_END;
    }
    return size - gzip->avail_out;
}

static void begin_gzip(struct decompressor *self, struct stream *output)
{
    enum { GZIP_WINDOW = 16 + MAX_WBITS };
    output->fill = fill_from_gzip;
    self->gzip = must_have(calloc(1, sizeof *self->gzip));
    if (inflateInit2(self->gzip, GZIP_WINDOW) != Z_OK)
        error_describe(output->problem, "%s", strerror(ENOMEM));
}
#else
static void begin_gzip(struct decompressor *self, struct stream *output)
{
    (void)self;
    error_describe(output->problem, "the data is in gzip's format, and " COMPRESSOR_LEFT_OUT(
                                        "zlib") ", or decompress it first");
}
#endif

#if WITH_ZSTD
static size_t fill_from_zstd(struct stream *output, uint8_t *room, size_t size)
{
    struct decompressor *self = output->context;
    ZSTD_outBuffer out = {.size = size};
    out.dst = room;
    while (out.pos == 0 && (!self->is_between_frames || starts_with_zstd(self->input))) {
        const uint8_t *bytes;
        const size_t available = stream_peek(self->input, 1, &bytes);
        ZSTD_inBuffer in = {.src = bytes, .size = available};
        const size_t status = ZSTD_decompressStream(self->zstd, &out, &in);
        if (ZSTD_isError(status) || (available == 0 && out.pos == 0 && status != 0))
            return give_up(output, "zstd", ZSTD_isError(status) ? ZSTD_getErrorName(status) : NULL);
        stream_skip(self->input, in.pos);
        self->is_between_frames = status == 0;
    }
    return out.pos;
}

static void begin_zstd(struct decompressor *self, struct stream *output)
{
    output->fill = fill_from_zstd;
    self->zstd = must_have(ZSTD_createDCtx());
}
#else
static void begin_zstd(struct decompressor *self, struct stream *output)
{
    (void)self;
    error_describe(output->problem, "the data is in zstd's format, and " COMPRESSOR_LEFT_OUT(
                                        "zstd") ", or decompress it first");
}
#endif

static la_ssize_t supply_libarchive(struct archive *archive, void *context, const void **bytes)
{
    (void)archive;
    struct decompressor *self = context;
    if (self->is_between_frames && !starts_with_xz(self->input))
        return 0;
    const uint8_t *unread;
    size_t count = stream_peek(self->input, 1, &unread);
    stream_skip(self->input, count);
    const uint64_t end = self->is_xz ? xz_end_within(self->input, self->xz_start, count) : 0;
    self->is_between_frames = end > 0;
    if (end > 0) {
        count -= (size_t)(stream_position(self->input) - end);
        stream_rewind(self->input, end);
        self->xz_start = end;
    }
    *bytes = unread;
    return (la_ssize_t)count;
}

/* libarchive has been given more than it used. After lz4 data it also uses up a word, to see if it is the
 * magic of another frame. */
static void give_back_the_rest(const struct decompressor *self)
{
    const uint64_t end = self->start + (uint64_t)archive_filter_bytes(self->archive, -1);
    const uint8_t *rest;
    stream_rewind(self->input, end);
    if (archive_filter_code(self->archive, 0) == ARCHIVE_FILTER_LZ4 &&
        stream_peek(self->input, LZ4_MAGIC_SIZE, &rest) >= LZ4_MAGIC_SIZE)
        stream_rewind(self->input, end - LZ4_MAGIC_SIZE);
}

static size_t fill_from_libarchive(struct stream *output, uint8_t *room, size_t size)
{
    struct decompressor *self = output->context;
    const la_ssize_t count = archive_read_data(self->archive, room, size);
    if (count < 0)
        return give_up(output, archive_filter_name(self->archive, 0), archive_error_string(self->archive));
    if (count == 0)
        give_back_the_rest(self);
    return (size_t)count;
}

/* Returns false if libarchive knows no such format. If it knows it and cannot read it, the stream fails. */
static bool open_libarchive(struct decompressor *self)
{
    struct archive_entry *entry;
    self->start = self->xz_start = stream_position(self->input);
    self->is_xz = starts_with_xz(self->input);
    self->archive = must_have(archive_read_new());
    archive_read_support_filter_all(self->archive);
    archive_read_support_format_raw(self->archive);
    if (archive_read_open(self->archive, self, NULL, supply_libarchive, NULL) == ARCHIVE_OK &&
        archive_read_next_header(self->archive, &entry) == ARCHIVE_OK)
        return archive_filter_code(self->archive, 0) != ARCHIVE_FILTER_NONE;
    const char *detail = archive_error_string(self->archive);
    if (!self->input->problem->text[0])
        error_describe(self->input->problem, "the compressed data is damaged or cut short: %s",
                       detail ? detail : "");
    return true;
}

bool decompress_begin(struct stream *input, struct stream *output)
{
    struct decompressor *self = must_have(calloc(1, sizeof *self));
    self->input = input;
    *output = stream_begin(fill_from_libarchive, self, input->problem);
    if (starts_with_gzip(input)) {
        begin_gzip(self, output);
    } else if (starts_with_zstd(input)) {
        begin_zstd(self, output);
    } else if (!open_libarchive(self)) {
        decompress_end(output);
        return false;
    }
    return true;
}

void decompress_end(struct stream *output)
{
    struct decompressor *self = output->context;
#if WITH_ZLIB
    if (self->gzip)
        (void)inflateEnd(self->gzip);
    free(self->gzip);
#endif
#if WITH_ZSTD
    ZSTD_freeDCtx(self->zstd);
#endif
    archive_read_free(self->archive);
    free(self);
    stream_end(output);
}
