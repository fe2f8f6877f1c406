#include "tests/decoder/timeline.h"

#include "tests/decoder/crypto.h"

enum { KIND_SNAPSHOT = 6, KIND_UNDONE = 7, KIND_PLAN = 9 };
enum { UPDATE_NONE = 0, UPDATE_ON_TRIAL = 3 };

static const struct entry *first_of_kind(const struct entries *records, uint64_t kind)
{
    return records->at + entries_seek(records, (struct key){.kind = kind});
}

static bool counts(const struct entries *records, uint64_t generation)
{
    const struct entry *end = first_of_kind(records, KIND_UNDONE + 1);
    for (const struct entry *range = first_of_kind(records, KIND_UNDONE); range < end; range++)
        if (range->key.offset >> 32 <= generation && generation <= (uint32_t)range->key.offset)
            return false;
    return true;
}

/* The update's snapshot has an empty name. */
static uint64_t generation_of(const struct volume *volume, const struct entries *records, struct bytes name)
{
    const uint32_t tag = name.length == 0 ? 0 : (uint32_t)siphash(volume->name_key, name) | 1;
    const struct entry *end = first_of_kind(records, KIND_SNAPSHOT + 1);
    for (const struct entry *snapshot = first_of_kind(records, KIND_SNAPSHOT); snapshot < end; snapshot++) {
        struct bytes value = value_of(volume, snapshot);
        const uint64_t offset = snapshot->key.offset;
        if ((uint32_t)offset == tag && counts(records, offset >> 32) &&
            same(take(&value, take_integer(&value, 1)), name))
            return offset >> 32;
    }
    refuse("there is no such snapshot");
}

/* The highest generation that the next mount leaves. */
static uint64_t planned_generation(const struct volume *volume, const struct entries *records)
{
    const struct entry *record = first_of_kind(records, KIND_PLAN);
    if (record == first_of_kind(records, KIND_PLAN + 1))
        return UINT32_MAX;
    struct bytes plan = value_of(volume, record);
    const uint64_t state = take_integer(&plan, 1), tries = take_varint(&plan),
                   rollback = integer_at(plan, 1, 4);
    if (state == UPDATE_NONE || (state == UPDATE_ON_TRIAL && tries > 0))
        return rollback;
    const uint64_t update = generation_of(volume, records, text(""));
    return update < rollback ? update : rollback;
}

struct entries timeline_tree(const struct volume *volume, const struct entries *records, const char *snapshot)
{
    require(records->count > 0, "there are no records");
    const uint64_t newest =
        snapshot ? generation_of(volume, records, text(snapshot)) : planned_generation(volume, records);
    struct entries tree = {0};
    for (size_t i = 0; i < records->count; i++) {
        struct entry version = records->at[i];
        if (version.key.generation > newest || !counts(records, version.key.generation))
            continue;
        version.key.generation = 0;
        if (version.codec == CODEC_WHITEOUT)
            version.place = PLACE_DELETED;
        entries_apply(&tree, &version);
    }
    return tree;
}
