#include "tools/ctl/sim/crashtest/stage.h"

#include <string.h>

#include "tools/common/program.h"
#include "tools/ctl/trial/origin.h"

/* Makes the next call from `stage->part` up to `end`. Zeroing a range punches it first, and does the rest
 * last. */
static int make_part(struct stage *stage, uint64_t end)
{
    struct call call = stage->recording->calls[stage->next];
    if (end < call.length) {
        call.kind = call.kind == CALL_ALLOCATE ? CALL_PUNCH : call.kind;
        call.releases_ino = false;
        call.length = end;
    }
    if (call.kind == CALL_WRITE) {
        call.data = (const char *)call.data + stage->part;
        call.offset += stage->part;
        call.length -= stage->part;
    }
    return replay_call(&stage->replay, &call);
}

static int advance(struct stage *stage, const struct state *state)
{
    for (; stage->next < state->next; stage->next++, stage->part = 0) {
        const int result = make_part(stage, UINT64_MAX);
        if (result < 0)
            return result;
    }
    const int result = state->part ? make_part(stage, state->part) : 0;
    stage->part = state->part;
    return result < 0 ? result : tephra_sync(stage->replay.volume.fs);
}

/* The syncs of earlier states keep small writes from merging, which on a full volume can cost the space that
 * the program had. Then it starts again, without them. */
bool stage_reach(struct stage *stage, const struct state *state)
{
    if (stage->is_open && advance(stage, state) == 0)
        return true;
    stage_close(stage);
    stage->is_open = copy_sparse_file(stage->start, stage->chip) &&
                     replay_open(&stage->replay, stage->chip, stage->compression);
    if (!stage->is_open)
        return false;
    const int result = advance(stage, state);
    if (result < 0)
        complain("cannot make state %zu: %s", state->number, strerror(-result));
    return result == 0;
}

void stage_close(struct stage *stage)
{
    if (stage->is_open)
        (void)replay_close(&stage->replay);
    stage->is_open = false;
    stage->next = 0;
    stage->part = 0;
}
