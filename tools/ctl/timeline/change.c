#include "tools/ctl/timeline/change.h"

#include <inttypes.h>
#include <stdlib.h>

#include "hal/device.h"
#include "tools/common/program.h"
#include "tools/common/text.h"
#include "tools/ctl/timeline/refusal.h"

/* A daemon does this in the background. A rollback leaves it to the next mount, to be quick on any volume. */
static int take_space_back(struct target *target, const struct change *change)
{
    if (target_is_mount(target) ||
        (change->kind != CHANGE_DELETE && change->kind != CHANGE_COMMIT && change->kind != CHANGE_CONFIRM) ||
        change->tries > 0)
        return 0;
    struct tephra_update_status status;
    int result = 1;
    while (result > 0 && (result = request_status(target, &status)) == 0 && status.is_pruning)
        result = tephra_step(target->volume.fs);
    if (result < 0)
        complain("%s: that is done, but not all its space is back yet: %s", target->name,
                 device_strerror(target->volume.flash, result));
    return result;
}

static void print_around_name(const char *before, const char *name, const char *after)
{
    printf("%s '", before);
    text_print(stdout, name);
    printf("'%s\n", after);
}

static void print_commit(uint32_t tries)
{
    if (tries == 0)
        puts("The update is kept");
    else
        printf("The update is on trial for %" PRIu32
               " mount%s; the next after that undoes it, unless 'tephractl update confirm' has run\n",
               tries, tries == 1 ? "" : "s");
}

static void print_outcome(const struct change *change, bool is_mount,
                          const struct tephra_update_status *before)
{
    switch (change->kind) {
    case CHANGE_CREATE:
        print_around_name("Created snapshot", change->name, "");
        break;
    case CHANGE_DELETE:
        print_around_name("Deleted snapshot", change->name, "");
        break;
    case CHANGE_ROLLBACK:
        if (is_mount)
            print_around_name("The next mount rolls back to", change->name,
                              ", and undoes all that is written until then");
        else
            print_around_name("Rolled back to", change->name, "");
        break;
    case CHANGE_CANCEL:
        puts("The rollback is called off");
        break;
    case CHANGE_BEGIN:
        puts(is_mount
                 ? "The update is open; the next mount undoes it unless it is committed"
                 : "The update opens with the next mount; the one after undoes it unless it is committed");
        break;
    case CHANGE_COMMIT:
        print_commit(change->tries);
        break;
    case CHANGE_CONFIRM:
        puts(before->state == TEPHRA_UPDATE_NONE ? "The last update was kept already" : "The update is kept");
        break;
    case CHANGE_ABORT:
        puts("The next mount undoes the update, and all that is written until then");
        break;
    }
}

/* What the next mount was to do, and this change has done first or has overtaken. */
static void print_side_effects(const struct change *change, const struct tephra_update_status *before,
                               const struct tephra_update_status *after)
{
    if (after->will_be_undone && after->old_tree_is_damaged)
        puts("The tree from before the update is damaged; run fsck.tephrafs before the next mount");
    const bool starts_afresh = change->kind == CHANGE_CREATE || change->kind == CHANGE_BEGIN;
    if (before->state == TEPHRA_UPDATE_ABORTED && starts_afresh)
        puts("An earlier update was never committed, and has been undone first");
    else if (change->kind == CHANGE_ROLLBACK && before->state != TEPHRA_UPDATE_NONE &&
             after->state == TEPHRA_UPDATE_NONE)
        puts("That has also undone the update");
    else if (change->kind == CHANGE_ROLLBACK && after->will_be_undone && !after->will_roll_back)
        puts("The next mount still undoes the update, and so deletes that snapshot");
    else if (change->kind != CHANGE_ROLLBACK && after->will_roll_back)
        puts("The next mount still rolls back to a snapshot; 'tephractl snapshot rollback --cancel' calls "
             "that off");
}

int change_run(const char *target_name, const struct key_source *key, const struct change *change)
{
    struct target target;
    if (target_open(&target, target_name, false, key) < 0)
        return EXIT_FAILURE;
    struct tephra_update_status before = {0}, after = {0};
    int result = request_status(&target, &before);
    if (result == 0)
        result = request_change(&target, change);
    if (result < 0)
        refusal_explain(&target, change, &before, result);
    else
        result = take_space_back(&target, change);
    if (result >= 0)
        (void)request_status(&target, &after);
    const bool is_mount = target_is_mount(&target);
    if (target_close(&target) < 0 || result < 0)
        return EXIT_FAILURE;
    print_outcome(change, is_mount, &before);
    print_side_effects(change, &before, &after);
    return EXIT_SUCCESS;
}
