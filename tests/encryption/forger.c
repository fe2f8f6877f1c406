#include "tests/encryption/forger.h"

#include "fs/base/crc.h"
#include "fs/format/node.h"
#include "fs/format/summary.h"

#include <criterion/criterion.h>

enum { CRC_SIZE = 4, ROUNDS_MAX = 6 };

const char *part_name(const struct part *part)
{
    static const char *const names[PART_KINDS] = {"record",       "node",   "summary",
                                                  "frame's head", "anchor", "header"};
    return names[part->kind];
}

static void add(struct parts *parts, enum part_kind kind, size_t block_at, size_t offset, size_t length)
{
    cr_assert_lt(parts->count, PARTS_MAX);
    if (length > 0)
        parts->items[parts->count++] = (struct part){kind, block_at + offset, length, .block_at = block_at};
}

static void add_frame(struct parts *parts, const uint8_t *block, size_t block_at, const struct frame *frame,
                      uint32_t page_size)
{
    add(parts, PART_HEAD, block_at, frame->start, frame->head_length);
    struct frame_cursor cursor = frame_entries(frame, page_size);
    struct entry entry;
    while (frame_next_entry(&cursor, &entry))
        if (cursor.holds_payload)
            add(parts, PART_RECORD, block_at, entry.pointer.offset, entry.pointer.length);
    uint32_t at = frame->start + frame->head_length;
    for (const uint32_t end = at + frame->node_bytes; at < end;) {
        struct reader prefix = reader_of(block + at, end - at);
        const struct pointer node = node_get_prefix(&prefix, frame, at);
        add(parts, PART_NODE, block_at, node.offset, node.length);
        at = node.offset + node.length;
    }
    if (frame->summary_offset == 0 && frame->summary_bytes > 0 &&
        summary_is_whole(block + at, frame->summary_bytes))
        add(parts, PART_SUMMARY, block_at, at, frame->summary_bytes);
}

static void survey_block(struct parts *parts, const uint8_t *block, size_t block_at)
{
    struct header header, other;
    if (header_decode(block, HEADER_SIZE, &header) < 0)
        return;
    const struct layout *layout = &header.layout;
    for (uint32_t at = 0; at < layout->block_size && header_decode(block + at, HEADER_SIZE, &other) == 0;
         at += anchor_slot_size(layout)) {
        add(parts, PART_HEADER, block_at, at, HEADER_SIZE);
        if (header.role == ROLE_ANCHOR)
            add(parts, PART_ANCHOR, block_at, at + HEADER_SIZE, u32_at(block + at + HEADER_SIZE));
    }
    struct frame frame;
    for (uint32_t at = HEADER_SIZE; at < layout->block_size && frame_decode(&frame, &header, at, block + at);
         at = frame.end)
        add_frame(parts, block, block_at, &frame, layout->page_size);
}

static void find_crc_places(struct part *part, const struct unit *unit)
{
    uint8_t crc[CRC_SIZE];
    struct writer writer = writer_of(crc, sizeof crc);
    put_u32(&writer, part->crc = checksum(0, unit->bytes + part->at, part->length));
    const uint8_t *const end = unit->bytes + unit->size;
    for (const uint8_t *at = unit->bytes; (at = memmem(at, (size_t)(end - at), crc, sizeof crc)); at++) {
        cr_assert_lt(part->crc_count, CRC_PLACES_MAX);
        part->crc_places[part->crc_count++] = (size_t)(at - unit->bytes);
    }
}

void forger_survey(struct parts *parts, const struct unit *unit)
{
    parts->count = 0;
    for (size_t at = 0; at < unit->size; at += unit->flash.geometry.block_size)
        survey_block(parts, unit->bytes + at, at);
    for (size_t i = 0; i < parts->count; i++)
        if (parts->items[i].kind <= PART_NODE)
            find_crc_places(&parts->items[i], unit);
}

/* Returns whether it had another value. */
static bool put_crc(uint8_t *at, uint32_t crc)
{
    const bool differs = u32_at(at) != crc;
    struct writer writer = writer_of(at, CRC_SIZE);
    put_u32(&writer, crc);
    return differs;
}

/* The seed is taken from the header's bytes, which may no longer decode. */
static uint32_t crc_of_head(const struct part *part, const uint8_t *bytes)
{
    enum { UUID_AT = 8, UUID_SIZE = 16, NUMBER_AT = 68, SEQUENCE_AT = 76, SEQUENCE_SIZE = 12 };
    const uint8_t *header = bytes + part->block_at, *head = bytes + part->at;
    uint8_t seed[FRAME_SEED_SIZE];
    struct writer writer = writer_of(seed, sizeof seed);
    put_bytes(&writer, header + UUID_AT, UUID_SIZE);
    put_u32(&writer, u32_at(header + NUMBER_AT));
    put_bytes(&writer, header + SEQUENCE_AT, SEQUENCE_SIZE);
    put_u32(&writer, (uint32_t)(part->at - part->block_at));
    const uint32_t stated = u32_at(head + FRAME_LENGTH_AT);
    const size_t length = stated > FRAME_PREFIX_SIZE && stated <= part->length ? stated : part->length;
    return checksum(checksum(checksum(0, seed, sizeof seed), head, FRAME_CRC_AT), head + FRAME_PREFIX_SIZE,
                    length - FRAME_PREFIX_SIZE);
}

static bool renew_crc(const struct part *part, uint8_t *bytes)
{
    uint8_t *const start = bytes + part->at;
    if (part->kind == PART_HEAD)
        return put_crc(start + FRAME_CRC_AT, crc_of_head(part, bytes));
    if (part->kind == PART_SUMMARY)
        return put_crc(start + CRC_SIZE,
                       checksum(0, start + SUMMARY_PREFIX_SIZE, part->length - SUMMARY_PREFIX_SIZE));
    if (part->kind >= PART_ANCHOR)
        return put_crc(start + part->length - CRC_SIZE, checksum(0, start, part->length - CRC_SIZE));
    const uint32_t crc = checksum(0, start, part->length);
    bool changed = false;
    for (size_t i = 0; i < part->crc_count && crc != part->crc; i++)
        changed |= put_crc(bytes + part->crc_places[i], crc);
    return changed;
}

void forger_renew_crcs(const struct parts *parts, uint8_t *bytes)
{
    bool changed = true;
    for (unsigned round = 0; changed && round < ROUNDS_MAX; round++) {
        changed = false;
        for (size_t i = 0; i < parts->count; i++)
            changed |= renew_crc(&parts->items[i], bytes);
    }
}

void forger_change_unseen(uint8_t *at)
{
    static const uint8_t polynomial[FORGER_BLIND_SPAN] = {0x41, 0x06, 0x71, 0xDB, 0x01};
    for (size_t i = 0; i < sizeof polynomial; i++)
        at[i] ^= polynomial[i];
}
