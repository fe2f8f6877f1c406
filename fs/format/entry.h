/* Keys, pointers, and the sorted lists of both that make up frames' tables and the index's nodes. */
#ifndef FS_FORMAT_ENTRY_H
#define FS_FORMAT_ENTRY_H

#include "fs/base/bytes.h"
#include "fs/format/layout.h"

/* A block of the volume. The numbering leaves out some of the chip's bad blocks: see physical_block. */
typedef uint32_t block_number;

/* What a pointer holds in place of a block. */
#define BLOCK_NONE UINT32_MAX       /* Nothing: in a table, the key is deleted. */
#define BLOCK_LOST (UINT32_MAX - 1) /* The record could not be read when it was to be moved. */
#define BLOCK_HERE (UINT32_MAX - 2) /* In the frame itself, or in RAM while that frame is open. */

/* Ordered by object, kind, offset and generation. The store gives none of them a meaning.
 * Keys and pointers are packed only to save RAM, most of which holds them. */
struct __attribute__((packed)) key {
    uint64_t object;
    uint64_t offset;
    uint8_t kind;
#if WITH_SNAPSHOTS
    uint32_t generation; /* Tells the versions of a key apart. It is 0 until a volume has a snapshot. */
#endif
};

#define NO_GENERATION UINT32_MAX /* Above every generation. */

static inline uint32_t key_generation(const struct key *key)
{
#if WITH_SNAPSHOTS
    return key->generation;
#else
    (void)key;
    return 0;
#endif
}

/* The same key in another generation. */
static inline struct key key_in(struct key key, uint32_t generation)
{
#if WITH_SNAPSHOTS
    key.generation = generation;
#else
    (void)generation;
#endif
    return key;
}

#define KEY_FIRST ((struct key){0})
/* Above every key. */
#define KEY_END ((struct key){.object = UINT64_MAX, .offset = UINT64_MAX, .kind = UINT8_MAX})

struct __attribute__((packed)) pointer {
    block_number block;
    uint32_t offset;
    uint32_t length; /* As stored. */
    uint32_t size;   /* Once decompressed. */
    uint32_t crc;    /* Of the stored bytes. */
    uint8_t codec;
#if WITH_ENCRYPTION
    bool has_mac; /* On an encrypted volume, unless the length is 0. */
#endif
    uint8_t mac[MAC_SIZE];
};

static inline bool pointer_has_mac(const struct pointer *pointer)
{
#if WITH_ENCRYPTION
    return pointer->has_mac;
#else
    (void)pointer;
    return false;
#endif
}

/* Gives the pointer a MAC, and returns it to be filled in. */
static inline uint8_t *pointer_add_mac(struct pointer *pointer)
{
#if WITH_ENCRYPTION
    pointer->has_mac = true;
#endif
    return pointer->mac;
}

static inline uint32_t pointer_mac_size(const struct pointer *pointer)
{
    return pointer_has_mac(pointer) ? MAC_SIZE : 0;
}

/* Whether a pointer has a MAC if and only if it should. */
static inline bool pointer_suits(const struct pointer *pointer, bool encrypted)
{
    return pointer_has_mac(pointer) == (WITH_ENCRYPTION && encrypted && pointer->length > 0);
}

struct entry {
    struct key key;
    struct pointer pointer;
};

/* Visits an entry. Anything but 0 ends the visits, and is passed on. */
typedef int entry_fn(void *context, const struct entry *entry);

#define NO_POINTER ((struct pointer){.block = BLOCK_NONE})

inline int key_compare(const struct key *a, const struct key *b)
{
    if (a->object != b->object)
        return a->object < b->object ? -1 : 1;
    if (a->kind != b->kind)
        return a->kind < b->kind ? -1 : 1;
#if WITH_SNAPSHOTS
    if (a->offset == b->offset)
        return (a->generation > b->generation) - (a->generation < b->generation);
#endif
    return (a->offset > b->offset) - (a->offset < b->offset);
}

/* The least key above every version of `key`, which is below KEY_END. */
struct key key_after(struct key key);

/* The least key above all of this one's object and kind. */
static inline struct key key_after_kind(struct key key)
{
    key.offset = UINT64_MAX;
    return key_after(key);
}

/* The least key above this one version. */
static inline struct key key_after_version(struct key key)
{
    return WITH_SNAPSHOTS ? key_in(key, key_generation(&key) + 1) : key_after(key);
}

/* These leave the generation out. */
void put_key(struct writer *writer, const struct key *key);
struct key get_key(struct reader *reader);
uint32_t get_generation(struct reader *reader);

static inline bool pointer_on_flash(const struct pointer *pointer)
{
    return pointer->block < BLOCK_HERE;
}

static inline bool pointer_equal(const struct pointer *a, const struct pointer *b)
{
    return a->block == b->block && a->offset == b->offset && a->length == b->length && a->crc == b->crc;
}

/* Each entry of a list is coded as its difference from those before. Start a list with a zeroed coder. */
struct entry_coder {
    struct key key;
    uint32_t length;
    block_number block; /* Where the last record with an address ended. */
    uint32_t end;
    bool started;
};

enum { GENERATION_SIZE_MAX = WITH_SNAPSHOTS ? 5 : 0, ENTRY_SIZE_MAX = 44 + GENERATION_SIZE_MAX + MAC_SIZE };

/* The most bytes that this entry can add to a list, whatever stands beside it. */
uint32_t entry_size_bound(const struct entry *entry);

/* Appends an entry to a list. Its key must be above that of the entry before. */
void put_entry(struct writer *writer, struct entry_coder *coder, const struct entry *entry);

/* Returns false at the end of the list. A malformed entry, or a key out of order, also fails the reader. */
bool get_entry(struct reader *reader, struct entry_coder *coder, struct entry *entry);

#endif
