/* An input of the targets that take a volume: which specimen, what is done to it, and how it is then used.
 * Harm is aimed at a specimen's parts and not at addresses, so an input keeps its sense when the library lays
 * a specimen out anew. Any bytes make a plan, and they make the same one on every CPU. */
#ifndef TESTS_FUZZ_PLAN_H
#define TESTS_FUZZ_PLAN_H

#include "tests/support/dice.h"

enum { HARMS_MAX = 8 };

enum harm_kind {
    /* To bytes of the part. */
    HARM_SET,
    HARM_ADD,
    HARM_FLIP,
    HARM_EXTREME, /* A fixed-size integer at one of its limits. */
    HARM_WIDEN,   /* A varint becomes a long one, and what follows moves along. */
    HARM_BORROW,  /* From the same place in another part of the kind. */
    /* To the page that holds it. */
    HARM_ERASE_PAGE,
    HARM_ZERO_PAGE,
    HARM_COPY_PAGE,
    HARM_TEAR, /* The rest of the erase unit was never programmed. */
    HARM_WEAKEN,
    HARM_MAKE_UNREADABLE,
    HARM_MAKE_UNSTEADY,
    /* To the erase unit that holds it, or with AIM_ANY to any. */
    HARM_ERASE_UNIT,
    HARM_COPY_UNIT,
    HARM_MARK_BAD,
    HARM_WEAR_OUT,
    /* To the device and the host. */
    HARM_RESIZE,
    HARM_LOSE_CHANGE,
    HARM_FAIL_ALLOCATION,
    HARM_KINDS
};

enum aim {
    AIM_KIND = 0x0F,  /* An enum part_kind. */
    AIM_ANY = 0x10,   /* Old parts too, and not only current ones. */
    AIM_EVERY = 0x20, /* Harm bytes of each of those parts alike, such as both copies of an anchor. */
};

struct harm {
    uint8_t kind, aim;
    uint8_t part[2], offset[2], value[2]; /* Little-endian. */
};

enum setting {
    SET_REAL_CRC = 1, /* Otherwise every checksum matches. */
    SET_IMAGE_FILE = 2,
    SET_READ_ONLY_DEVICE = 4,
    SET_TINY_CACHE = 8,
    SET_THOROUGH = 16,  /* Also do what takes many times longer than the rest. */
    SET_SYSTEM = 32,    /* Also remount, make whiteouts, allocate and set flags. */
    SET_SNAPSHOTS = 64, /* Also take, read, delete and go back to snapshots, and make updates. */
    SET_NO_KEY = 128,   /* An encrypted specimen is locked. */
};

/* The input's bytes are this struct's, up to the last harm. */
struct plan {
    uint8_t specimen, settings;
    uint8_t mode; /* Each target has its own. */
    uint8_t seed; /* Of the calls that change the volume. */
    struct harm harms[HARMS_MAX];
    uint8_t harm_count;
};

struct plan plan_parse(const uint8_t *bytes, size_t size);

static inline uint16_t plan_number(const uint8_t bytes[2])
{
    return (uint16_t)(bytes[0] | bytes[1] << 8);
}

/* Changes an input in place, and returns its new size, which is at most `room`. */
size_t plan_mutate(uint8_t *bytes, size_t size, size_t room, struct dice *dice);

#endif
