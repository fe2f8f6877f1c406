/* Flash in plain RAM, which can be put back to a saved state by copying only the erase units that changed. It
 * has none of the emulator's ECC, timing or files, and ends the process if a call breaks hal/flash.h's rules.
 */
#ifndef TESTS_FUZZ_RAM_FLASH_H
#define TESTS_FUZZ_RAM_FLASH_H

#include "hal/flash.h"

enum { FLAWS_MAX = 16 };

/* A run of bytes that reads badly until it is erased. */
struct flaw {
    enum flaw_kind {
        FLAW_WEAK,       /* Right, with as many corrections as call for a scrub. */
        FLAW_UNREADABLE, /* -EBADMSG, with the bytes as they are stored. */
        FLAW_UNSTEADY,   /* Some reads give zeros, and on NAND -EBADMSG. */
    } kind;
    uint32_t at, length; /* From the start of the chip, and within one erase unit. */
    uint16_t rhythm;     /* Unsteady: a bit for each read in turn, set if it goes wrong. */
};

struct unit {
    bool bad, fails_program, fails_erase;
    bool changed;       /* Since the state was saved. */
    bool erased;        /* By the library, since then. */
    uint32_t next_page; /* If so, the offset after its last program. */
};

struct ram_flash {
    struct tephra_flash flash;
    uint32_t unit_count; /* The most that the geometry may be set to. */
    uint8_t *bytes, *saved_bytes;
    struct unit *units, *saved_units;
    struct tephra_flash saved_flash;

    struct flaw flaws[FLAWS_MAX];
    uint32_t flaw_count;
    uint32_t changes;     /* Programs, erases and marks so far. */
    uint32_t lost_change; /* The one that does nothing and fails, counted from 1; 0 for none. */
    bool stays_lost;      /* Every later one does so too. */
};

/* Sets up an erased chip, with `spare` more units that a larger geometry would reach. */
void ram_flash_init(struct ram_flash *ram, const struct tephra_geometry *geometry, uint32_t spare);
void ram_flash_destroy(struct ram_flash *ram);

void ram_flash_save(struct ram_flash *ram);

/* Goes back to the saved state, with no flaws and no change lost. */
void ram_flash_restore(struct ram_flash *ram);

/* Give access behind the library's back, and see to it that a restore undoes what is done. */
uint8_t *ram_flash_bytes(struct ram_flash *ram, uint32_t at, uint32_t length);
struct unit *ram_flash_unit(struct ram_flash *ram, uint32_t at);

/* Does nothing once there are FLAWS_MAX. */
void ram_flash_add_flaw(struct ram_flash *ram, struct flaw flaw);

/* Whether the same reads may give other bytes next time, and whether a program or erase may fail. */
bool ram_flash_is_unsteady(const struct ram_flash *ram);
bool ram_flash_is_failing(const struct ram_flash *ram);

#endif
