/* Bytes that arrive in order, from a file, a pipe or a decompressor. A reader may look a little ahead, and
 * some way back. */
#ifndef MKFS_STREAM_H
#define MKFS_STREAM_H

#include "hal/flash.h"

enum { STREAM_LOOK_AHEAD = 64 * 1024, STREAM_LOOK_BACK = 256 * 1024 };

struct stream;

/* Gives some bytes and returns their count. It returns 0 at the end, or after describing a failure in the
 * stream's `problem`. */
typedef size_t stream_fill_fn(struct stream *stream, uint8_t *room, size_t size);

struct stream {
    stream_fill_fn *fill;
    void *context;
    struct tephra_error *problem; /* Empty unless it, or a stream that feeds it, has failed. */

    uint8_t *buffer;
    uint64_t buffer_position;
    size_t next, end; /* The unread part of the buffer. */
    bool has_ended;
};

struct stream stream_begin(stream_fill_fn *fill, void *context, struct tephra_error *problem);
void stream_end(struct stream *stream);

/* Shows the unread bytes until the next peek. There are at least `wanted`, which may be up to
 * STREAM_LOOK_AHEAD, unless the stream ends or fails first. */
size_t stream_peek(struct stream *stream, size_t wanted, const uint8_t **bytes);

/* Passes over bytes that a peek has shown. */
void stream_skip(struct stream *stream, size_t count);

/* Copies up to STREAM_LOOK_AHEAD bytes and passes over them. Returns false if there are not so many. */
bool stream_read(struct stream *stream, void *bytes, size_t count);

bool stream_starts_with(struct stream *stream, const void *bytes, size_t count);

uint64_t stream_position(const struct stream *stream);

/* Shows the bytes from an earlier position on, until the next peek. NULL if they are no longer kept. */
const uint8_t *stream_recall(const struct stream *stream, uint64_t position);

/* Goes back to an earlier position, or fails the stream if that is no longer kept. */
void stream_rewind(struct stream *stream, uint64_t position);

#endif
