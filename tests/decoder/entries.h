/* Lists of entries, and the values that they point to: "Entries" in the format. */
#ifndef TESTS_DECODER_ENTRIES_H
#define TESTS_DECODER_ENTRIES_H

#include "tests/decoder/volume.h"

enum place { PLACE_DELETED, PLACE_HERE, PLACE_FOLLOWS, PLACE_ADDRESS, PLACE_LOST };
enum { CODEC_PLAIN, CODEC_DEFLATE, CODEC_ZSTD, CODEC_WHITEOUT = 255 };

struct key {
    uint64_t object, kind, offset, generation;
};

struct entry {
    struct key key;
    enum place place;
    uint64_t block, offset; /* A list gives none for a payload that is here. */
    uint64_t length, codec, size, crc;
    struct bytes mac; /* Empty if it has none. */
};

struct entries {
    struct entry *at;
    size_t count;
};

/* What each entry of a list is coded against. It starts as zeros. */
struct list_state {
    struct key key;
    uint64_t length, block, end;
};

struct entry take_entry(const struct volume *volume, struct bytes *from, struct list_state *state);
struct entries entries_parse(const struct volume *volume, struct bytes list);

int key_compare(struct key one, struct key other);

/* For entries in the order of their keys: the place of the first that is not below `key`. */
size_t entries_seek(const struct entries *entries, struct key key);

/* For the same: adds, replaces or deletes one. */
void entries_apply(struct entries *entries, const struct entry *entry);

bool payload_is_whole(const struct volume *volume, const struct entry *entry);
struct bytes payload_of(const struct volume *volume, const struct entry *entry);

/* A record's payload, authenticated, decrypted and decompressed. */
struct bytes value_of(const struct volume *volume, const struct entry *entry);

#endif
