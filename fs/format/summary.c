#include "fs/format/summary.h"

enum { FIELDS_MAX = 384, RUN_SIZE_MAX = 15, HEALTH_BITS = 2, TAG_SERVICE = 1, SERVICE_SIZE_MAX = 63 };

uint32_t record_charge(const struct layout *layout, const struct pointer *pointer)
{
    const uint32_t length = pointer->length, overhead = record_overhead(pointer_has_mac(pointer));
    if (pointer->block == BLOCK_NONE)
        return 0;
    /* A write halves an extent to fill the end of a block. The two halves are charged as much as the whole,
     * so what fits in a volume does not depend on where its blocks end. */
    if (2 * length == layout->extent_max)
        return length + overhead / 2;
    /* capacity_per_block allows for waste up to an extent's length, so a longer record pays double. */
    return length + overhead + (length > layout->extent_max ? length : 0);
}

size_t summary_size_max(uint32_t block_count)
{
    return FIELDS_MAX + 2 * MAC_SIZE + (WITH_SERVICE ? 2 + SERVICE_SIZE_MAX : 0) +
           (size_t)block_count * RUN_SIZE_MAX;
}

void summary_put(struct writer *writer, const struct summary *summary)
{
    const struct totals *totals = &summary->totals;
    const struct volume_facts *facts = &summary->facts;
    put_u64(writer, 0); /* Room for the prefix. */
    put_entry(writer, &(struct entry_coder){0}, &(struct entry){KEY_FIRST, summary->root});
    put_varint(writer, totals->node_bytes);
    put_varint(writer, totals->used);
    put_varint(writer, totals->records);
    for (unsigned kind = 0; kind < KINDS_COUNTED; kind++)
        put_varint(writer, totals->records_of_kind[kind]);
    put_varint(writer, totals->next_object);
    put_varint(writer, facts->bytes_written);
    put_varint(writer, facts->bytes_compressed);
    put_varint(writer, summary->bytes_programmed);
    put_varint(writer, facts->mounts);
    put_u8(writer, facts->codec);
    put_name(writer, facts->label);
    put_varint(writer, summary->clock);
    put_varint(writer, summary->block_count);
}

void summary_put_run(struct writer *writer, const struct block_run *previous, const struct block_run *run)
{
    put_varint(writer, (uint64_t)run->live << HEALTH_BITS | run->health);
    put_signed(writer, (int64_t)run->erases - previous->erases);
    put_varint(writer, run->live > 0 ? run->age : run->twins);
}

void summary_put_fields(struct writer *writer, const struct volume_facts *facts)
{
    const struct service *service = &facts->service;
    if (!WITH_SERVICE || service->block_count == 0)
        return;
    uint8_t bytes[SERVICE_SIZE_MAX];
    struct writer field = writer_of(bytes, sizeof bytes);
    put_u64(&field, service->milliseconds); /* No varint, so that time does not decide where frames lie. */
    put_varint(&field, service->timed.ring);
    put_varint(&field, service->timed.data);
    put_varint(&field, service->before.ring);
    put_varint(&field, service->before.data);
    put_varint(&field, service->mounts_before);
    put_varint(&field, service->block_count);
    put_varint(writer, TAG_SERVICE);
    put_varint(writer, writer_length(&field));
    put_bytes(writer, bytes, writer_length(&field));
    writer->failed |= field.failed;
}

bool summary_seal(const struct writer *writer)
{
    if (writer->failed)
        return false;
    struct writer prefix = writer_of(writer->start, SUMMARY_PREFIX_SIZE);
    put_u32(&prefix, writer_length(writer));
    put_u32(&prefix, checksum(0, prefix.end, writer_length(writer) - SUMMARY_PREFIX_SIZE));
    return true;
}

bool summary_is_whole(const uint8_t *bytes, uint32_t length)
{
    return length >= SUMMARY_PREFIX_SIZE && length >= u32_at(bytes);
}

bool summary_get(struct reader *reader, struct summary *summary)
{
    const uint32_t length = reader_left(reader), stated = get_u32(reader), crc = get_u32(reader);
    struct entry root;
    if (stated != length || crc != checksum(0, reader->at, reader_left(reader)) ||
        !get_entry(reader, &(struct entry_coder){0}, &root))
        return false;
    *summary = (struct summary){.root = root.pointer};
    struct totals *totals = &summary->totals;
    struct volume_facts *facts = &summary->facts;
    totals->node_bytes = get_varint(reader);
    totals->used = get_varint(reader);
    totals->records = get_varint(reader);
    for (unsigned kind = 0; kind < KINDS_COUNTED; kind++)
        totals->records_of_kind[kind] = get_varint(reader);
    totals->next_object = get_varint(reader);
    facts->bytes_written = get_varint(reader);
    facts->bytes_compressed = get_varint(reader);
    summary->bytes_programmed = get_varint(reader);
    facts->mounts = get_varint(reader);
    facts->codec = get_u8(reader);
    const uint8_t label_length = get_u8(reader);
    get_bytes(reader, facts->label, min32(label_length, TEPHRA_LABEL_MAX));
    summary->clock = get_varint32(reader);
    summary->block_count = get_varint32(reader);
    return !reader->failed && label_length <= TEPHRA_LABEL_MAX;
}

struct block_run summary_get_run(struct reader *reader, const struct block_run *previous)
{
    const uint64_t first = get_varint(reader);
    struct block_run run = {.live = (uint32_t)(first >> HEALTH_BITS), .health = first % (1 << HEALTH_BITS)};
    run.erases = previous->erases + (uint32_t)get_signed(reader);
    *(run.live > 0 ? &run.age : &run.twins) = get_varint32(reader);
    return run;
}

/* No file depends on the history of service, so one that is cut short counts as none. */
void summary_get_fields(struct reader *reader, struct volume_facts *facts)
{
    if (WITH_SERVICE) {
        struct reader field = get_tagged_field(reader, TAG_SERVICE);
        struct service service = {.milliseconds = get_u64(&field)};
        service.timed.ring = get_varint(&field);
        service.timed.data = get_varint(&field);
        service.before.ring = get_varint(&field);
        service.before.data = get_varint(&field);
        service.mounts_before = get_varint(&field);
        service.block_count = get_varint32(&field);
        facts->service = field.failed ? (struct service){0} : service;
    }
    skip_tagged_fields(reader);
}
