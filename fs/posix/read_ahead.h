/* Notices files that are being read in order, and has the store fetch what comes next. */
#ifndef FS_POSIX_READ_AHEAD_H
#define FS_POSIX_READ_AHEAD_H

#include "fs/view/view.h"

enum { STREAMS_MAX = 8 };

struct read_ahead {
    uint64_t clock; /* Counts reads. */
    struct stream {
        tephra_ino ino;
        uint64_t start, next; /* It has been read between these... */
        uint64_t fetched;     /* ...and asked for up to here. */
        uint64_t used;        /* The clock at its last read. */
    } streams[STREAMS_MAX];
};

/* Call it before reading from `offset` to `end` of a file that has `size` bytes. */
void read_ahead_note(struct read_ahead *ahead, const struct view *view, tephra_ino ino, uint64_t offset,
                     uint64_t end, uint64_t size);

#endif
