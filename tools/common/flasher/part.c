#include "tools/common/flasher/part.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/param.h>

#include "hal/error.h"
#include "tools/common/text.h"

static bool is_marked(const struct stage *stage, uint64_t block)
{
    return block < stage->area.block_count && stage->blocks[block].health == HEALTH_MARKED_BAD;
}

static bool can_be_written(const struct stage *stage, uint64_t block)
{
    return block < stage->area.block_count && stage->blocks[block].health == HEALTH_GOOD;
}

/* Returns whether the file has anything but 0xFF for that block. */
static int has_data(const struct part *part, struct content content)
{
    const int blank = content.origin == FROM_FILE
                          ? raw_file_is_blank(&part->file, content.offset, part->stage.area.block_size)
                          : 1;
    return blank < 0 ? blank : !blank;
}

/* What has no good block to go to. */
struct losses {
    uint64_t overflow;        /* Blocks by which the data runs past the end. */
    physical_block bad_block; /* The first that data falls on, or BLOCK_NONE. */
};

/* `is_needed`: the data must not be left out. */
static int place(struct part *part, uint64_t block, struct content content, bool is_needed,
                 struct losses *losses)
{
    struct stage *stage = &part->stage;
    if (block < stage->area.block_count)
        stage->blocks[block].planned = content;
    const int is_lost = is_needed && !can_be_written(stage, block) ? has_data(part, content) : 0;
    if (is_lost > 0 && block >= stage->area.block_count)
        losses->overflow = block + 1 - stage->area.block_count;
    else if (is_lost > 0 && losses->bad_block == BLOCK_NONE)
        losses->bad_block = (physical_block)block;
    return is_lost < 0 ? is_lost : 0;
}

static int place_bytes(struct part *part, bool skips_bad_blocks, struct losses *losses)
{
    *losses = (struct losses){.bad_block = BLOCK_NONE};
    stage_clear(&part->stage);
    int result = 0;
    for (uint64_t at = part->file.start, block = 0; at < part->file.end && result == 0;
         at += part->stage.area.block_size) {
        while (skips_bad_blocks && is_marked(&part->stage, block))
            block++;
        result = place(part, block++, (struct content){FROM_FILE, at}, true, losses);
    }
    return result;
}

/* Bytes that fill the area, and are blank just where it is bad, are a dump of it. Others skip bad blocks. */
static int plan_bytes(struct part *part, struct losses *losses)
{
    const struct area *area = &part->stage.area;
    if (part->file.end - part->file.start == (uint64_t)area->block_count * area->block_size) {
        const int result = place_bytes(part, false, losses);
        if (result < 0 || losses->bad_block == BLOCK_NONE)
            return result;
    }
    return place_bytes(part, true, losses);
}

/* What the file has for a place on the volume's own device. */
static struct content content_at(const struct survey *survey, physical_block place)
{
    const block_number number = survey_number(survey, place);
    struct content content = {FROM_FILE, 0};
    const bool is_there = number != BLOCK_NONE && survey_locate(survey, number, &content.offset);
    return is_there ? content : (struct content){FROM_NOTHING, 0};
}

static block_number last_used(const struct survey *survey)
{
    return survey->blocks[survey->block_count - 1].number;
}

/* An image's blocks go to the good ones in turn, and its padding may fall off the end. What follows the
 * volume in the file keeps its place, unless the image has had to reach into that. The log of an image that
 * was not unmounted has no fixed end, and might run on into old blocks, so all of its space is erased. */
static int plan_image(struct part *part, struct losses *losses)
{
    const struct dump_view *view = &part->view;
    const struct survey *survey = &view->survey;
    const uint32_t count =
        survey->newest.anchor.clean
            ? MIN(MAX(survey->header.layout.ring_blocks, view->stored_blocks), view->volume_blocks)
            : view->volume_blocks;
    uint64_t block = 0, image_end = 0;
    int result = 0;
    for (block_number number = 0; number < count && result == 0; number++, block++) {
        while (is_marked(&part->stage, block))
            block++;
        const bool is_used = number <= last_used(survey);
        const bool can_be_moved = block < part->stage.area.block_count && verdict_is_sound(&part->verdict);
        result = place(part, block, content_at(survey, number), is_used && !can_be_moved, losses);
        image_end = is_used ? block + 1 : image_end;
    }
    block = MAX(image_end, view->volume_blocks);
    for (uint64_t at = part->file.start + view->volume_blocks * survey->stride;
         at < part->file.end && result == 0; at += survey->stride)
        result = place(part, block++, (struct content){FROM_FILE, at}, true, losses);
    return result;
}

