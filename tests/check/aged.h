/* A volume with a past, to be damaged; and how what is left of it compares with what it held. */
#ifndef TESTS_CHECK_AGED_H
#define TESTS_CHECK_AGED_H

#include "tests/check/damage.h"
#include "tests/support/mirror.h"

/* One of each kind: NOR, NAND and MLC. */
enum { AGED_CHIPS = 3 };
extern const char *const aged_chips[AGED_CHIPS];

/* Leaves a volume mounted, with several leaves in its index, that has had files deleted and been erased
 * `rounds` times over. */
void aged_grow(struct mirror *aged, unsigned chip, uint64_t seed, uint32_t rounds);

/* Unmounts it, and leaves in its model just what has a name. */
void aged_rest(struct mirror *aged);

/* A copy of it to damage. The words are printed with any failure. */
__attribute__((format(printf, 3, 4))) void aged_copy(struct fixture *copy, const struct mirror *aged,
                                                     const char *format, ...);

struct toll {
    unsigned moved;    /* Files that have lost a name. */
    unsigned gone;     /* Files that are nowhere. */
    unsigned altered;  /* Files that have an old name and other contents. */
    unsigned returned; /* Names that should not be there, outside /lost+found. */
};

/* These mount the volume with the fixture's options. */
struct toll aged_toll(struct fixture *copy, const struct model *expected);
void aged_must_match(struct fixture *copy, const struct model *expected);

/* Demands that a read-only mount fails, or gives each file either right or as EIO. Returns whether all is
 * right. */
bool aged_never_lies(struct fixture *copy, const struct model *expected);

#endif
