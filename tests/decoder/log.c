#include "tests/decoder/log.h"

#include "tests/decoder/crypto.h"

enum { FIXED_HEAD = 16, SEALED_HEAD = 32, USUAL_HEADER = 100 };

/* Returns whether there is a frame at that offset. One that is forged ends the program. */
static bool frame_parse(const struct volume *volume, const struct header *header, uint64_t offset,
                        struct frame *frame)
{
    const struct bytes from = rest(volume_block(volume, header->number), offset);
    if (from.length < FIXED_HEAD || from.at[0] < FRAME_LOG || from.at[0] > FRAME_COLD)
        return false;
    *frame = (struct frame){.type = from.at[0],
                            .lag = from.at[1],
                            .counter = header->counter + integer_at(from, 2, 2),
                            .block = header->number,
                            .offset = offset,
                            .head_length = integer_at(from, 4, 4),
                            .end = integer_at(from, 8, 4)};
    if (frame->head_length < FIXED_HEAD || frame->head_length > from.length)
        return false;
    const struct bytes head = slice(from, 0, frame->head_length);
    const struct bytes sequence = join(little_endian(header->mount, 4), little_endian(header->counter, 8));
    const struct bytes seed =
        join(join(header->uuid, little_endian(header->number, 4)), join(sequence, little_endian(offset, 4)));
    const struct bytes start = join(seed, slice(head, 0, 12));
    frame->fields = rest(head, FIXED_HEAD);
    if (crc_of(join(start, frame->fields)) != integer_at(head, 12, 4))
        return false;

    require(frame->end >= offset + head.length && frame->end % volume->page_size == 0,
            "a frame's end is wrong");
    require((frame->type == FRAME_COLD) == (header->role == ROLE_COLD), "a frame's type is wrong");
    if (volume->is_encrypted) {
        require(
            has_mac(volume->frame_key, join(start, rest(head, SEALED_HEAD)), take(&frame->fields, MAC_SIZE)),
            "a frame's MAC is wrong");
        frame->salt = take(&frame->fields, 8);
    }
    return true;
}

/* Tries each later page after bytes that are no frame, whether or not they look erased. */
static void walk_block(const struct volume *volume, const struct header *header, uint64_t offset,
                       struct log *log)
{
    const size_t length = volume_block(volume, header->number).length;
    for (struct frame frame; offset < length;) {
        if (!frame_parse(volume, header, offset, &frame)) {
            offset = up_to_page(volume, offset + 1);
            continue;
        }
        log->frames = make_room(log->frames, log->count, sizeof frame);
        log->frames[log->count++] = frame;
        offset = frame.end;
    }
}

static bool is_own(const struct volume *volume, const struct header *header, uint64_t number)
{
    return header->number == number && same(header->uuid, volume->anchor.header.uuid);
}

static void check_all_frames(const struct volume *volume)
{
    struct header header;
    for (uint64_t number = 0; volume_block(volume, number).length > 0; number++)
        if (header_parse(volume_block(volume, number), &header) && is_own(volume, &header, number) &&
            header.role != ROLE_ANCHOR)
            walk_block(volume, &header, header.stored.length, &(struct log){0});
}

/* Moves `header` on to the log's next block, and adds its frames. Returns whether the log may go on. */
static bool walk_next_block(const struct volume *volume, struct header *header, struct log *log)
{
    const uint64_t number = header->next, counter = log->frames[log->count - 1].counter;
    if (number == UINT32_MAX)
        return false;
    if (header_parse(volume_block(volume, number), header)) {
        if (!is_own(volume, header, number) || header->role != ROLE_LOG ||
            header->mount != volume->anchor.mount || header->counter <= counter)
            return false;
        walk_block(volume, header, header->stored.length, log);
    } else {
        header->number = number;
        header->counter = counter + 1;
        header->next = header->after;
        header->after = UINT32_MAX;
        walk_block(volume, header, USUAL_HEADER, log);
    }
    return true;
}

