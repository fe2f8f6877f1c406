#include "tools/common/flasher/flasher.h"

#include <errno.h>

#include "hal/error.h"
#include "tools/common/flasher/division.h"
#include "tools/common/flasher/resident.h"
#include "tools/common/flasher/transfer.h"

static int blame_device(const struct flash_job *job, int result, const struct tephra_error *cause,
                        struct tephra_error *error)
{
    return fail(error, result, "%s: %s%s", job->device_name, cause->text,
                job->has_written ? "; flashing has not finished" : "");
}

/* A file may hold several volumes. A key that is given must open one of them. */
static int hand_out_key(const struct division *division, const struct flash_job *job,
                        struct tephra_error *error)
{
    if (!job->key || !job->key->bytes)
        return 0;
    const struct tephra_mount_request request = {.size = sizeof request, .options.salvage = true};
    struct tephra_error cause = {"it holds no volume for the key to open"};
    bool is_used = false;
    for (size_t i = 0; i < division->count; i++) {
        struct part *part = division->parts[i];
        struct tephra *fs;
        if (!part->is_a_volume || key_mount(&part->view.driver.flash, &(struct tephra_host){0}, &request,
                                            job->key, &fs, &cause) < 0)
            continue;
        if (division->count == 1)
            key_narrow(job->key, fs);
        tephra_abandon(fs);
        part->stage.key = job->key;
        is_used = true;
    }
    return is_used ? 0 : fail(error, -EKEYREJECTED, "%s: %s", job->file->name, cause.text);
}

static int plan(const struct division *division, const struct flash_job *job, struct tephra_error *error)
{
    for (size_t i = 0; i < division->count; i++) {
        struct part *part = division->parts[i];
        struct tephra_error cause = {""};
        const int has_volume = resident_note_anchors(&part->stage);
        int result = fail_if(&cause, has_volume);
        if (has_volume > 0 && division->is_unknown && !job->force)
            return fail(error, -EMEDIUMTYPE,
                        "%s holds no tephrafs volume, and %s does; --force overwrites that", job->file->name,
                        job->device_name);
        if (result == 0)
            result = part_plan(part, job, &cause);
        if (result < 0)
            return blame_device(job, result, &cause, error);
    }
    return 0;
}

int flasher_run(struct flash_job *job, struct tephra_error *error)
{
    job->has_written = false;
    if (job->file->start == job->file->end)
        return fail(error, -EINVAL, "%s: the file is empty", job->file->name);
    struct division division;
    int result = division_make(&division, job, error);
    if (result == 0)
        result = hand_out_key(&division, job, error);
    if (result == 0)
        result = plan(&division, job, error);
    for (size_t i = 0; i < division.count && result == 0; i++) {
        struct tephra_error cause = {""};
        result = transfer_run(division.parts[i], job, &cause);
        if (result < 0)
            blame_device(job, result, &cause, error);
        else if (division.parts[i]->is_repaired && job->warn)
            job->warn(job->context, "the volume could not move off the bad blocks as it was, so it is "
                                    "repaired as by fsck.tephrafs -y; the dump is unchanged");
    }
    division_free(&division);
    return result;
}
