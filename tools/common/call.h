/* What a recording holds: the library calls by which a daemon changed its volume, in order, with its syncs
 * and what the program printed between them. src/recorder.c writes it, and tools/ctl/trial reads it.
 *
 * To record a new call, add its kind here and a RECORD where the daemon makes it. The compiler then names
 * each switch that must learn of it. */
#ifndef COMMON_CALL_H
#define COMMON_CALL_H

#include "fs/tephra.h"

/* Each is followed by the fields that it uses. */
enum call_kind {
    CALL_PRINT,       /* data, length */
    CALL_SYNC,        /* none */
    CALL_CREATE,      /* ino, directory, name or NULL, values, flags (the umask), to_name (a link's target) */
    CALL_LINK,        /* ino, directory, name */
    CALL_UNLINK,      /* directory, name, victim */
    CALL_RMDIR,       /* directory, name, victim */
    CALL_RENAME,      /* directory, name, to_directory, to_name, flags (the mode), victim */
    CALL_WHITEOUT,    /* the same, and values (the owner) */
    CALL_WRITE,       /* ino, offset, data, length */
    CALL_PUNCH,       /* ino, offset, length */
    CALL_ALLOCATE,    /* ino, offset, length, flags */
    CALL_SETATTR,     /* ino, flags (which), values */
    CALL_SETFLAGS,    /* ino, flags */
    CALL_SETXATTR,    /* ino, name, data, length, flags */
    CALL_REMOVEXATTR, /* ino, name */
    CALL_KINDS
};

struct call {
    enum call_kind kind;
    unsigned flags;
    tephra_ino ino, directory, to_directory;
    tephra_ino victim; /* What lost its last name, or 0. */
    const char *name, *to_name;
    const void *data;
    uint64_t offset, length;
    struct tephra_stat values;

    /* The recorder adds these. */
    struct tephra_time time; /* What the library took for now. */
    uint64_t moment;         /* By clock_system, which all processes share. */
    bool is_unseen;          /* `ino` has no name afterwards, so the tree is as it was. */

    /* Loading adds these, for a file that is still used once it has no name. */
    bool holds_victim, releases_ino;
};

/* In the file, this is followed by the names with their NULs, and the data. Both ends run on one machine. */
struct stored_call {
    uint32_t own_size; /* Tells of a daemon from another release. */
    uint32_t name_size, to_name_size, data_size;
    struct call call;
};

static inline bool call_is_change(const struct call *call)
{
    return call->kind != CALL_PRINT && call->kind != CALL_SYNC;
}

#endif
