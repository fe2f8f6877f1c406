#include "fs/format/header.h"

#define HEADER_MAGIC 0x52485054U /* "TPHR" */

enum {
    CRC_SIZE = 4,
    ANCHOR_CLOSED = 1,
    ANCHOR_CLEAN = 2,
    ANCHOR_UNOPENED = 4,
    ANCHOR_WIPING = 8,
    TAG_SECRETS = 1
};

/* Whether `length` bytes end with the CRC of the rest. */
static bool is_sealed(const uint8_t *bytes, uint32_t length)
{
    return u32_at(bytes + length - CRC_SIZE) == checksum(0, bytes, length - CRC_SIZE);
}

/* Ends what has been written with its CRC, unless some of it did not fit. */
static bool seal(struct writer *writer)
{
    if (!writer->failed)
        put_u32(writer, checksum(0, writer->start, writer_length(writer)));
    return !writer->failed;
}

bool header_encode(const struct header *header, uint8_t bytes[HEADER_SIZE])
{
    const struct identity *identity = &header->identity;
    const struct tephra_geometry *geometry = &header->layout.geometry;
    struct writer writer = writer_of(bytes, HEADER_SIZE);
    put_u32(&writer, HEADER_MAGIC);
    put_u16(&writer, FORMAT_VERSION);
    put_u16(&writer, HEADER_SIZE);
    put_bytes(&writer, identity->uuid, sizeof identity->uuid);
    put_u32(&writer, identity->features.compatible);
    put_u32(&writer, identity->features.read_only);
    put_u32(&writer, identity->features.incompatible);
    put_u32(&writer, identity->birth);
    put_u32(&writer, identity->image_blocks);
    put_u8(&writer, (uint8_t)header->role);
    put_u8(&writer, (uint8_t)geometry->type);
    put_u16(&writer, (uint16_t)geometry->pair_distance);
    put_u32(&writer, geometry->page_size);
    put_u32(&writer, geometry->block_size);
    put_u32(&writer, geometry->block_count);
    put_u32(&writer, header->layout.block_size);
    put_u32(&writer, header->layout.ring_blocks);
    put_u32(&writer, header->number);
    put_u32(&writer, header->erases);
    put_u32(&writer, header->sequence.mount);
    put_u64(&writer, header->sequence.counter);
    put_u32(&writer, header->next);
    put_u32(&writer, header->after);
    return seal(&writer);
}

static void get_header_fields(struct reader *reader, struct header *header)
{
    struct identity *identity = &header->identity;
    struct tephra_geometry *geometry = &header->layout.geometry;
    get_bytes(reader, identity->uuid, sizeof identity->uuid);
    identity->features.compatible = get_u32(reader);
    identity->features.read_only = get_u32(reader);
    identity->features.incompatible = get_u32(reader);
    identity->birth = get_u32(reader);
    identity->image_blocks = get_u32(reader);
    header->role = (enum role)get_u8(reader);
    geometry->type = (enum tephra_flash_type)get_u8(reader);
    geometry->pair_distance = get_u16(reader);
    geometry->page_size = get_u32(reader);
    geometry->block_size = get_u32(reader);
    geometry->block_count = get_u32(reader);
    header->layout.block_size = get_u32(reader);
    header->layout.ring_blocks = get_u32(reader);
    header->number = get_u32(reader);
    header->erases = get_u32(reader);
    header->sequence.mount = get_u32(reader);
    header->sequence.counter = get_u64(reader);
    header->next = get_u32(reader);
    header->after = get_u32(reader);
    layout_set_encrypted(&header->layout, (identity->features.incompatible & FEATURE_ENCRYPTION) != 0);
}

uint32_t header_stated_length(const uint8_t bytes[HEADER_SIZE])
{
    struct reader reader = reader_of(bytes, HEADER_SIZE);
    const uint32_t magic = get_u32(&reader);
    (void)get_u16(&reader);
    const uint32_t length = get_u16(&reader);
    return magic == HEADER_MAGIC && length <= HEADER_SIZE_MAX ? length : 0;
}

