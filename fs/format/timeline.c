#include "fs/format/timeline.h"

enum { SNAPSHOT_DAMAGED = 1, NANOSECONDS = 1000000000 };

uint32_t snapshot_tag(const struct identity *volume, const char *name)
{
    return name[0] == '\0' ? TAG_OF_UPDATE : (uint32_t)(named_bucket(volume, name) / NAME_COLLISIONS_MAX) | 1;
}

void snapshot_encode(struct writer *writer, const struct snapshot_record *record)
{
    put_name(writer, record->name);
    put_u8(writer, record->damaged ? SNAPSHOT_DAMAGED : 0);
    put_signed(writer, record->created.seconds);
    put_u32(writer, record->created.nanoseconds);
}

bool snapshot_decode(const void *bytes, uint32_t length, struct snapshot_record *record)
{
    struct reader reader = reader_of(bytes, length);
    const uint8_t name_length = get_u8(&reader);
    get_bytes(&reader, record->name, name_length);
    record->name[name_length] = '\0';
    record->damaged = (get_u8(&reader) & SNAPSHOT_DAMAGED) != 0;
    record->created.seconds = get_signed(&reader);
    record->created.nanoseconds = get_u32(&reader);
    skip_tagged_fields(&reader);
    return !reader.failed && strlen(record->name) == name_length &&
           (name_length == 0 || name_is_allowed(record->name)) && record->created.nanoseconds < NANOSECONDS;
}

void plan_encode(struct writer *writer, const struct plan *plan)
{
    put_u8(writer, (uint8_t)plan->update);
    put_varint(writer, plan->tries);
    put_u8(writer, (uint8_t)plan->last);
    put_u32(writer, plan->rollback);
}

bool plan_decode(const void *bytes, uint32_t length, struct plan *plan)
{
    struct reader reader = reader_of(bytes, length);
    const uint8_t update = get_u8(&reader);
    const uint32_t tries = get_varint32(&reader);
    const uint8_t last = get_u8(&reader);
    const uint32_t rollback = get_u32(&reader);
    skip_tagged_fields(&reader);
    if (reader.failed || update > TEPHRA_UPDATE_ABORTED || last > TEPHRA_OUTCOME_UNDONE)
        return false;
    *plan =
        (struct plan){(enum tephra_update_state)update, tries, (enum tephra_update_outcome)last, rollback};
    return true;
}
