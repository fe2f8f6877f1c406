#include "tools/ctl/timeline/refusal.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/program.h"

#define HOW_TO_CANCEL "'tephractl snapshot rollback --cancel' calls that off"

enum { NAMES_TOLD_MAX = 20 };

static const char *no_update_words(enum tephra_update_outcome last)
{
    if (last == TEPHRA_OUTCOME_KEPT)
        return "no update is open, and the last one was kept; 'tephractl update begin' starts one";
    if (last == TEPHRA_OUTCOME_UNDONE)
        return "no update is open, and the last one was undone; 'tephractl update begin' starts one";
    return "no update is open, and there has been none; 'tephractl update begin' starts one";
}

/* Where the update stands, for one who took it to be elsewhere. */
static const char *update_words(const struct tephra_update_status *status)
{
    switch (status->state) {
    case TEPHRA_UPDATE_READY:
        return "an update has begun, and opens with the next mount; mount the volume, or end it with "
               "'tephractl update commit' or 'abort'";
    case TEPHRA_UPDATE_OPEN:
        return "an update is open; end it with 'tephractl update commit' or 'abort'";
    case TEPHRA_UPDATE_ON_TRIAL:
        return "an update is committed and on trial; end it with 'tephractl update confirm' or 'abort'";
    case TEPHRA_UPDATE_ABORTED:
        return "an update was aborted, or left open at an unmount or a power cut, and can no longer be kept; "
               "mount the volume again, which undoes it";
    default:
        return no_update_words(status->last);
    }
}

static void name_what_is_newer(struct target *target, const char *name,
                               const struct tephra_update_status *status)
{
    struct snapshots list;
    (void)request_snapshots(target, false, &list);
    size_t first = 0;
    while (first < list.count && strcmp(list.items[first++].name, name) != 0)
        continue;
    const size_t newer = list.count - first;
    for (size_t i = 0; i < newer && i < NAMES_TOLD_MAX; i++)
        complain("%s: snapshot '%s' is newer", target->name, list.items[first + i].name);
    if (newer > NAMES_TOLD_MAX)
        complain("%s: so are %zu more", target->name, newer - NAMES_TOLD_MAX);
    const bool has_update = status->state != TEPHRA_UPDATE_NONE && status->state != TEPHRA_UPDATE_ABORTED;
    if (newer == 0 && has_update && !list.lacks_some)
        complain("%s: rolling back to '%s' would undo the update that began after it; --force does so",
                 target->name, name);
    else
        complain("%s: rolling back to '%s' would delete the newer snapshots%s; --force does so", target->name,
                 name, has_update ? ", and undo the update if it began later" : "");
    snapshots_free(&list);
}

static void name_the_rollback(struct target *target)
{
    struct snapshots list;
    (void)request_snapshots(target, false, &list);
    size_t i = 0;
    while (i < list.count && !list.items[i].is_target)
        i++;
    if (i < list.count)
        complain(
            "%s: the next mount is to roll back to '%s'; mount the volume again first, or " HOW_TO_CANCEL,
            target->name, list.items[i].name);
    else
        complain("%s: the next mount is to roll back; mount the volume again first, or " HOW_TO_CANCEL,
                 target->name);
    snapshots_free(&list);
}

void refusal_explain_question(const struct target *target, int code)
{
    if (code == -ENOTTY || code == -EOPNOTSUPP)
        complain("%s: its daemon is an old one, or was built without snapshots; mount it with a newer one",
                 target->name);
    else
        target_complain(target, code);
}

void refusal_explain(struct target *target, const struct change *change,
                     const struct tephra_update_status *status, int code)
{
    const char *where = target->name;
    if (code == -EEXIST)
        complain("%s: there is a snapshot '%s' already; delete it, or choose another name", where,
                 change->name);
    else if (code == -EMLINK)
        complain("%s: it has %d snapshots, which is the most; delete one first", where, TEPHRA_SNAPSHOTS_MAX);
    else if (code == -ENOSPC)
        complain("%s: the volume is full; delete a snapshot, or files that no snapshot holds", where);
    else if (code == -ENOENT && change->name)
        complain("%s: it has no snapshot '%s'; 'tephractl snapshot list' names them", where, change->name);
    else if (code == -ENOENT && change->kind == CHANGE_CANCEL)
        complain("%s: no rollback is waiting for the next mount", where);
    else if (code == -EBUSY && status->will_roll_back)
        name_the_rollback(target);
    else if (code == -ENOENT || code == -EBUSY)
        complain("%s: %s", where, update_words(status));
    else if (code == -ENOTEMPTY)
        name_what_is_newer(target, change->name, status);
    else if (code == -EUCLEAN && change->kind == CHANGE_ROLLBACK && !change->force)
        complain("%s: snapshot '%s' is damaged, and fsck.tephrafs -n names the files; --force rolls back to "
                 "it anyway",
                 where, change->name);
    else if (code == -EACCES && target_is_mount(target))
        complain("%s: it is being recorded for a trial, which cannot replay snapshots or updates", where);
    else if (code == -EROFS && target_is_mount(target))
        complain("%s: the volume is read-only; remount it read-write first", where);
    else
        refusal_explain_question(target, code);
}
