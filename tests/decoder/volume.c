#include "tests/decoder/volume.h"

#include "tests/decoder/crypto.h"

enum { HEADER_MIN = 100, HEADER_MAX = 256, BLOCK_MIN = 16 * 1024 };
enum { FEATURE_ENCRYPTED = 1 << 3, FEATURES_KNOWN = 0xF };

bool header_parse(struct bytes bytes, struct header *header)
{
    if (bytes.length < HEADER_MAX || !same(slice(bytes, 0, 4), text("TPHR")))
        return false;
    const uint64_t length = integer_at(bytes, 6, 2);
    if (length < HEADER_MIN || length > HEADER_MAX || !ends_with_crc(slice(bytes, 0, length)))
        return false;
    require(integer_at(bytes, 4, 2) == 1, "the version is unknown");
    *header = (struct header){.stored = slice(bytes, 0, length),
                              .uuid = slice(bytes, 8, 16),
                              .incompatible = integer_at(bytes, 32, 4),
                              .role = integer_at(bytes, 44, 1),
                              .pair_distance = integer_at(bytes, 46, 2),
                              .page_size = integer_at(bytes, 48, 4),
                              .block_size = integer_at(bytes, 60, 4),
                              .number = integer_at(bytes, 68, 4),
                              .mount = integer_at(bytes, 76, 4),
                              .counter = integer_at(bytes, 80, 8),
                              .next = integer_at(bytes, 88, 4),
                              .after = integer_at(bytes, 92, 4)};
    return header->page_size > 0 && header->block_size >= BLOCK_MIN;
}

uint64_t up_to_page(const struct volume *volume, uint64_t size)
{
    return (size + volume->page_size - 1) / volume->page_size * volume->page_size;
}

/* An image may end early, and what it lacks is empty. */
static struct bytes physical_block(const struct volume *volume, uint64_t number)
{
    const uint64_t start = number * volume->block_size;
    const struct bytes tail = rest(volume->dump, start < volume->dump.length ? start : volume->dump.length);
    return tail.length < volume->block_size ? tail : slice(tail, 0, volume->block_size);
}

struct bytes volume_block(const struct volume *volume, uint64_t number)
{
    uint64_t after_skip = 0;
    for (struct bytes skips = volume->anchor.skips; skips.length > 0;) {
        after_skip += take_varint(&skips) + 1;
        number += after_skip - 1 <= number;
    }
    return physical_block(volume, number);
}

static bool anchor_parse(struct bytes slot, struct anchor *anchor)
{
    if (!header_parse(slot, &anchor->header) || anchor->header.role != ROLE_ANCHOR)
        return false;
    struct bytes from = rest(slot, anchor->header.stored.length);
    if (from.length < 4 || integer_at(from, 0, 4) > from.length)
        return false;
    anchor->stored = slice(from, 0, integer_at(from, 0, 4));
    if (!ends_with_crc(anchor->stored))
        return false;
    from = slice(anchor->stored, 4, anchor->stored.length - 8);
    anchor->is_closed = take_integer(&from, 1) & 1;
    anchor->mount = take_integer(&from, 4);
    anchor->counter = take_integer(&from, 8);
    anchor->block = take_integer(&from, 4);
    anchor->offset = take_integer(&from, 4);
    anchor->durable = take_integer(&from, 8);
    anchor->last = take_integer(&from, 8);
    uint64_t skips = take_varint(&from);
    for (anchor->fields = from; skips > 0; skips--)
        (void)take_varint(&anchor->fields);
    anchor->skips = slice(from, 0, from.length - anchor->fields.length);
    return true;
}

static bool is_newer(const struct anchor *one, const struct anchor *other)
{
    if (one->header.mount != other->header.mount)
        return one->header.mount > other->header.mount;
    if (one->mount != other->mount)
        return one->mount > other->mount;
    if (one->counter != other->counter)
        return one->counter > other->counter;
    if (one->is_first != other->is_first) /* Unless slot 0 is alone, a later slot is as new. */
        return other->is_first;
    return one->header.counter > other->header.counter;
}