int header_decode(const void *bytes, size_t length, struct header *header)
{
    struct reader reader = reader_of(bytes, length);
    const uint32_t magic = get_u32(&reader), version = get_u16(&reader);
    *header = (struct header){.length = get_u16(&reader)};
    if (magic != HEADER_MAGIC || header->length < HEADER_SIZE || header->length > HEADER_SIZE_MAX ||
        header->length > length || !is_sealed(bytes, header->length))
        return -EMEDIUMTYPE;
    if (version != FORMAT_VERSION)
        return -EOPNOTSUPP;
    get_header_fields(&reader, header);
    /* The limits keep every sum of sequences from wrapping. */
    const bool sane = header->sequence.mount < INT32_MAX && header->sequence.counter < INT64_MAX;
    return sane && layout_derive(&header->layout) ? 0 : -EMEDIUMTYPE;
}

physical_block skips_physical(const struct skips *skips, block_number block)
{
    /* Skip i has skips[i] - i numbered blocks before it. */
    uint32_t low = 0, high = skips->count;
    while (low < high) {
        const uint32_t middle = low + (high - low) / 2;
        if (skips->blocks[middle] - middle <= block)
            low = middle + 1;
        else
            high = middle;
    }
    return block + low;
}

static void put_secrets(struct writer *writer, const struct anchor *anchor)
{
    put_varint(writer, TAG_SECRETS);
    put_varint(writer, ANCHOR_SECRETS_SIZE);
    put_bytes(writer, anchor->envelope, ENVELOPE_SIZE);
    put_bytes(writer, anchor->salt, LOG_SALT_SIZE);
    put_bytes(writer, anchor->summary_mac, MAC_SIZE);
    put_bytes(writer, (const uint8_t[TEPHRA_MAC_SIZE]){0}, MAC_SIZE);
}

/* They must come last, so that the MAC covers all the rest. */
static void get_secrets(struct reader *reader, struct anchor *anchor)
{
    const uint8_t *const end = reader->end;
    struct reader field = get_tagged_field(reader, TAG_SECRETS);
    if (field.end != end || reader_left(&field) != ANCHOR_SECRETS_SIZE)
        reader_fail(reader);
    get_bytes(&field, anchor->envelope, ENVELOPE_SIZE);
    get_bytes(&field, anchor->salt, LOG_SALT_SIZE);
    get_bytes(&field, anchor->summary_mac, MAC_SIZE);
}

bool anchor_encode(const struct header *header, const struct anchor *anchor, const struct skips *skips,
                   uint8_t *slot)
{
    const uint32_t room = header->layout.anchor_size - HEADER_SIZE;
    uint8_t *const bytes = slot + HEADER_SIZE;
    memset(bytes, 0xFF, room);

    struct writer writer = writer_of(bytes, room);
    put_u32(&writer, 0);
    put_u8(&writer, (uint8_t)((anchor->closed ? ANCHOR_CLOSED : 0) | (anchor->clean ? ANCHOR_CLEAN : 0) |
                              (anchor->unopened ? ANCHOR_UNOPENED : 0) |
                              (WITH_ENCRYPTION && anchor->wiping ? ANCHOR_WIPING : 0)));
    put_u32(&writer, anchor->checkpoint.mount);
    put_u64(&writer, anchor->checkpoint.counter);
    put_u32(&writer, anchor->block);
    put_u32(&writer, anchor->offset);
    put_u64(&writer, anchor->durable);
    put_u64(&writer, anchor->last);
    const uint32_t count = anchor->unopened ? 0 : skips->count;
    put_varint(&writer, count);
    for (uint32_t i = 0; i < count; i++)
        put_varint(&writer, skips->blocks[i] - (i > 0 ? skips->blocks[i - 1] + 1 : 0));

    if (layout_is_encrypted(&header->layout))
        put_secrets(&writer, anchor);
    struct writer length = writer_of(bytes, 4);
    put_u32(&length, writer_length(&writer) + CRC_SIZE);
    return seal(&writer) && header_encode(header, slot);
}

