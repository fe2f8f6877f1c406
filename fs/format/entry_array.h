/* The entries of a node, in RAM. They take most of a mount's memory, so those of a plain volume are kept
 * without the room for a MAC, which ends the struct. */
#ifndef FS_FORMAT_ENTRY_ARRAY_H
#define FS_FORMAT_ENTRY_ARRAY_H

#include "fs/format/entry.h"

struct entry_array {
    struct entry *first;
#if WITH_ENCRYPTION
    bool has_macs;
#endif
};

#if WITH_ENCRYPTION
#define entry_array_of(first, has_macs) ((struct entry_array){(first), (has_macs)})
#define entry_array_has_macs(array) ((array).has_macs)
#define ENTRY_SIZE_WITHOUT_MAC offsetof(struct entry, pointer.has_mac)
#else
#define entry_array_of(first, has_macs) ((struct entry_array){(first)})
#define entry_array_has_macs(array) false
#define ENTRY_SIZE_WITHOUT_MAC sizeof(struct entry)
#endif

static inline size_t entry_stride(bool has_macs)
{
    return has_macs ? sizeof(struct entry) : ENTRY_SIZE_WITHOUT_MAC;
}

/* For looking at an entry's key or address. Only the next two may copy it. */
static inline struct entry *entry_at(struct entry_array array, uint32_t index)
{
    return (struct entry *)((uint8_t *)array.first + index * entry_stride(entry_array_has_macs(array)));
}

static inline struct entry entry_get(struct entry_array array, uint32_t index)
{
    if (!WITH_ENCRYPTION || entry_array_has_macs(array))
        return *entry_at(array, index);
    struct entry entry = {0};
    memcpy(&entry, entry_at(array, index), ENTRY_SIZE_WITHOUT_MAC);
    return entry;
}

static inline void entry_set(struct entry_array array, uint32_t index, const struct entry *entry)
{
    if (!WITH_ENCRYPTION || entry_array_has_macs(array))
        *entry_at(array, index) = *entry;
    else
        memcpy(entry_at(array, index), entry, ENTRY_SIZE_WITHOUT_MAC);
}

#endif
