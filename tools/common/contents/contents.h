/* What a file or a device holds. Every program asks here before it writes, so none of them takes a dump in
 * another form, or another format altogether, for a damaged volume. */
#ifndef CONTENTS_CONTENTS_H
#define CONTENTS_CONTENTS_H

#include "hal/error.h"
#include "tools/common/contents/view.h"

enum contents_kind {
    CONTENTS_VOLUME, /* A volume that lies as a mount expects it, damaged or not. Only this may be written. */

    /* A volume that can be read from a file, through a view. */
    CONTENTS_CUT_OFF,   /* The file lacks a part of it. */
    CONTENTS_ENCODED,   /* With spare bytes, or with its bytes swapped. */
    CONTENTS_SHIFTED,   /* It starts elsewhere. */
    CONTENTS_SCATTERED, /* Bad blocks are left out, or left in, where it does not expect that. */
    CONTENTS_CROWDED,   /* Another volume lies in the space that it would write to. */

    /* No volume that can be read. */
    CONTENTS_UNFINISHED, /* A flash that was cut, or that failed. */
    CONTENTS_FOREIGN,    /* A format that is known, and is not ours. */
    CONTENTS_UNKNOWN,    /* Blank, or anything else. */
};

struct contents {
    enum contents_kind kind;
    uint64_t next_volume;      /* Where another volume begins in the file, or 0. */
    struct tephra_error words; /* What it is and what to do about it; empty for CONTENTS_VOLUME. */
};

#define contents_conclude(contents, as, ...)                                                                 \
    ((contents)->kind = (as), error_describe(&(contents)->words, __VA_ARGS__))

#define UNFINISHED_WORDS "no volume: flashing began here and has not finished; flash it again"

static inline bool contents_can_be_read(const struct contents *contents)
{
    return contents->kind < CONTENTS_UNFINISHED;
}

/* Also makes a view, which is to be freed whatever the result, and is of use if the contents can be read. */
int contents_of_file(struct contents *contents, const struct raw_file *file, struct dump_view *view);

/* The same for a name. False if that is no raw file, or cannot be read. */
bool contents_of_path(struct contents *contents, const char *name);

/* Reads up to the first block header, so all of a device that has none. */
int contents_of_device(struct contents *contents, struct tephra_flash *flash);

#endif
