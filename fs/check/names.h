/* Checks the directory entries against the inodes: link counts, parents, and that the root reaches all. */
#ifndef FS_CHECK_NAMES_H
#define FS_CHECK_NAMES_H

#include "fs/check/list.h"
#include "fs/posix/named.h"

struct census;

/* An entry. A large directory's are scattered, so they are read in the order of their places. */
struct name {
    uint64_t offset;    /* Of its key. */
    uint32_t directory; /* In the census's files, like `file`. */
    uint32_t file;      /* NO_FILE unless the entry is sound. */
    block_number block;
    uint32_t at, length, crc;
};

#define NO_FILE UINT32_MAX

struct names {
    LIST_OF(struct name) all;
};

/* Takes an entry of the last file. */
int names_add(struct census *census, const struct entry *entry);
int names_check(struct census *census);

/* The entry as the index has it. */
struct entry name_entry(const struct census *census, const struct name *name);

/* Whether a lookup of the record's name would come by its key. */
bool name_is_filed_right(const struct tephra *fs, const struct named *named);

#endif
