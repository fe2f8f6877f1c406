#include "tests/decoder/checkpoint.h"

#include "tests/decoder/crypto.h"

enum { HAS_GENERATIONS = 0x80, LEVEL_MAX = 15, KINDS_COUNTED = 8 };

struct index {
    const struct volume *volume;
    struct entries records;
    uint64_t node_bytes, used;
    uint64_t *live, block_count;
};

static void count_live(struct index *index, const struct entry *entry)
{
    require(entry->block < index->block_count, "a pointer leads out of the dump");
    index->live[entry->block] += entry->length + 16 + entry->mac.length;
}

static uint64_t charge_of(const struct volume *volume, const struct entry *record)
{
    const uint64_t share = volume->block_size / 32,
                   extent_max = up_to_page(volume, share < 4096 ? share : 4096);
    const uint64_t overhead = record->mac.length > 0 ? 128 : 64;
    if (record->length > extent_max)
        return 2 * record->length + overhead;
    return record->length + (2 * record->length == extent_max ? overhead / 2 : overhead);
}

static struct key take_key(struct bytes *from)
{
    struct key key = {.object = take_varint(from)};
    key.kind = take_integer(from, 1);
    key.offset = take_varint(from);
    return key;
}

static struct bytes read_node(const struct volume *volume, const struct entry *pointer)
{
    const struct bytes node = payload_of(volume, pointer);
    require(!volume->is_encrypted || has_mac(volume->node_key, node, pointer->mac), "a node's MAC is wrong");
    const size_t length = 6 + pointer->mac.length;
    struct bytes prefix = slice(volume_block(volume, pointer->block), pointer->offset - length, length);
    require(take_integer(&prefix, 2) == node.length && take_integer(&prefix, 4) == pointer->crc &&
                same(prefix, pointer->mac),
            "what stands before a node is wrong");
    return node;
}

/* The root may have any level up to `level`. */
static void visit(struct index *index, const struct entry *pointer, struct key high, uint64_t level,
                  bool is_root)
{
    struct bytes node = read_node(index->volume, pointer);
    index->node_bytes += node.length;
    count_live(index, pointer);
    const uint64_t first = take_integer(&node, 1), own_level = first % HAS_GENERATIONS;
    struct key own_low = take_key(&node), own_high = take_key(&node);
    if (first & HAS_GENERATIONS) {
        own_low.generation = take_varint(&node);
        own_high.generation = take_varint(&node);
    }
    require((is_root ? own_level <= level : own_level == level) && key_compare(own_low, pointer->key) == 0 &&
                key_compare(own_high, high) == 0,
            "a node is out of place");

    const struct entries list = entries_parse(index->volume, node);
    for (size_t i = 0; i < list.count; i++) {
        const struct entry *entry = &list.at[i];
        require(entry->place >= PLACE_FOLLOWS && key_compare(own_low, entry->key) <= 0 &&
                    key_compare(entry->key, high) < 0,
                "a node's entry is out of place");
        if (own_level > 0) {
            visit(index, entry, i + 1 < list.count ? entry[1].key : high, own_level - 1, false);
            continue;
        }
        entries_apply(&index->records, entry);
        index->used += charge_of(index->volume, entry);
        if (entry->place != PLACE_LOST)
            count_live(index, entry);
    }
}

static void check_block_table(const struct index *index, struct bytes *summary)
{
    for (uint64_t block = 0, count = take_varint(summary); block < count; block++) {
        const uint64_t live = take_varint(summary) / 4;
        (void)take_signed(summary);
        const uint64_t more = take_varint(summary);
        require(live == (block < index->block_count ? index->live[block] : 0),
                "a block's live bytes are wrong");
        block += live == 0 ? more % count : 0;
    }
}

static void check_accounts(const struct index *index, struct bytes summary)
{
    require(take_varint(&summary) == index->node_bytes, "the summary's length of the nodes is wrong");
    require(take_varint(&summary) == index->used, "the summary's charges are wrong");
    require(take_varint(&summary) == index->records.count, "the summary's number of records is wrong");
    for (unsigned i = 0; i < KINDS_COUNTED + 1 + 4; i++) /* Then the next object, and the statistics. */
        (void)take_varint(&summary);
    (void)take_integer(&summary, 1);                 /* The codec. */
    (void)take(&summary, take_integer(&summary, 1)); /* The label. */
    (void)take_varint(&summary);                     /* The clock. */
    check_block_table(index, &summary);
    while (summary.length > 0) {
        (void)take_varint(&summary);
        (void)take(&summary, take_varint(&summary));
    }
}

struct entries checkpoint_read(const struct volume *volume, struct bytes summary)
{
    if (volume->is_encrypted) {
        struct bytes mac = summary;
        summary = take(&mac, summary.length - MAC_SIZE);
        require(has_mac(volume->summary_key, summary, mac), "the summary's MAC is wrong");
        require(same(mac, volume->summary_mac), "the summary is not the anchor's");
    }
    struct index index = {.volume = volume, .block_count = volume->dump.length / volume->block_size + 1};
    index.live = allocate(index.block_count * sizeof *index.live);
    const struct entry root = take_entry(volume, &summary, &(struct list_state){0});
    visit(&index, &root, (struct key){UINT64_MAX, UINT8_MAX, UINT64_MAX, 0}, LEVEL_MAX, true);
    check_accounts(&index, summary);
    return index.records;
}
