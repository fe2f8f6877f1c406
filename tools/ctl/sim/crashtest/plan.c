#include "tools/ctl/sim/crashtest/plan.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "tools/common/memory.h"

static bool is_seen(const struct call *call)
{
    return call_is_change(call) && !call->is_unseen;
}

static bool can_be_split(const struct call *call)
{
    return is_seen(call) && (call->kind == CALL_WRITE || call->kind == CALL_PUNCH ||
                             (call->kind == CALL_ALLOCATE && call->flags & TEPHRA_ALLOCATE_ZERO));
}

static void add_state(struct plan *plan, size_t next, uint64_t part, uint64_t printed)
{
    plan->states = array_extend(plan->states, plan->count, sizeof *plan->states);
    plan->states[plan->count] =
        (struct state){.number = plan->count, .next = next, .part = part, .printed = printed};
    plan->possible = ++plan->count;
}

/* Spread evenly, from the first place to the last. */
static void add_parts(struct plan *plan, size_t index, uint32_t grain, uint64_t most, uint64_t printed)
{
    const struct call *call = &plan->recording->calls[index];
    const uint64_t first = grain - call->offset % grain;
    const uint64_t places = first < call->length ? (call->length - first - 1) / grain + 1 : 0;
    const uint64_t count = MIN(places, most), gaps = MAX(count, 2) - 1;
    for (uint64_t i = 0; i < count; i++) {
        const uint64_t place = (places - 1) / gaps * i + (places - 1) % gaps * i / gaps;
        add_state(plan, index, first + place * grain, printed);
    }
}

static void gather_output(struct plan *plan)
{
    const struct recording *recording = plan->recording;
    size_t size = 0;
    for (size_t i = 0; i < recording->count; i++)
        size += recording->calls[i].kind == CALL_PRINT ? (size_t)recording->calls[i].length : 0;
    plan->output = must_have(malloc(size + 1));
    for (size_t i = 0; i < recording->count; i++) {
        const struct call *call = &recording->calls[i];
        plan->changes += call_is_change(call);
        plan->syncs += call->kind == CALL_SYNC;
        if (call->kind == CALL_PRINT) {
            memcpy(plan->output + plan->output_size, call->data, (size_t)call->length);
            plan->output_size += (size_t)call->length;
        }
    }
}

/* The next sync, or the end, and how much has been printed by then. */
struct horizon {
    size_t index;
    uint64_t printed;
};

static void move_horizon(struct horizon *horizon, const struct recording *recording, size_t index)
{
    for (; horizon->index < recording->count; horizon->index++) {
        const struct call *call = &recording->calls[horizon->index];
        if (horizon->index > index && call->kind == CALL_SYNC)
            break;
        horizon->printed += call->kind == CALL_PRINT ? call->length : 0;
    }
}

struct plan plan_make(const struct recording *recording, uint32_t grain, uint64_t parts)
{
    struct plan plan = {.recording = recording};
    gather_output(&plan);
    struct horizon horizon = {0};
    bool is_new_tree = true;
    for (size_t i = 0; i <= recording->count; i++) {
        const bool is_end = i == recording->count;
        if (!is_end && !call_is_change(&recording->calls[i]))
            continue;
        move_horizon(&horizon, recording, i);
        if (is_new_tree || horizon.printed != plan.states[plan.count - 1].printed)
            add_state(&plan, i, 0, horizon.printed);
        else
            plan.skipped++;
        if (is_end)
            break;
        if (can_be_split(&recording->calls[i]))
            add_parts(&plan, i, grain, parts, horizon.printed);
        is_new_tree = is_seen(&recording->calls[i]);
    }
    return plan;
}

void plan_sample(struct plan *plan, size_t count, uint64_t seed)
{
    if (plan->count <= count)
        return;
    unsigned short dice[3] = {(unsigned short)(seed ^ seed >> 48), (unsigned short)(seed >> 16),
                              (unsigned short)(seed >> 32)};
    const uint64_t inner = plan->count - 2;
    for (size_t i = 1; i + 1 < count; i++) {
        const uint64_t start = inner * (i - 1) / (count - 2), end = inner * i / (count - 2);
        plan->states[i] = plan->states[1 + start + (uint64_t)(erand48(dice) * (double)(end - start))];
    }
    plan->states[count - 1] = plan->states[plan->count - 1];
    plan->count = count;
}

void plan_free(struct plan *plan)
{
    free(plan->states);
    free(plan->output);
}

const struct call *plan_last_kept(const struct plan *plan, const struct state *state)
{
    for (size_t i = state->next + (state->part > 0); i-- > 0;)
        if (is_seen(&plan->recording->calls[i]))
            return &plan->recording->calls[i];
    return NULL;
}

const struct call *plan_first_lost(const struct plan *plan, const struct state *state)
{
    for (size_t i = state->next; i < plan->recording->count; i++)
        if (is_seen(&plan->recording->calls[i]))
            return &plan->recording->calls[i];
    return NULL;
}
