#include "tools/mkfs/stream.h"

#include <stdlib.h>
#include <string.h>

#include "hal/error.h"
#include "tools/common/memory.h"

enum { BUFFER_SIZE = 8 * STREAM_LOOK_BACK };

struct stream stream_begin(stream_fill_fn *fill, void *context, struct tephra_error *problem)
{
    return (struct stream){
        .fill = fill, .context = context, .problem = problem, .buffer = must_have(malloc(BUFFER_SIZE))};
}

void stream_end(struct stream *stream)
{
    free(stream->buffer);
}

static void make_room(struct stream *stream)
{
    if (BUFFER_SIZE - stream->end >= STREAM_LOOK_AHEAD)
        return;
    const size_t dropped = stream->next - STREAM_LOOK_BACK;
    memmove(stream->buffer, stream->buffer + dropped, stream->end - dropped);
    stream->buffer_position += dropped;
    stream->next -= dropped;
    stream->end -= dropped;
}

size_t stream_peek(struct stream *stream, size_t wanted, const uint8_t **bytes)
{
    while (stream->end - stream->next < wanted && !stream->has_ended && !stream->problem->text[0]) {
        make_room(stream);
        const size_t count = stream->fill(stream, stream->buffer + stream->end, STREAM_LOOK_AHEAD);
        stream->end += count;
        stream->has_ended = count == 0;
    }
    *bytes = stream->buffer + stream->next;
    return stream->end - stream->next;
}

void stream_skip(struct stream *stream, size_t count)
{
    stream->next += count;
}

bool stream_read(struct stream *stream, void *bytes, size_t count)
{
    const uint8_t *unread;
    if (stream_peek(stream, count, &unread) < count)
        return false;
    memcpy(bytes, unread, count);
    stream_skip(stream, count);
    return true;
}

bool stream_starts_with(struct stream *stream, const void *bytes, size_t count)
{
    const uint8_t *unread;
    return stream_peek(stream, count, &unread) >= count && memcmp(unread, bytes, count) == 0;
}

uint64_t stream_position(const struct stream *stream)
{
    return stream->buffer_position + stream->next;
}

const uint8_t *stream_recall(const struct stream *stream, uint64_t position)
{
    const bool is_kept = position >= stream->buffer_position && position <= stream_position(stream);
    return is_kept ? stream->buffer + (position - stream->buffer_position) : NULL;
}

void stream_rewind(struct stream *stream, uint64_t position)
{
    if (stream_recall(stream, position))
        stream->next = (size_t)(position - stream->buffer_position);
    else
        error_describe(stream->problem, "cannot tell where one part of it ends; unpack it first");
}
