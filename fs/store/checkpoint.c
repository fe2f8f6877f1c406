#include "fs/store/checkpoint.h"

enum { SUMMARY_FIELDS_MAX = 384, TYPICAL_ENTRY_SIZE = 12 };

/* Returns the length, or 0 if it does not fit. */
static uint32_t encode_summary(const struct journal *journal, uint8_t *bytes, size_t size)
{
    const struct volume_facts *facts = &journal->facts;
    struct writer writer = writer_of(bytes + SUMMARY_PREFIX_SIZE, size - SUMMARY_PREFIX_SIZE);
    put_entry(&writer, &(struct entry_coder){0}, &(struct entry){KEY_FIRST, journal->tree.root->stored});
    put_varint(&writer, journal->tree.stored_bytes);
    put_varint(&writer, journal->space.used);
    put_varint(&writer, journal->space.records);
    for (unsigned kind = 0; kind < KINDS_COUNTED; kind++)
        put_varint(&writer, journal->space.records_of_kind[kind]);
    put_varint(&writer, facts->next_object);
    put_varint(&writer, facts->bytes_written);
    put_varint(&writer, facts->bytes_compressed);
    put_varint(&writer, journal->media.bytes_programmed);
    put_varint(&writer, facts->mounts);
    put_u8(&writer, facts->codec);
    put_u8(&writer, (uint8_t)strlen(facts->label));
    put_bytes(&writer, facts->label, strlen(facts->label));
    put_varint(&writer, journal->blocks.clock);
    put_varint(&writer, journal->blocks.count);
    blocks_encode(&journal->blocks, &writer);
    if (writer.failed)
        return 0;

    struct writer prefix = writer_of(bytes, SUMMARY_PREFIX_SIZE);
    put_u32(&prefix, SUMMARY_PREFIX_SIZE + writer_length(&writer));
    put_u32(&prefix, checksum(0, writer.start, writer_length(&writer)));
    return SUMMARY_PREFIX_SIZE + writer_length(&writer);
}

static void decode_accounts(struct journal *journal, struct reader *reader)
{
    struct volume_facts *facts = &journal->facts;
    journal->tree.stored_bytes = get_varint(reader);
    journal->space.used = get_varint(reader);
    journal->space.records = get_varint(reader);
    for (unsigned kind = 0; kind < KINDS_COUNTED; kind++)
        journal->space.records_of_kind[kind] = get_varint(reader);
    *facts = (struct volume_facts){.next_object = get_varint(reader)};
    facts->bytes_written = get_varint(reader);
    facts->bytes_compressed = get_varint(reader);
    journal->media.bytes_programmed = get_varint(reader);
    facts->mounts = get_varint(reader);
    facts->codec = get_u8(reader);
    const uint8_t label_length = get_u8(reader);
    if (label_length > TEPHRA_LABEL_MAX)
        reader_fail(reader);
    else
        get_bytes(reader, facts->label, label_length);
}

int checkpoint_restore(struct journal *journal, const uint8_t *summary, uint32_t length, uint32_t blocks_max,
                       struct pointer *root)
{
    struct reader reader = reader_of(summary, length);
    const uint32_t stated = get_u32(&reader), crc = get_u32(&reader);
    struct entry entry;
    if (stated != length || crc != checksum(0, reader.at, reader_left(&reader)) ||
        !get_entry(&reader, &(struct entry_coder){0}, &entry))
        return -EUCLEAN;
    *root = entry.pointer;
    decode_accounts(journal, &reader);
    journal->blocks.clock = get_varint32(&reader);
    const uint32_t count = get_varint32(&reader);
    if (count <= journal->blocks.ring_blocks || count > blocks_max)
        return -EUCLEAN;
    const int status = blocks_resize(&journal->blocks, count);
    if (status < 0)
        return status;
    blocks_decode(&journal->blocks, &reader);
    skip_tagged_fields(&reader);
    return reader.failed ? -EUCLEAN : 0;
}

static int append_node(void *log, const void *node, uint32_t length, struct pointer *pointer)
{
    return log_append_node(log, node, length, pointer);
}

static int write_and_anchor(struct journal *journal, bool clean, uint8_t *summary, size_t size)
{
    struct log *log = &journal->log;
    struct anchor anchor = {.closed = clean, .clean = clean, .unopened = journal->image};
    /* From here on the nodes of the anchored checkpoint no longer count as live. */
    journal->settled = false;
    int status = tree_write(&journal->tree, append_node, log);
    if (status == 0)
        status = log_place_summary(log, &anchor);
    if (status == 0) {
        const uint32_t length = encode_summary(journal, summary, size);
        status =
            ensure(journal->host, length > 0) ? log_append_summary(log, summary, length) : -ENOTRECOVERABLE;
    }
    if (status == 0 && !ensure(journal->host, !log->tail && log->durable + 1 == log->next.counter))
        status = -ENOTRECOVERABLE;
    anchor.durable = anchor.last = log->durable;
    if (status == 0 && !journal->building)
        status = ring_write(&journal->ring, log->next.mount, &anchor);
    if (status < 0)
        return status;

    journal->anchor = anchor;
    journal->anchored = !journal->building;
    journal->settled = true;
    log->on_trial = false;
    journal->durable_object = journal->facts.next_object;
    journal->written.object = journal->written.counter = 0;
    log->replay_cost = 0;
    tree_written(&journal->tree);
    blocks_note_checkpoint(&journal->blocks, anchor.block);
    journal_reclaim(journal);
    return 0;
}

int checkpoint_write(struct journal *journal, bool clean)
{
    const size_t size = SUMMARY_FIELDS_MAX + blocks_encoded_max(&journal->blocks);
    uint8_t *summary = host_allocate(journal->host, size);
    int status = summary ? journal_flush(journal, false) : -ENOMEM;
    if (status == 0)
        status = write_and_anchor(journal, clean, summary, size);
    host_release(journal->host, summary);
    return status;
}

/* What a mount may have to read after a cut. More makes for fewer checkpoints, so it grows with the device
 * until it would be felt. */
static uint64_t replay_allowance(const struct journal *journal)
{
    const struct layout *layout = &journal->media.layout;
    const uint64_t device = (uint64_t)journal->blocks.count * layout->block_size;
    if (layout->geometry.type == TEPHRA_NOR)
        return clamp64(device / 40, 16 * KIB, MIB);
    return clamp64(device / layout->page_size / 180, 64, 1500) * layout->page_size;
}

int checkpoint_if_due(struct journal *journal)
{
    const struct node_cache *cache = &journal->tree.cache;
    const bool due = journal->log.replay_cost + cache->replay_cost >= replay_allowance(journal) ||
                     cache->dirty >= cache->limit - cache->limit / 8;
    return due ? checkpoint_write(journal, false) : 0;
}

uint64_t checkpoint_size(const struct journal *journal)
{
    const struct layout *layout = &journal->media.layout;
    return (uint64_t)journal->tree.cache.dirty * layout->fanout * TYPICAL_ENTRY_SIZE * 3 / 4 +
           (uint64_t)journal->blocks.count * 6 + layout->page_size + layout->pair_bytes;
}
