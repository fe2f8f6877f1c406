#include "tests/decoder/entries.h"

#include "tests/decoder/crypto.h"

#include <string.h>
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

enum { KEY_ADJACENT, KEY_NEW_OFFSET, KEY_NEW_KIND, KEY_NEW_OBJECT };
enum { SAME_LENGTH = 1 << 5, HAS_CODEC = 1 << 6, HAS_GENERATION = 1 << 7, VALUE_MAX = 64 * 1024 };

struct entry take_entry(const struct volume *volume, struct bytes *from, struct list_state *state)
{
    const uint64_t first = take_integer(from, 1), step = first & 3, place = first >> 2 & 7;
    const bool with_mac = place > PLACE_LOST;
    struct entry entry = {.key = state->key, .place = (enum place)(with_mac ? place - PLACE_LOST : place)};
    if (step == KEY_NEW_OBJECT)
        entry.key.object += take_varint(from);
    if (step >= KEY_NEW_KIND) {
        entry.key.kind = take_integer(from, 1);
        entry.key.offset = take_varint(from);
    }
    if (step == KEY_NEW_OFFSET)
        entry.key.offset += take_varint(from);
    if (first & HAS_GENERATION)
        entry.key.generation = take_varint(from);
    if (entry.place != PLACE_DELETED) {
        entry.length = state->length = first & SAME_LENGTH ? state->length : take_varint(from);
        entry.codec = first & HAS_CODEC ? take_integer(from, 1) : CODEC_PLAIN;
        entry.size = first & HAS_CODEC ? take_varint(from) : entry.length;
    }
    if (entry.place == PLACE_ADDRESS) {
        state->block += (uint64_t)take_signed(from);
        state->end = take_varint(from);
    }
    if (entry.place == PLACE_ADDRESS || entry.place == PLACE_FOLLOWS) {
        entry.block = state->block;
        entry.offset = state->end;
        state->end += entry.length;
    }
    if (entry.length > 0)
        entry.crc = take_integer(from, 4);
    if (with_mac)
        entry.mac = take(from, MAC_SIZE);
    if (step == KEY_ADJACENT)
        entry.key.offset += entry.size;
    state->key = entry.key;
    require(entry.length <= VALUE_MAX && entry.size <= VALUE_MAX, "an entry is too large");
    require(with_mac == (volume->is_encrypted && entry.length > 0),
            "an entry has a MAC, or lacks one, wrongly");
    return entry;
}

struct entries entries_parse(const struct volume *volume, struct bytes list)
{
    struct entries entries = {0};
    for (struct list_state state = {0}; list.length > 0; entries.count++) {
        const struct key last = state.key;
        entries.at = make_room(entries.at, entries.count, sizeof *entries.at);
        entries.at[entries.count] = take_entry(volume, &list, &state);
        require(entries.count == 0 || key_compare(last, state.key) < 0, "a list's keys do not rise");
    }
    return entries;
}

int key_compare(struct key one, struct key other)
{
    const uint64_t pairs[][2] = {{one.object, other.object},
                                 {one.kind, other.kind},
                                 {one.offset, other.offset},
                                 {one.generation, other.generation}};
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++)
        if (pairs[i][0] != pairs[i][1])
            return pairs[i][0] < pairs[i][1] ? -1 : 1;
    return 0;
}

size_t entries_seek(const struct entries *entries, struct key key)
{
    size_t low = 0;
    for (size_t high = entries->count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (key_compare(entries->at[middle].key, key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void entries_apply(struct entries *entries, const struct entry *entry)
{
    const size_t at = entries_seek(entries, entry->key);
    if (at < entries->count && key_compare(entries->at[at].key, entry->key) == 0)
        memmove(entries->at + at, entries->at + at + 1, (--entries->count - at) * sizeof *entry);
    if (entry->place == PLACE_DELETED)
        return;
    entries->at = make_room(entries->at, entries->count, sizeof *entry);
    memmove(entries->at + at + 1, entries->at + at, (entries->count++ - at) * sizeof *entry);
    entries->at[at] = *entry;
}

bool payload_is_whole(const struct volume *volume, const struct entry *entry)
{
    return entry->length == 0 ||
           crc_of(slice(volume_block(volume, entry->block), entry->offset, entry->length)) == entry->crc;
}

struct bytes payload_of(const struct volume *volume, const struct entry *entry)
{
    require(entry->place != PLACE_LOST && payload_is_whole(volume, entry), "a payload is damaged");
    return entry->length == 0 ? text("")
                              : slice(volume_block(volume, entry->block), entry->offset, entry->length);
}

static struct bytes decrypt_record(const struct volume *volume, const struct entry *entry,
                                   struct bytes payload)
{
    const struct key key = entry->key;
    const struct bytes object = little_endian(key.object, 8);
    const struct bytes nonce = join(object, little_endian(key.offset ^ key.offset >> 32, 4));
    const struct bytes associated =
        join(join(object, join(little_endian(key.kind, 1), little_endian(key.offset, 8))),
             join(little_endian(entry->codec, 1), little_endian(entry->size, 4)));
    struct bytes clear;
    require(decrypt(volume->record_key, nonce, associated, join(payload, entry->mac), &clear),
            "a record's MAC is wrong");
    return clear;
}

static size_t inflate_raw(uint8_t *out, size_t room, struct bytes packed)
{
    z_stream stream = {.next_in = packed.at, .avail_in = (uInt)packed.length, .avail_out = (uInt)room};
    stream.next_out = out;
    const bool is_whole =
        inflateInit2(&stream, -MAX_WBITS) == Z_OK && inflate(&stream, Z_FINISH) == Z_STREAM_END;
    (void)inflateEnd(&stream);
    return is_whole ? stream.total_out : SIZE_MAX;
}

struct bytes value_of(const struct volume *volume, const struct entry *entry)
{
    struct bytes value = payload_of(volume, entry);
    if (entry->mac.length > 0)
        value = decrypt_record(volume, entry, value);
    if (entry->codec == CODEC_DEFLATE || entry->codec == CODEC_ZSTD) {
        uint8_t *out = allocate(entry->size);
        value = (struct bytes){out, entry->codec == CODEC_DEFLATE
                                        ? inflate_raw(out, entry->size, value)
                                        : ZSTD_decompress(out, entry->size, value.at, value.length)};
    } else {
        require(entry->codec == CODEC_PLAIN || entry->codec == CODEC_WHITEOUT, "a codec is unknown");
    }
    require(value.length == entry->size, "a value has the wrong size");
    return value;
}