static void get_skips(struct reader *reader, struct skips *skips)
{
    const uint32_t count = get_varint32(reader);
    uint64_t next = 0;
    for (skips->count = 0; skips->count < count && !reader->failed; skips->count++) {
        next += get_varint32(reader);
        if (next >= UINT32_MAX)
            reader_fail(reader);
        if (skips->blocks)
            skips->blocks[skips->count] = (physical_block)next;
        next++;
    }
}

int anchor_decode(const uint8_t *slot, uint32_t length, struct header *header, struct anchor *anchor,
                  struct skips *skips)
{
    const int status = header_decode(slot, length, header);
    if (status < 0)
        return status;
    struct reader rest = reader_of(slot + header->length, length - header->length);
    const uint32_t size = get_u32(&rest);
    if (header->role != ROLE_ANCHOR || size < 4 + CRC_SIZE || size > length - header->length ||
        !is_sealed(slot + header->length, size))
        return -EMEDIUMTYPE;

    struct reader reader = get_part(&rest, size - 4 - CRC_SIZE);
    const unsigned flags = get_u8(&reader);
    anchor->closed = flags & ANCHOR_CLOSED;
    anchor->clean = flags & ANCHOR_CLEAN;
    anchor->unopened = flags & ANCHOR_UNOPENED;
    anchor->checkpoint.mount = get_u32(&reader);
    anchor->checkpoint.counter = get_u64(&reader);
    anchor->block = get_u32(&reader);
    anchor->offset = get_u32(&reader);
    anchor->durable = get_u64(&reader);
    anchor->last = get_u64(&reader);
    get_skips(&reader, skips);
    if (WITH_ENCRYPTION)
        anchor->wiping = layout_is_encrypted(&header->layout) && (flags & ANCHOR_WIPING);
    if (layout_is_encrypted(&header->layout))
        get_secrets(&reader, anchor);
    skip_tagged_fields(&reader);
    return reader.failed ? -EMEDIUMTYPE : 0;
}

int refuse_later_format(struct tephra_error *error)
{
    return fail(error, -EOPNOTSUPP, "the volume has a later format than version %d; use a newer tephrafs",
                FORMAT_VERSION);
}

int refuse_unknown_features(const struct features *features, bool writing, struct tephra_error *error)
{
    const uint32_t unknown = features->incompatible & ~FEATURES_KNOWN;
    if (unknown & FEATURE_UNFINISHED)
        return fail(error, -EOPNOTSUPP, "flashing an image onto it has not finished; flash it again");
    if (!WITH_ENCRYPTION && unknown == FEATURE_ENCRYPTION)
        return fail(error, -EOPNOTSUPP, "the volume is encrypted, and this build takes no key");
    if (unknown != 0)
        return fail(error, -EOPNOTSUPP,
                    "the volume has unknown incompatible features (%#x); use a newer tephrafs", unknown);
    if ((features->read_only & ~READ_ONLY_FEATURES_KNOWN) != 0 && writing)
        return fail(error, -EOPNOTSUPP,
                    "the volume has unknown features (%#x) that allow only a read-only mount, and no repair; "
                    "use a newer tephrafs",
                    features->read_only & ~READ_ONLY_FEATURES_KNOWN);
    return 0;
}

int tephra_identify(const void *bytes, size_t length, struct tephra_identity *identity)
{
    struct header header;
    const int status = header_decode(bytes, length, &header);
    if (status < 0)
        return status;
    *identity = (struct tephra_identity){
        .geometry = header.layout.geometry, .block_size = header.layout.block_size, .block = header.number};
    memcpy(identity->uuid, header.identity.uuid, sizeof identity->uuid);
    return 0;
}

int tephra_geometry_of(const void *bytes, size_t length, struct tephra_geometry *geometry)
{
    struct tephra_identity identity;
    const int status = tephra_identify(bytes, length, &identity);
    if (status == 0)
        *geometry = identity.geometry;
    return status;
}
