#include "tools/ctl/timeline/requests.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/memory.h"

static void add_snapshot(struct snapshots *list, const struct control_snapshot *snapshot)
{
    list->items = array_extend(list->items, list->count, sizeof *list->items);
    list->items[list->count++] = (struct tephra_snapshot){
        .name = must_have(strndup(snapshot->name, TEPHRA_NAME_MAX)),
        .id = snapshot->id,
        .created = {.seconds = snapshot->created_seconds, .nanoseconds = snapshot->created_nanoseconds},
        .damaged = snapshot->damaged,
        .is_target = snapshot->is_target,
        .is_doomed = snapshot->is_doomed,
    };
}

/* A mount's snapshots may change between two requests, so sizes are matched by id. */
static int add_sizes(struct target *target, struct snapshots *list)
{
    struct control_snapshot_sizes sizes = {0};
    const int result = target_ask(target, CONTROL_SNAPSHOT_SIZES, &sizes);
    for (size_t i = 0; result == 0 && i < list->count; i++)
        for (uint32_t j = 0; j < sizes.count && j < TEPHRA_SNAPSHOTS_MAX; j++)
            if (sizes.ids[j] == list->items[i].id)
                list->items[i].frees = sizes.frees[j];
    return result;
}

int request_snapshots(struct target *target, bool measure, struct snapshots *list)
{
    *list = (struct snapshots){0};
    struct control_snapshots page = {0};
    while (!page.finished) {
        const int result = target_ask(target, CONTROL_SNAPSHOTS, &page);
        if (result < 0)
            return result;
        for (size_t i = 0; i < page.count && i < sizeof page.snapshots / sizeof *page.snapshots; i++)
            add_snapshot(list, &page.snapshots[i]);
        list->lacks_some |= page.is_incomplete;
    }
    return measure && list->count > 0 ? add_sizes(target, list) : 0;
}

void snapshots_free(struct snapshots *list)
{
    for (size_t i = 0; i < list->count; i++)
        free((void *)list->items[i].name);
    free(list->items);
}

int request_status(struct target *target, struct tephra_update_status *status)
{
    *status = (struct tephra_update_status){0};
    return target_ask(target, CONTROL_UPDATE_STATUS, status);
}

int request_change(struct target *target, const struct change *change)
{
    struct control_snapshot_change named = {0};
    (void)snprintf(named.name, sizeof named.name, "%s", change->name ? change->name : "");
    uint32_t tries = change->tries;
    switch (change->kind) {
    case CHANGE_CREATE:
        return target_ask(target, CONTROL_SNAPSHOT_CREATE, &named);
    case CHANGE_DELETE:
        return target_ask(target, CONTROL_SNAPSHOT_DELETE, &named);
    case CHANGE_ROLLBACK:
        named.flags = (change->force ? TEPHRA_ROLLBACK_FORCE : 0U) |
                      (target_is_mount(target) ? 0U : TEPHRA_ROLLBACK_NOW);
        return target_ask(target, CONTROL_SNAPSHOT_ROLLBACK, &named);
    case CHANGE_CANCEL:
        return target_ask(target, CONTROL_CANCEL_ROLLBACK, NULL);
    case CHANGE_BEGIN:
        return target_ask(target, CONTROL_UPDATE_BEGIN, NULL);
    case CHANGE_COMMIT:
        return target_ask(target, CONTROL_UPDATE_COMMIT, &tries);
    case CHANGE_CONFIRM:
        return target_ask(target, CONTROL_UPDATE_CONFIRM, NULL);
    case CHANGE_ABORT:
        return target_ask(target, CONTROL_UPDATE_ABORT, NULL);
    }
    return -EINVAL;
}
