#include "tests/crash/faults/moves.h"

#include <stdarg.h>
#include <sys/stat.h>

void mirror_stop(struct mirror *mirror, bool kill)
{
    mirror_sync(mirror);
    if (kill)
        fixture_cut_power(&mirror->fixture);
    else
        fixture_unmount(&mirror->fixture);
}

void mirror_resume(struct mirror *mirror, const struct mirror *origin)
{
    mirror_branch(mirror, &origin->fixture, origin->fixture.chip);
    mirror->model = model_copy(&origin->model);
    history_restart(&mirror->history, &mirror->model);
}

int64_t mirror_touch(struct mirror *mirror)
{
    struct operation change = {.kind = DO_SETATTR, .ino = TEPHRA_ROOT, .flags = TEPHRA_SET_MODE};
    change.values.mode = (model_find(&mirror->model, TEPHRA_ROOT)->stat.mode ^ S_IXOTH) & ALLPERMS;
    return mirror_call(mirror, &change);
}

void mirror_overwrite(struct mirror *mirror, struct dice *dice, uint32_t longest)
{
    const struct model *model = &mirror->model;
    size_t start = dice_below(dice, model->count);
    for (size_t i = 0; i < model->count; i++) {
        const struct tephra_stat *stat = &model->files[(start + i) % model->count]->stat;
        if (!S_ISREG(stat->mode) || stat->size == 0)
            continue;
        uint32_t length = 1 + dice_below(dice, stat->size < longest ? stat->size : longest);
        mirror_write(mirror, stat->ino, dice_below(dice, stat->size - length + 1), length, TEXTURE_NOISE);
        break;
    }
    if (dice_one_in(dice, 3))
        mirror_sync(mirror);
}

bool try_mount(struct fixture *fixture)
{
    struct tephra_error error = {""};
    if (fixture->trial.trace)
        fputs("mount\n", stderr);
    int result = keyed_mount(fixture, fixture->flash, &fixture->options, &fixture->fs, &error);
    require(fixture, result == 0 || error.text[0], "mount failed and gave no reason");
    if (result < 0) {
        fixture->fs = NULL;
        fixture->host.calls.log(fixture->host.calls.context, TEPHRA_NOTICE, error.text);
    }
    return result == 0;
}

bool try_unmount(struct fixture *fixture)
{
    if (fixture->trial.trace)
        fputs("unmount\n", stderr);
    int result = tephra_unmount(fixture->fs);
    fixture->fs = NULL;
    return result == 0;
}

void inject(struct fixture *fixture, const char *format, ...)
{
    char fault[64];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fault, sizeof fault, format, arguments);
    va_end(arguments);
    if (fixture->trial.trace)
        fprintf(stderr, "inject %s\n", fault);
    fixture_inject(fixture, fault);
}

uint32_t count_ring_blocks(const struct fixture *fixture)
{
    uint32_t count = 0;
    struct tephra_block_info info;
    for (uint32_t block = 0; tephra_block_info(fixture->fs, block, &info) == 0; block++) {
        if (info.use == TEPHRA_BLOCK_ANCHOR)
            count = block + 1;
        else if (info.use != TEPHRA_BLOCK_BAD)
            break;
    }
    return count;
}

void mirror_empty_root(struct mirror *mirror)
{
    for (const struct model_file *root;
         (root = model_find(&mirror->model, TEPHRA_ROOT))->entries.count > 0;) {
        const struct model_item entry = root->entries.items[0];
        mirror_unlink(mirror, entry.name);
        mirror_sync(mirror);
    }
}
