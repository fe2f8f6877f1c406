/* The flags of the specimens, in a kept volume that has flags. Like the specimens, they must never change. */
#ifndef TESTS_FORMAT_FLAGGED_H
#define TESTS_FORMAT_FLAGGED_H

/* None for the root, and then immutable, append-only, both and none in turn. */
static inline unsigned specimen_flags(unsigned index)
{
    return index % 4;
}

#endif
