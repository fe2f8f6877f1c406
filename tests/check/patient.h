/* A volume with a past, to be damaged; and how what is left of it compares with what it held. */
#ifndef TESTS_CHECK_PATIENT_H
#define TESTS_CHECK_PATIENT_H

#include "tests/check/damage.h"
#include "tests/support/mirror.h"

/* One of each kind: NOR, NAND and MLC. */
enum { PATIENT_CHIPS = 3 };
extern const char *const patient_chips[PATIENT_CHIPS];

/* Leaves a volume mounted, with several leaves in its index, that has had files deleted and been erased
 * `rounds` times over. */
void patient_grow(struct mirror *patient, unsigned chip, uint64_t seed, uint32_t rounds);

/* Unmounts it, and leaves in its model just what has a name. */
void patient_rest(struct mirror *patient);

/* A copy of it to damage. The words are printed with any failure. */
__attribute__((format(printf, 3, 4))) void patient_copy(struct fixture *copy, const struct mirror *patient,
                                                        const char *format, ...);

struct toll {
    unsigned moved;    /* Files that have lost a name. */
    unsigned gone;     /* Files that are nowhere. */
    unsigned altered;  /* Files that have an old name and other contents. */
    unsigned returned; /* Names that should not be there, outside /lost+found. */
};

/* These mount the volume with the fixture's options. */
struct toll patient_toll(struct fixture *copy, const struct model *expected);
void patient_must_match(struct fixture *copy, const struct model *expected);

/* Demands that a read-only mount fails, or gives each file either right or as EIO. Returns whether all is
 * right. */
bool patient_never_lies(struct fixture *copy, const struct model *expected);

#endif
