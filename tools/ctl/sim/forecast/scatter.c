#include "tools/ctl/sim/forecast/scatter.h"

#include <stdlib.h>
#include <sys/param.h>

#include "tools/common/memory.h"

enum { PLACES_MIN = 8, OFTEN_TIMES_MEAN = 4, OFTEN_ONE_RUN_IN = 4 };

struct overwrite {
    tephra_ino ino;
    uint64_t offset;
    size_t call; /* Counted from the start of the cycle. */
    size_t hits; /* On this offset, by all calls. */
};

static int compare_places(const void *left, const void *right)
{
    const struct overwrite *a = left, *b = right;
    return a->ino != b->ino ? (a->ino > b->ino) - (a->ino < b->ino)
                            : (a->offset > b->offset) - (a->offset < b->offset);
}

static uint64_t common_divisor(uint64_t a, uint64_t b)
{
    while (b > 0) {
        const uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

/* Returns the number of different offsets. */
static size_t count_hits(struct overwrite *writes, size_t count)
{
    size_t offsets = 0;
    for (size_t from = 0, to = 0; from < count; offsets++) {
        while (to < count && writes[to].offset == writes[from].offset)
            to++;
        for (const size_t hits = to - from; from < to; from++)
            writes[from].hits = hits;
    }
    return offsets;
}

static void plan_file(struct overwrite *writes, size_t count, size_t runs, struct scatter *plan)
{
    const size_t offsets = count_hits(writes, count);
    if (offsets < PLACES_MIN)
        return;
    const size_t often = MIN(OFTEN_TIMES_MEAN * count / offsets, runs / OFTEN_ONE_RUN_IN);
    uint64_t lowest = UINT64_MAX, highest = 0, step = 0;
    for (size_t i = 0; i < count; i++)
        if (writes[i].hits <= often) {
            lowest = MIN(lowest, writes[i].offset);
            highest = writes[i].offset;
            step = common_divisor(step, highest - lowest);
        }
    for (size_t i = 0; step > 0 && i < count; i++)
        if (writes[i].hits <= often)
            plan[writes[i].call] = (struct scatter){lowest, step, (highest - lowest) / step + 1};
}

/* A file that is truncated is being written afresh, and has no places. */
static struct number_map truncated_files(const struct sample *sample)
{
    struct number_map files = {0};
    for (const struct call *call = cycle_begin(sample); call < cycle_end(sample); call++)
        if (call->kind == CALL_CREATE ||
            (call->kind == CALL_SETATTR && (call->flags & TEPHRA_SET_SIZE) && call->values.size == 0))
            number_map_put(&files, call->ino, true);
    return files;
}

struct scatter *scatter_plan(const struct sample *sample, const struct replay *replay)
{
    const struct call *calls = cycle_begin(sample);
    const size_t call_count = (size_t)(cycle_end(sample) - calls);
    struct scatter *plan = must_have(calloc(call_count + 1, sizeof *plan));
    struct overwrite *writes = must_have(calloc(call_count + 1, sizeof *writes));
    struct number_map truncated = truncated_files(sample);
    size_t count = 0;
    for (size_t i = 0; i < call_count; i++) {
        struct tephra_stat stat;
        if (calls[i].kind == CALL_WRITE && !number_map_get(&truncated, calls[i].ino, false) &&
            tephra_getattr(replay->volume.fs, replay_ino(replay, calls[i].ino), &stat) == 0 &&
            calls[i].offset + calls[i].length <= stat.size)
            writes[count++] = (struct overwrite){.ino = calls[i].ino, .offset = calls[i].offset, .call = i};
    }
    qsort(writes, count, sizeof *writes, compare_places);
    for (size_t from = 0, to = 0; from < count; from = to) {
        while (to < count && writes[to].ino == writes[from].ino)
            to++;
        plan_file(writes + from, to - from, sample->end - sample->first, plan);
    }
    number_map_free(&truncated);
    free(writes);
    return plan;
}

uint64_t scatter_offset(const struct scatter *scatter, uint64_t offset, uint64_t distance)
{
    if (scatter->places == 0)
        return offset;
    const uint64_t place = (offset - scatter->lowest) / scatter->step + distance % scatter->places;
    return scatter->lowest + place % scatter->places * scatter->step;
}
