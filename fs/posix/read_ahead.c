#include "fs/posix/read_ahead.h"

#include "fs/format/records.h"

enum {
    GROWTH = 8, /* The window, as a multiple of what has been read in order. */
    REFILLS_PER_WINDOW = 8,
    DISORDER_BYTES =
        MIB, /* Linux sends the parts of its own read-ahead at once, so they may change places. */
    ACTIVE_READS = 64,
};

static bool continues(const struct stream *stream, tephra_ino ino, uint64_t offset)
{
    const uint64_t slack = min64(DISORDER_BYTES, (stream->next - stream->start) / 2);
    return stream->ino == ino && offset + slack >= stream->next && offset <= stream->next + slack;
}

/* The stream that a read continues, or else a new one in place of the least recently used. */
static struct stream *find_stream(struct read_ahead *ahead, tephra_ino ino, uint64_t offset)
{
    struct stream *oldest = ahead->streams;
    for (struct stream *stream = ahead->streams; stream < ahead->streams + STREAMS_MAX; stream++) {
        if (continues(stream, ino, offset))
            return stream;
        if (stream->used < oldest->used)
            oldest = stream;
    }
    *oldest = (struct stream){ino, offset, offset, .fetched = offset};
    return oldest;
}

/* How many other streams have a claim on the memory. */
static uint32_t rivals(const struct read_ahead *ahead, const struct stream *own)
{
    uint32_t count = 0;
    for (const struct stream *stream = ahead->streams; stream < ahead->streams + STREAMS_MAX; stream++)
        count +=
            stream != own && stream->fetched > stream->next && ahead->clock - stream->used < ACTIVE_READS;
    return count;
}

void read_ahead_note(struct read_ahead *ahead, const struct view *view, tephra_ino ino, uint64_t offset,
                     uint64_t end, uint64_t size)
{
    const struct store_state *state = store_state(view->store);
    struct stream *stream = find_stream(ahead, ino, offset);
    /* A run of a frame's length lies on one lane, so only a stream that has got so far gains anything. */
    const uint64_t run = stream->next - stream->start,
                   share = state->read_ahead / (1 + rivals(ahead, stream));
    const uint64_t window = run < state->layout->frame_max / 4 ? 0 : min64(GROWTH * run, share);
    stream->used = ++ahead->clock;
    stream->next = max64(stream->next, end);
    const uint64_t from = max64(stream->fetched, offset);
    const uint64_t goal = min64(size, min64(end + window, offset + share));
    const bool due = goal == size || from < end || goal >= from + window / REFILLS_PER_WINDOW;
    if (goal <= from || !due || goal - offset <= state->layout->extent_max)
        return;
    view_prefetch(view, key_of(ino, KIND_DATA, from + 1), key_of(ino, KIND_DATA, goal + 1));
    stream->fetched = goal;
}
