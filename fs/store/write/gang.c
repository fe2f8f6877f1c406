#include "fs/store/write/gang.h"

#include "fs/store/write/sweep.h"

static int fetch_record(void *tail, const struct entry *entry)
{
    tail_prefetch(tail, &entry->pointer);
    return 0;
}

/* Reads a victim's next table, and asks for its live records and for the table after it. */
static int look_ahead(struct gang *gang, struct gang_member *member)
{
    struct media *media = gang->cold->media;
    const struct journal *journal = gang->cold->journal;
    int status = media->blocks->table[member->block].live > 0 ? walk_next(&member->walk, &member->next) : 0;
    if (!member->next || !media->pages)
        return status;
    if (member->next->frame.type != FRAME_INDEX)
        status = sweep_frame(journal->tree, &member->next->frame, fetch_record, journal->log.tail);
    prefetch_submit(&media->prefetch, media->lanes);
    media_prefetch(media, &(struct pointer){.block = member->block,
                                            .offset = member->walk.offset,
                                            .length = media->layout.page_size});
    prefetch_submit(&media->prefetch, media->lanes);
    return status;
}

static void dismiss(struct gang *gang, struct gang_member *member, unsigned flags)
{
    struct media *media = gang->cold->media;
    blocks_set(media->blocks, member->block, member->failures == gang->cold->failures ? flags : 0);
    blocks_clear(media->blocks, member->block, BLOCK_VICTIM);
    host_release(media->host, member->next);
    *member = gang->members[--gang->count];
}

/* Ends a victim's turn, and its time in the gang if it has no more frames. */
static int pass_on(struct gang *gang, struct gang_member *member, int status)
{
    if (status == 0)
        status = look_ahead(gang, member);
    if (status < 0 || !member->next)
        dismiss(gang, member, status < 0 ? 0 : BLOCK_COPIED);
    return status < 0 ? status : 1;
}

int gang_add(struct gang *gang, block_number block)
{
    struct media *media = gang->cold->media;
    struct gang_member *member = &gang->members[gang->count];
    *member = (struct gang_member){block, .failures = gang->cold->failures};
    const int status = media->blocks->table[block].live > 0 ? walk_start(&member->walk, media, block) : 0;
    if (status < 0)
        return found_no_header(status) ? 0 : status;
    gang->count++;
    blocks_set(media->blocks, block, BLOCK_VICTIM);
    return pass_on(gang, member, 0);
}

/* Small records stay out of the log, and so do damaged ones: a mount would take those for the log's end. */
static int copy_record(void *context, const struct entry *entry)
{
    struct cold *cold = context;
    struct journal *journal = cold->journal;
    const struct wide *wide = journal->pipeline.wide;
    if (entry->pointer.length < journal->log.batch.bulk_min || !pipeline_is_streaming(&journal->pipeline) ||
        (wide->open == 0 && !wide_affords(wide, 2)))
        return cold_copy(cold, entry);
    int status = checkpoint_if_due(cold->checkpointer);
    if (status == 0)
        status = journal_load(journal, &entry->pointer);
    if (status < 0)
        return status == -EUCLEAN ? cold_copy(cold, entry) : status;
    struct change change = {.entry = *entry, .payload = journal->buffer};
    change.entry.pointer.block = BLOCK_HERE;
    return journal_commit(journal, &change, 1);
}

static struct gang_member *next_ready(struct gang *gang)
{
    const struct media *media = gang->cold->media;
    for (uint32_t step = 0; step < gang->count; step++) {
        gang->turn = (gang->turn + 1) % gang->count;
        struct gang_member *member = &gang->members[gang->turn];
        if (!prefetch_is_running(&media->prefetch, media_address(media, member->block, 0),
                                 media->layout.block_size))
            return member;
    }
    return NULL;
}

int gang_step(struct gang *gang, bool wait)
{
    struct gang_member *member = next_ready(gang);
    for (; !member && wait && gang->count > 0; member = next_ready(gang))
        lanes_pause(gang->cold->media->lanes);
    if (!member)
        return 0;
    const int status = sweep_frame(gang->cold->journal->tree, &member->next->frame, copy_record, gang->cold);
    host_release(gang->cold->media->host, member->next);
    member->next = NULL;
    return pass_on(gang, member, status);
}

void gang_disband(struct gang *gang)
{
    while (gang->count > 0)
        dismiss(gang, gang->members, 0);
}
