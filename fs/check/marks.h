/* Marks: what a rebuilt index doubts about an object. Each is a lost pointer under a key of a kind of its
 * own. They stay until the object has been dealt with, so a repair that is cut forgets none. */
#ifndef FS_CHECK_MARKS_H
#define FS_CHECK_MARKS_H

#include "fs/format/entry.h"

enum { KIND_MARK = UINT8_MAX };

enum mark {
    MARK_REBUILT,     /* It has all that it should, and perhaps keys that were deleted. */
    MARK_OUT_OF_DATE, /* A change to it may be lost. */
};

static inline struct entry mark_of(uint64_t object, enum mark mark)
{
    return (struct entry){{.object = object, .offset = mark, .kind = KIND_MARK}, {.block = BLOCK_LOST}};
}

#endif
