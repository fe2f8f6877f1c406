/* The entries of a node, in RAM. They take most of a mount's memory, so those of a plain volume are kept
 * without the room for a MAC, which ends the struct.
 *
 * entry_at is for looking at an entry's key or address. Only the other calls may copy one. */
#ifndef FS_FORMAT_ENTRY_ARRAY_H
#define FS_FORMAT_ENTRY_ARRAY_H

#include "fs/format/entry.h"

#if WITH_ENCRYPTION
struct entry_array {
    struct entry *first;
    bool has_macs;
};

#define entry_array_of(first, has_macs) ((struct entry_array){(first), (has_macs)})
#define entry_array_has_macs(array) ((array).has_macs)

static inline size_t entry_stride(bool has_macs)
{
    return has_macs ? sizeof(struct entry) : offsetof(struct entry, pointer.has_mac);
}

static inline struct entry *entry_at(struct entry_array array, uint32_t index)
{
    return (struct entry *)((uint8_t *)array.first + index * entry_stride(array.has_macs));
}

static inline struct entry entry_get(struct entry_array array, uint32_t index)
{
    if (array.has_macs)
        return *entry_at(array, index);
    struct entry entry = {0};
    memcpy(&entry, entry_at(array, index), entry_stride(false));
    return entry;
}

static inline void entry_set(struct entry_array array, uint32_t index, const struct entry *entry)
{
    if (array.has_macs)
        *entry_at(array, index) = *entry;
    else
        memcpy(entry_at(array, index), entry, entry_stride(false));
}

static inline void put_entry_of(struct writer *writer, struct entry_coder *coder, struct entry_array array,
                                uint32_t index)
{
    const struct entry entry = entry_get(array, index);
    put_entry(writer, coder, &entry);
}
#else
/* It is then a plain array. As functions these would cost a small build some hundreds of bytes. */
struct entry_array {
    struct entry *first;
};

#define entry_array_of(first, has_macs) ((struct entry_array){(first)})
#define entry_array_has_macs(array) false
#define entry_stride(has_macs) sizeof(struct entry)
#define entry_at(array, index) (&(array).first[index])
#define entry_get(array, index) ((array).first[index])
#define entry_set(array, index, ...) ((void)((array).first[index] = *(__VA_ARGS__)))
#define put_entry_of(writer, coder, array, index) put_entry(writer, coder, entry_at(array, index))
#endif

#endif
