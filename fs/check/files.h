/* Checks each inode with its own records, and keeps what it takes to check the names afterwards. */
#ifndef FS_CHECK_FILES_H
#define FS_CHECK_FILES_H

#include "fs/check/list.h"
#include "fs/posix/inode.h"

#define NO_NAME UINT32_MAX

struct census;

struct file {
    tephra_ino ino;
    tephra_ino parent; /* As its inode says, like `links`. */
    uint32_t links;
    uint32_t counted; /* Its names, or a directory's subdirectories. */
    uint32_t name;    /* One of them, in the census's list; or NO_NAME. */
    uint16_t type;    /* The type bits of its mode; 0 if nothing of use is left of it. */
    bool inode_lost : 1;
    bool damaged : 1; /* It is not all that it was, so it may not keep its name. Never a directory. */
    bool rebuilt : 1; /* It has a mark, and so perhaps keys that were deleted. */
    bool orphan : 1, has_entries : 1;
    bool visited : 1, rooted : 1, starts_loop : 1; /* For the search for loops. */
};

/* The last file of the list, while its records go by. */
struct open_file {
    struct tephra_stat stat;
    uint64_t data_end, allocated;
    bool has_target, past_size;
};

struct files {
    LIST_OF(struct file) all; /* In the order of their numbers. */
    LIST_OF(tephra_ino) orphans;
    size_t next_orphan;
    struct open_file open;
};

/* Takes the index's next entry. */
int files_take(struct census *census, const struct entry *entry);
int files_finish(struct census *census);

/* NULL if there is none. */
struct file *files_find(const struct files *files, tephra_ino ino);

#endif