/* It always weighs the stand-ins with the ring, and so need not know where that ends. */
static void find_anchor(struct volume *volume)
{
    struct header header;
    for (size_t at = 0; !header_parse(rest(volume->dump, at), &header); at++)
        require(at < volume->dump.length, "there is no volume");
    volume->page_size = header.page_size;
    volume->block_size = header.block_size;
    const uint64_t used = up_to_page(volume, 256), slot_size = used + header.pair_distance * header.page_size;

    for (uint64_t number = 0; number * volume->block_size < volume->dump.length; number++) {
        const struct bytes block = physical_block(volume, number);
        if (header_parse(block, &header) && header.role != ROLE_ANCHOR)
            continue;
        for (uint64_t at = 0; at + used <= block.length; at += slot_size) {
            struct anchor anchor = {.is_first = at == 0};
            if (anchor_parse(slice(block, at, used), &anchor) && is_newer(&anchor, &volume->anchor))
                volume->anchor = anchor;
        }
    }
    require(volume->anchor.stored.length > 0, "there is no anchor");
    require(volume->anchor.header.incompatible <= FEATURES_KNOWN, "a feature is unknown");
    require(volume->anchor.block != UINT32_MAX, "the anchor names no checkpoint");
}

static struct bytes open_envelope(struct bytes envelope, struct bytes user_key, struct bytes uuid)
{
    static const uint8_t zeros[12];
    const uint32_t passes = envelope.at[0], memory = envelope.at[1];
    require(passes == 0 ? memory == 0 : passes <= 10 && memory >= 3 && memory <= 20, "the envelope is wrong");
    const struct bytes salt = slice(envelope, 2, 16);
    const struct bytes key =
        passes == 0 ? hmac(salt, user_key) : argon2id(user_key, salt, passes, 1U << memory);
    struct bytes volume_key;
    require(decrypt(key, (struct bytes){zeros, sizeof zeros}, uuid, rest(envelope, 18), &volume_key),
            "the key does not open the envelope");
    return volume_key;
}

static void unlock(struct volume *volume, struct bytes user_key)
{
    const struct anchor *anchor = &volume->anchor;
    uint64_t tag = 0;
    struct bytes field = {0};
    for (struct bytes fields = anchor->fields; fields.length > 0;) {
        tag = take_varint(&fields);
        field = take(&fields, take_varint(&fields));
    }
    require(tag == 1 && field.length == 106, "the anchor lacks its field for encryption");

    const struct bytes uuid = anchor->header.uuid, key = open_envelope(slice(field, 0, 66), user_key, uuid);
    const struct bytes mac = rest(field, 90);
    const struct bytes covered = slice(anchor->stored, 0, (size_t)(mac.at - anchor->stored.at));
    require(has_mac(hmac(key, join(text("tephrafs anchors"), uuid)),
                    join(slice(anchor->header.stored, 0, 68), covered), mac),
            "the anchor's MAC is wrong");
    volume->record_key = hmac(key, join(text("tephrafs records"), uuid));
    volume->name_key = slice(hmac(key, join(text("tephrafs names"), uuid)), 0, 16);
    volume->node_key = hmac(key, join(text("tephrafs nodes"), uuid));
    volume->summary_key = hmac(key, join(text("tephrafs summaries"), uuid));
    volume->frame_key = hmac(key, join(text("tephrafs frames"), uuid));
    volume->log_salt = slice(field, 66, 8);
    volume->summary_mac = slice(field, 74, MAC_SIZE);
}

struct volume volume_open(struct bytes dump, const struct bytes *user_key)
{
    struct volume volume = {.dump = dump};
    find_anchor(&volume);
    volume.name_key = volume.anchor.header.uuid;
    volume.is_encrypted = volume.anchor.header.incompatible & FEATURE_ENCRYPTED;
    require(volume.is_encrypted || !user_key, "the volume is not encrypted");
    require(!volume.is_encrypted || user_key, "the volume needs a key");
    if (user_key)
        unlock(&volume, *user_key);
    return volume;
}
