/* The inodes that the kernel refers to.
 *
 * The kernel may ask about an inode until it has forgotten every reply that named it: for an open file, a
 * working directory, or a path that it looked up just before a rename replaced it. So an inode that loses its
 * last name is held in the library until then.
 *
 * It takes about 8 bytes for each inode in the kernel's cache, where their numbers are close together. */
#ifndef SRC_REFERENCES_H
#define SRC_REFERENCES_H

#include "fs/tephra.h"

struct references {
    struct tephra *fs;
    void *groups;      /* A tsearch tree. */
    size_t held_count; /* Inodes that only the kernel keeps alive. */
};

/* Counts a reply that names the inode. -ENOMEM. */
int references_add(struct references *references, tephra_ino ino);

/* Takes back `count` replies. With the last, a held inode is released, and it returns true. */
bool references_forget(struct references *references, tephra_ino ino, uint64_t count);

/* Takes over one tephra_hold of the inode, and releases it when the kernel has forgotten the inode. */
void references_keep(struct references *references, tephra_ino ino);

/* Visits every inode that the kernel refers to. One thread at a time may. */
void references_visit(const struct references *references, void (*visit)(void *context, tephra_ino ino),
                      void *context);

/* Releases all that is held. */
void references_clear(struct references *references);

#endif
