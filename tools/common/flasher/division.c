#include "tools/common/flasher/division.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

#include "tools/common/contents/contents.h"
#include "tools/common/geometry.h"
#include "tools/common/memory.h"

/* Adds a part that runs from `start` to the end of the file, and ends the one before it there. */
static struct part *add_part(struct division *division, const struct flash_job *job, uint64_t start)
{
    if (division->count > 0)
        division->parts[division->count - 1]->file.end = start;
    struct part *part = must_have(calloc(1, sizeof *part));
    part->file = *job->file;
    part->file.start = start;
    division->parts = array_extend(division->parts, division->count, sizeof(struct part *));
    return division->parts[division->count++] = part;
}

static uint64_t size_of(const struct tephra_geometry *geometry)
{
    return (uint64_t)geometry->block_count * geometry->block_size;
}

static bool suits(const struct flash_job *job, const struct dump_view *view)
{
    return area_suits(&job->flash->geometry, &view->survey.header.layout);
}

static int refuse_geometry(const struct flash_job *job, const struct dump_view *view,
                           struct tephra_error *error)
{
    return fail(error, -EMEDIUMTYPE, "%s is for %s, and %s is %s; build it again for this chip",
                job->file->name, geometry_text(&view->driver.flash.geometry).text, job->device_name,
                geometry_text(&job->flash->geometry).text);
}

/* Looks for the next volume from `*at` on. Returns 1 and moves `*at` to its start if that is to be a part. */
static int find_volume(struct division *division, const struct flash_job *job, uint64_t *at,
                       struct tephra_error *error)
{
    struct raw_file rest = *job->file;
    rest.start = *at;
    struct contents contents;
    struct dump_view view;
    int result = contents_of_file(&contents, &rest, &view);
    const struct survey *survey = &view.survey;
    const uint64_t start = (uint64_t)MAX(survey->origin, (int64_t)rest.start);
    const bool is_first = *at == job->file->start;
    const bool is_plain = contents_can_be_read(&contents) && !survey->spare_size && !survey->file.swap;
    const bool is_aligned = (start - job->file->start) % job->flash->geometry.block_size == 0;
    const bool is_usable = result == 0 && is_plain && is_aligned && suits(job, &view);
    division->is_unknown |= is_first && contents.kind == CONTENTS_UNKNOWN;

    /* After a volume, blocks that are left from an older one may look like anything. */
    if (result < 0)
        result = fail(error, result, "%s: the file cannot be read", rest.name);
    else if (!is_first || job->force || contents.kind == CONTENTS_UNKNOWN)
        result = is_usable && (is_first || (contents.kind != CONTENTS_CUT_OFF && survey->newest.any));
    else if (is_plain && !suits(job, &view))
        result = refuse_geometry(job, &view, error);
    else if (!is_usable || contents.kind == CONTENTS_CUT_OFF || contents.kind == CONTENTS_CROWDED)
        result = fail(error, -EMEDIUMTYPE, "%s: %s", rest.name, contents.words.text);
    else
        result = 1;
    if (result > 0)
        *at = start;
    view_free(&view);
    return result;
}

/* Returns where the volume's own space ends in the file. */
static int add_volume(struct division *division, const struct flash_job *job, uint64_t *at)
{
    if (division->count == 0 && *at > job->file->start)
        add_part(division, job, job->file->start);
    struct part *part = add_part(division, job, *at);
    part->is_a_volume = true;
    const int result = view_make(&part->view, &part->file);
    *at += part->view.volume_blocks * part->view.survey.stride;
    return result;
}

static int stage_part(struct part *part, const struct flash_job *job, struct tephra_error *error)
{
    const struct tephra_geometry *device = &job->flash->geometry;
    const uint64_t first = (part->file.start - job->file->start) / device->block_size;
    const uint64_t end = part->file.end == job->file->end
                             ? device->block_count
                             : (part->file.end - job->file->start) / device->block_size;
    if (first >= device->block_count)
        return fail(error, -ENOSPC, "%s does not fit: it has a volume beyond the end of %s", job->file->name,
                    job->device_name);
    const struct area area =
        area_of(job->flash, (uint32_t)first, (uint32_t)MIN(end, device->block_count),
                part->is_a_volume ? part->view.survey.header.layout.block_size : device->block_size);
    const int result = stage_init(&part->stage, &area, &part->file);
    return result < 0 ? fail(error, result, "%s: %s", job->device_name, flash_strerror(result)) : 0;
}

/* The view is made again, now that the part's end is known. What follows the volume is carried along. */
static int judge_volume(struct part *part, const struct flash_job *job, struct tephra_error *error)
{
    struct dump_view *view = &part->view;
    view_free(view);
    if (view_make(view, &part->file) < 0)
        return fail(error, -ECOMM, "%s: the file cannot be read", job->file->name);
    view_include_all(view);
    part->verdict = verdict_of(&view->driver.flash);
    if (job->force)
        return 0;
    if (size_of(&view->driver.flash.geometry) >
        size_of(&job->flash->geometry) - (part->file.start - job->file->start))
        return refuse_geometry(job, view, error);
    if (part->verdict.status == -EOPNOTSUPP)
        return fail(error, -EOPNOTSUPP, "%s: the volume needs a newer tephrafs", job->file->name);
    if (verdict_is_sound(&part->verdict))
        return 0;
    if (survey_is_unopened(&view->survey))
        return fail(error, -EUCLEAN, "%s: the image is damaged; fsck.tephrafs tells where", job->file->name);
    if (job->warn)
        job->warn(job->context, "the dump's volume is damaged, and is restored as it is");
    return 0;
}

int division_make(struct division *division, const struct flash_job *job, struct tephra_error *error)
{
    *division = (struct division){0};
    int result = 1;
    for (uint64_t at = job->file->start; result > 0 && at < job->file->end;) {
        result = find_volume(division, job, &at, error);
        if (result > 0 && add_volume(division, job, &at) < 0)
            result = fail(error, -ECOMM, "%s: the file cannot be read", job->file->name);
    }
    if (division->count == 0)
        add_part(division, job, job->file->start);
    for (size_t i = 0; i < division->count && result >= 0; i++) {
        result = stage_part(division->parts[i], job, error);
        if (result == 0 && division->parts[i]->is_a_volume)
            result = judge_volume(division->parts[i], job, error);
    }
    return result < 0 ? result : 0;
}

void division_free(struct division *division)
{
    for (size_t i = 0; i < division->count; i++) {
        stage_free(&division->parts[i]->stage);
        view_free(&division->parts[i]->view);
        free(division->parts[i]);
    }
    free(division->parts);
}
