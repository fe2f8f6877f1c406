/* What a file holds. */
#include "tools/common/contents/contents.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/param.h>

#include "tools/common/contents/signature.h"
#include "tools/common/keys/locked.h"

#define NOT_A_VOLUME "neither an emulated chip nor an image of a tephrafs volume"
#define COPY_IT_OUT "'tephractl extract' copies its files out"

static int describe_other_file(struct contents *contents, const struct raw_file *file, const uint8_t *start)
{
    const struct signature *signature = signature_find(start);
    struct header header;
    const int blank = raw_file_is_blank(file, file->start, file->end - file->start);
    if (file->start == file->end)
        contents_conclude(contents, CONTENTS_UNKNOWN, "%s",
                          file->start ? "the file ends at that offset"
                                      : "the file is empty, so no tephrafs volume is in it; remove it, and "
                                        "make one with mkfs.tephrafs --chip");
    else if (signature)
        contents_conclude(contents, CONTENTS_FOREIGN, "it looks like %s, which is no tephrafs volume%s",
                          signature->name, signature_advice(signature));
    else if (header_decode(start, SIGNATURE_BYTES, &header) == -EOPNOTSUPP)
        contents_conclude(contents, CONTENTS_FOREIGN,
                          "the volume has a later format than version %d; use a newer tephrafs",
                          FORMAT_VERSION);
    else if (blank > 0)
        contents_conclude(contents, CONTENTS_UNKNOWN, NOT_A_VOLUME ": it is all 0xFF, as erased flash is");
    else
        contents_conclude(contents, CONTENTS_UNKNOWN,
                          NOT_A_VOLUME ": no tephrafs volume is anywhere in it; check the name");
    return blank < 0 ? blank : 0;
}

static bool lacks_its_start(struct contents *contents, const struct survey *survey)
{
    const struct found_block *first = survey->blocks;
    const uint64_t room = (first->offset - survey->file.start) / survey->stride;
    if (first->number == room + 1)
        contents_conclude(contents, CONTENTS_CUT_OFF, "the volume's first block is missing");
    else if (first->number > room)
        contents_conclude(contents, CONTENTS_CUT_OFF, "the volume's first %" PRIu64 " blocks are missing",
                          first->number - room);
    return first->number > room;
}

static bool ends_within_a_block(struct contents *contents, const struct survey *survey)
{
    const struct layout *layout = &survey->header.layout;
    const struct found_block *last = &survey->blocks[survey->block_count - 1];
    const uint64_t stored = survey->file.end - last->offset;
    /* Where a block is several small sectors, a whole image may end after any of them. */
    const uint64_t unit_stride = survey->stride / (layout->block_size / layout->geometry.block_size);
    if (stored >= survey->stride || stored % unit_stride == 0)
        return false;
    contents_conclude(contents, CONTENTS_CUT_OFF,
                      "cut short at offset %" PRIu64 "%s: the last %" PRIu64 " bytes of block %" PRIu32
                      " are missing, and any blocks after it",
                      survey->file.end,
                      stored % (layout->page_size + survey->spare_size) ? ", in the middle of a page" : "",
                      survey->stride - stored, last->number);
    return true;
}

static bool checks_clean(struct dump_view *view)
{
    struct tephra_check_totals totals;
    return locked_check(&view->driver.flash, &totals) == 0 && totals.problems == 0;
}

/* Where a block is several sectors, a file ends with the last of them that was written to. A block fills with
 * no gaps, so if the file's last bytes are erased, the rest of that block was too. */
static bool may_end_early(const struct survey *survey)
{
    enum { ERASED_BYTES = 8 };
    const struct raw_file *file = &survey->file;
    return file->end - survey->blocks[survey->block_count - 1].offset < survey->stride &&
           raw_file_is_blank(file, file->end - ERASED_BYTES, ERASED_BYTES) <= 0;
}

/* A file may leave out erased space at its end, so a short one is cut off only if something is amiss. After
 * a power cut that cannot be told, because the log has no fixed end. */