struct log log_find(const struct volume *volume)
{
    const struct anchor *anchor = &volume->anchor;
    struct header header;
    require(header_parse(volume_block(volume, anchor->block), &header) &&
                is_own(volume, &header, anchor->block) && header.mount == anchor->mount,
            "the checkpoint's block is lost");
    struct log log = {.next_counter = anchor->counter};
    walk_block(volume, &header, anchor->offset, &log);
    require(log.count > 0 && log.frames[0].counter == anchor->counter, "the checkpoint's frame is lost");
    for (uint64_t blocks = 0; walk_next_block(volume, &header, &log); blocks++)
        require(blocks * volume->block_size < volume->dump.length, "the log runs in a circle");
    while (anchor->is_closed && log.count > 0 && log.frames[log.count - 1].counter > anchor->last)
        log.count--;
    for (size_t i = 0; i < log.count; i++)
        require(same(log.frames[i].salt, volume->log_salt), "a frame's salt is wrong");
    check_all_frames(volume);
    return log;
}

static struct bytes after_touched(const struct frame *frame)
{
    struct bytes fields = frame->fields;
    (void)take(&fields, take_varint(&fields));
    return fields;
}

struct bytes log_take_summary(const struct volume *volume, struct log *log)
{
    struct bytes summary = text("");
    for (; summary.length < 4 || summary.length < integer_at(summary, 0, 4); log->next_counter++) {
        require(log->count > 0 && log->frames->type == FRAME_INDEX &&
                    log->frames->counter == log->next_counter,
                "the summary is cut short");
        const struct frame *frame = log->frames++;
        log->count--;
        const struct bytes fields = after_touched(frame);
        require(integer_at(fields, 8, 4) == summary.length, "the summary's parts do not meet");
        const uint64_t start = frame->offset + frame->head_length + integer_at(fields, 0, 4);
        summary = join(summary, slice(volume_block(volume, frame->block), start, integer_at(fields, 4, 4)));
    }
    require(summary.length == integer_at(summary, 0, 4) &&
                crc_of(rest(summary, 8)) == integer_at(summary, 4, 4),
            "the summary is damaged");
    return rest(summary, 8);
}

/* With the address of each payload that is here. */
static struct entries table_of(const struct volume *volume, const struct frame *frame)
{
    struct bytes fields = after_touched(frame);
    uint64_t small = frame->offset + frame->head_length;
    const uint64_t small_end = small + take_varint(&fields);
    uint64_t paged = up_to_page(volume, small_end);
    const struct entries table = entries_parse(volume, fields);
    for (size_t i = 0; i < table.count; i++) {
        struct entry *entry = &table.at[i];
        if (entry->place != PLACE_HERE)
            continue;
        uint64_t *group = entry->length % volume->page_size == 0 ? &paged : &small;
        entry->block = frame->block;
        entry->offset = *group;
        *group += entry->length;
    }
    require(small == small_end && paged <= frame->end, "a frame's payloads do not add up");
    return table;
}

static bool holds_whole_payloads(const struct volume *volume, const struct entries *table)
{
    for (size_t i = 0; i < table->count; i++)
        if (table->at[i].place == PLACE_HERE && !payload_is_whole(volume, &table->at[i]))
            return false;
    return true;
}

void log_replay(const struct volume *volume, const struct log *log, struct entries *records)
{
    uint64_t tail = volume->anchor.durable + 1;
    for (size_t i = 0; i < log->count; i++)
        if (log->frames[i].counter - log->frames[i].lag > tail)
            tail = log->frames[i].counter - log->frames[i].lag;

    uint64_t counter = log->next_counter;
    for (size_t i = 0; i < log->count && log->frames[i].counter == counter; i++, counter++) {
        if (log->frames[i].type != FRAME_LOG)
            continue;
        const struct entries table = table_of(volume, &log->frames[i]);
        if (counter >= tail && !holds_whole_payloads(volume, &table))
            break;
        for (size_t j = 0; j < table.count; j++)
            entries_apply(records, &table.at[j]);
    }
    require(counter >= tail, "a durable frame is missing");
}
