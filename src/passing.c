#include "src/passing.h"

#include <sys/param.h>

#include "src/protocol.h"

/* A turn ends with the first request that outlasts this. */
#define TURN MILLISECOND

/* The library counts the device's time, and an emulated chip's may pass at once. */
#define SHORTEST_PAUSE (500 * MICROSECOND)

static bool may_pass(const struct channel *channel, size_t index)
{
    const struct fuse_buf *requests = channel->pending.requests;
    const void *request = requests[index].mem;
    if (protocol_is_forget(request)) /* The last reference to a deleted file takes the file with it. */
        return channel->mount->references.held_count == 0;
    if (!protocol_only_reads(request) || (channel->current && protocol_depends_on(request, channel->current)))
        return false;
    for (size_t earlier = 0; earlier < index; earlier++)
        if (protocol_depends_on(request, requests[earlier].mem))
            return false;
    return true;
}

static void take_turn(void *context)
{
    struct passing *passing = context;
    struct channel *channel = passing->channel;
    const uint64_t started = clock_now(&passing->clock);

    /* A request that only reads may be building its reply in the mount's scratch. */
    if (started < passing->next_turn || (channel->current && protocol_only_reads(channel->current)))
        return;
    uint64_t now = started;
    for (size_t index = 0; now - started < TURN; now = clock_now(&passing->clock)) {
        if (index == channel->pending.count &&
            !(pending_has_room(&channel->pending) && channel_take_early(channel)))
            break;
        if (may_pass(channel, index))
            channel_serve_early(channel, index);
        else
            index++;
    }
    passing->next_turn = now + MAX(now - started, SHORTEST_PAUSE);
}

void passing_begin(struct passing *passing, struct channel *channel)
{
    *passing = (struct passing){.channel = channel, .clock = clock_system()};
    tephra_on_wait(channel->mount->volume.fs, take_turn, passing);
}

void passing_end(const struct passing *passing)
{
    struct tephra *fs = passing->channel->mount->volume.fs;
    if (fs)
        tephra_on_wait(fs, NULL, NULL);
}