/* A used volume lists the blocks that its numbers leave out, so each of its blocks goes where it was. All of
 * its space is written, as a block that was left alone might hold a later state of it. */
static int plan_dump(struct part *part, struct losses *losses)
{
    const struct dump_view *view = &part->view;
    int result = 0;
    for (physical_block block = 0; block < MAX(view->volume_blocks, view->stored_blocks) && result == 0;
         block++) {
        const bool can_be_moved = block < view->volume_blocks && part->verdict.status == 0;
        result = place(part, block, content_at(&view->survey, block), !can_be_moved, losses);
    }
    return result;
}

static int plan_volume(struct part *part, struct losses *losses)
{
    *losses = (struct losses){.bad_block = BLOCK_NONE};
    stage_clear(&part->stage);
    return (survey_is_unopened(&part->view.survey) ? plan_image : plan_dump)(part, losses);
}

/* Old anchors that the new contents do not cover would name a volume that is no longer whole. */
static void erase_old_anchors(struct part *part)
{
    struct stage *stage = &part->stage;
    for (physical_block block = 0; block < stage->area.block_count; block++)
        if (stage->blocks[block].has_old_anchors && stage->blocks[block].planned.origin == FROM_DEVICE)
            stage->blocks[block].planned.origin = FROM_NOTHING;
}

static int refuse_losses(const struct part *part, const struct losses *losses, struct tephra_error *error)
{
    const struct stage *stage = &part->stage;
    if (losses->overflow == 0)
        return fail(error, -ENOSPC,
                    "block %" PRIu32 " is bad, and what the file has for it can go nowhere else%s",
                    area_unit(&stage->area, losses->bad_block),
                    part->is_a_volume && !verdict_is_sound(&part->verdict)
                        ? "; repair the dump with fsck.tephrafs first"
                        : "");
    uint64_t room = 0;
    for (physical_block block = 0; block < stage->area.block_count; block++)
        room += can_be_written(stage, block) ? stage->area.block_size : 0;
    return fail(error, -ENOSPC, "the file does not fit, by %s: the good blocks hold %s",
                size_text(losses->overflow * stage->area.block_size).text, size_text(room).text);
}

/* Plans the volume as it is in the file, without what a rehearsal has tried. */
static int plan_afresh(struct part *part)
{
    struct losses losses;
    const int result = plan_volume(part, &losses);
    erase_old_anchors(part);
    return result;
}

/* Once the old volume is gone, a repaired volume is better than none. The file keeps the damage. */
static int plan_repaired(struct part *part)
{
    int result = plan_afresh(part);
    if (result == 0)
        result = rehearse_repaired(&part->stage, &part->view.survey.header.layout);
    part->is_repaired = result == 0;
    return result;
}

int part_plan(struct part *part, const struct flash_job *job, struct tephra_error *error)
{
    part->is_repaired = false;
    struct losses losses;
    int result = (part->is_a_volume ? plan_volume : plan_bytes)(part, &losses);
    if (result < 0)
        return fail(error, result, "the file cannot be read");
    if (losses.overflow > 0 || (losses.bad_block != BLOCK_NONE && !(job->force && part->is_a_volume)))
        return refuse_losses(part, &losses, error);
    erase_old_anchors(part);
    result = part->is_a_volume ? rehearse(&part->stage, &part->view.survey.header.layout, &part->verdict) : 0;
    const bool is_damaged = result == -EXDEV && !verdict_is_sound(&part->verdict);
    if (is_damaged && job->has_written && !job->force)
        result = plan_repaired(part);
    if (result != -EXDEV && result != -ENOKEY)
        return fail_if(error, result);
    if (job->force)
        return fail_if(error, plan_afresh(part));
    if (result == -ENOKEY)
        return key_explain(
            NULL, fail(error, result, "moving the volume off the bad blocks here takes its key"), error);
    if (survey_is_unopened(&part->view.survey) && !part->view.survey.newest.anchor.clean)
        return fail(
            error, result,
            "the image was not unmounted, and would not work here; close it with fsck.tephrafs -p first");
    if (is_damaged && !job->has_written)
        return fail(error, result,
                    "the volume is too damaged or too full to move off the bad blocks here; repair a copy of "
                    "the dump with fsck.tephrafs first");
    return fail(error, result,
                "the volume would not work here: it comes from a chip with other bad blocks, or has no room "
                "to move off these; extract its files and build an image");
}
