/* All that can be wrong with a volume. */
#ifndef FS_CHECK_FAULT_H
#define FS_CHECK_FAULT_H

#include "fs/store/audit.h"

/* In the order in which they are repaired. So a file leaves its name before it loses a record. */
enum fault {
    /* The store's own come first. For those, `value` is a block of the device. */
    /* Of a file, which is the key's object. */
    FAULT_CHANGED_RECORD = STORE_FAULTS,

    /* Of the timeline. */
    FAULT_GENERATION,    /* `value` is the highest that a key has. */
    FAULT_SNAPSHOT_NAME, /* For this and the next two, `value` is the snapshot's generation. */
    FAULT_SNAPSHOT_IN_DOUBT,
    FAULT_IN_SNAPSHOT,
    FAULT_MENDED_IN_SNAPSHOT,
    FAULT_PLAN,
    FAULT_UNPRUNED,
    FAULT_DAMAGE_BEHIND, /* In a tree that the next mount is sure to undo... */
    FAULT_DAMAGE_AHEAD,  /* ...and in the one that it goes back to. */

    /* Of a file again. */
    FAULT_NO_INODE, /* `value` is the size that its other records imply. */
    FAULT_NO_TARGET,
    FAULT_PARENT, /* For this, FAULT_LINKS and FAULT_ALLOCATED, `value` is the right one. */
    FAULT_LINKS,
    /* Of the directory entry that has the key. */
    FAULT_LOST_ENTRY,
    FAULT_BAD_ENTRY,
    FAULT_DANGLING_ENTRY,
    FAULT_ENTRY_TYPE,
    FAULT_SECOND_NAME,
    FAULT_LOOP,
    FAULT_NAME_OF_DAMAGED,
    FAULT_NAME_IN_DOUBT,
    /* Of a file again. */
    FAULT_NAMELESS,
    FAULT_UNREADABLE,
    FAULT_MALFORMED,
    FAULT_MISPLACED,
    FAULT_OVERLAP,
    FAULT_PAST_SIZE,
    FAULT_NO_ORPHAN_KEY,
    FAULT_ACL_MODE,
    FAULT_ALLOCATED,
    FAULT_OUT_OF_DATE,
    FAULT_REBUILT,
};

struct finding {
    enum fault fault;
    struct key key;
    uint64_t value;
    char *told; /* Of a fault in a snapshot: its text, and after that its path. The census frees it. */
};

static inline bool fault_is_of_store(enum fault fault)
{
    return fault < FAULT_CHANGED_RECORD;
}

static inline bool fault_is_of_timeline(enum fault fault)
{
    return fault >= FAULT_GENERATION && fault <= FAULT_DAMAGE_AHEAD;
}

static inline bool fault_is_of_entry(enum fault fault)
{
    return fault >= FAULT_LOST_ENTRY && fault <= FAULT_NAME_IN_DOUBT;
}

/* Whether its repair loses nothing. */
bool fault_is_harmless(enum fault fault);

static inline struct tephra_problem finding_as_told(const struct finding *finding)
{
    return (struct tephra_problem){.path = finding->told + strlen(finding->told) + 1, .text = finding->told};
}

/* What is wrong, in words that follow a path. */
void finding_describe(const struct finding *finding, struct tephra_error *text);

#endif