static bool lacks_its_end(struct contents *contents, struct dump_view *view)
{
    const struct survey *survey = &view->survey;
    const struct layout *layout = &survey->header.layout;
    const struct header *header = survey->newest.any ? &survey->newest.header : &survey->header;
    const bool is_image = survey_is_unopened(survey);
    const uint32_t blocks = is_image ? header->identity.image_blocks
                                     : MIN(view->volume_blocks, layout_blocks_on(layout, &layout->geometry));
    if (view->stored_blocks > blocks || (view->stored_blocks == blocks && !may_end_early(survey)))
        return false;
    /* Bad blocks that were left out make a whole dump a little short, too. */
    const bool has_open_end =
        !is_image && !survey->newest.anchor.clean && survey->in_order && view->stored_blocks < blocks;
    if (!has_open_end && checks_clean(view))
        return false;
    contents_conclude(contents, CONTENTS_CUT_OFF,
                      "cut short at offset %" PRIu64 ": the %s has %" PRIu32 " blocks", survey->file.end,
                      is_image ? "image" : "volume", blocks);
    return true;
}

/* Without an anchor nothing lists the bad blocks, and a rebuild takes each gap in the numbers for one. */
static bool has_only_gaps(const struct survey *survey)
{
    if (survey->newest.any || (survey->blocks[0].offset - survey->file.start) % survey->stride != 0)
        return false;
    for (const struct found_block *block = survey->blocks + 1; block < survey->blocks + survey->block_count;
         block++)
        if ((block->offset - block[-1].offset) / survey->stride < block->number - block[-1].number)
            return false;
    return true;
}

static void judge_form(struct contents *contents, const struct dump_view *view,
                       const struct signature *signature)
{
    const struct survey *survey = &view->survey;
    const int64_t start = (int64_t)survey->file.start;
    if (survey->spare_size)
        contents_conclude(contents, CONTENTS_ENCODED,
                          "it is a dump with %" PRIu32
                          " spare bytes after each page; 'tephractl dump' makes a plain "
                          "image of it",
                          survey->spare_size);
    else if (survey->file.swap)
        contents_conclude(contents, CONTENTS_ENCODED,
                          "it is a dump with the bytes of each %" PRIu32
                          "-bit word swapped; 'tephractl dump' makes a "
                          "plain image of it",
                          8 * survey->file.swap);
    else if (has_only_gaps(survey))
        return;
    else if (survey->origin > start && signature && signature->family == SIGNATURE_ARCHIVE)
        contents_conclude(contents, CONTENTS_SHIFTED,
                          "it looks like %s with a volume inside; unpack it first", signature->name);
    else if (survey->origin > start)
        contents_conclude(contents, CONTENTS_SHIFTED,
                          "its volume starts after other data; name that part with ,offset=%" PRId64,
                          survey->origin);
    else if (survey->origin < start || !survey->in_order)
        contents_conclude(
            contents, CONTENTS_SCATTERED,
            "it is a dump whose bad blocks are left out or left in, so that its blocks are out of place; "
            "'tephractl dump' makes a plain image of it");
    else if (survey->next_volume &&
             survey->next_volume - survey->file.start < view->volume_blocks * survey->stride)
        contents_conclude(contents, CONTENTS_CROWDED,
                          "another volume starts at offset %" PRIu64
                          ", within this one's free space; " COPY_IT_OUT,
                          survey->next_volume);
}

int contents_of_file(struct contents *contents, const struct raw_file *file, struct dump_view *view)
{
    *contents = (struct contents){.kind = CONTENTS_VOLUME};
    uint8_t start[SIGNATURE_BYTES];
    const int found = view_make(view, file);
    const int result =
        found < 0 && found != -EMEDIUMTYPE ? found : raw_file_read(file, file->start, start, sizeof start);
    if (result < 0)
        return result;

    /* A compressor may keep some blocks as they are, but never the ring, which is nearly blank. */
    const struct survey *survey = &view->survey;
    const struct signature *signature = signature_find(start);
    const bool is_compressed = signature && signature->family == SIGNATURE_COMPRESSED;
    if (found < 0 || (is_compressed && (!survey->newest.any || survey->block_count < 2)))
        return describe_other_file(contents, file, start);

    contents->next_volume = survey->next_volume;
    if (header_is_guard(survey->newest.any ? &survey->newest.header : &survey->header))
        contents_conclude(contents, CONTENTS_UNFINISHED, UNFINISHED_WORDS);
    else if (!lacks_its_start(contents, survey) && !ends_within_a_block(contents, survey) &&
             !lacks_its_end(contents, view))
        judge_form(contents, view, signature);
    return 0;
}

bool contents_of_path(struct contents *contents, const char *name)
{
    struct raw_file file;
    if (!names_a_raw_file(name) || raw_file_open(&file, name, NULL) < 0)
        return false;
    struct dump_view view;
    const int result = contents_of_file(contents, &file, &view);
    view_free(&view);
    raw_file_close(&file);
    return result == 0;
}
