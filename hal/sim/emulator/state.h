/* All that changes in a chip but its contents: counters, armed faults and a record of each block.
 *
 * In a file this is a shared mapping of little-endian words, so it survives kill -9 and other processes see
 * it at once. All zeros is a new chip. No value is trusted. docs/emulator.md gives the bytes. */
#ifndef HAL_SIM_EMULATOR_STATE_H
#define HAL_SIM_EMULATOR_STATE_H

#include "hal/chips/spec.h"
#include "hal/sim/emulator/tear_kinds.h"

#define FAULTY_PAGES_MAX 128

/* The 64-bit words. Their numbers are part of the file's format. */
enum word {
    WORD_PAGE_READS,
    WORD_PAGE_PROGRAMS,
    WORD_BLOCK_ERASES,
    WORD_BYTES_READ,
    WORD_BYTES_PROGRAMMED,
    WORD_NANOSECONDS,
    WORD_VIOLATIONS,
    WORD_POWER_CUTS,
    WORD_POWER_UPS,
    WORD_BARRIERS,
    WORD_SEED,
    WORD_DRAWS, /* Random numbers taken since the seed was set. */

    /* Faults. Each is 0 unless armed. */
    WORD_FIRST_FAULT = 32,
    WORD_CUT_AT = WORD_FIRST_FAULT, /* Which program or erase of the chip's life is torn, from 1. */
    WORD_TEAR,
    WORD_RUIN,
    WORD_LOSE_UNSYNCED,
    WORD_PROGRAM_FAIL,
    WORD_ERASE_FAIL,
    WORD_FALSE_SUCCESS,
    WORD_ENDURANCE,
    WORD_BITFLIP,
    WORD_ERASED_BITFLIP,
    WORD_ALWAYS_FLIP,
    WORD_READ_DISTURB,
    WORD_WRONG_ECC,
    WORD_FAULTY_COUNT, /* The list of faulty pages is empty past this many. */
    WORD_TIMEOUT,
    WORD_TIMEOUT_IN, /* Which call from now on times out, from 1. */
    WORD_TIMEOUT_BURST,
    WORD_TIMEOUT_EFFECT,
    WORD_BURST_LEFT,   /* Calls that the burst in progress has yet to strike. */
    WORD_FAULTY = 128, /* Each is 0, or (block + 1) << 32 | page, with bit 31 set if it is only unsteady. */
    WORD_COUNT = WORD_FAULTY + FAULTY_PAGES_MAX,
};

enum ruin { RUIN_SOME, RUIN_NONE, RUIN_ALL };
enum effect { EFFECT_SOME, EFFECT_NONE, EFFECT_ALL };
enum wrong_ecc { WRONG_ECC_OFF, WRONG_ECC_ALL, WRONG_ECC_WRITTEN };
enum health { HEALTH_FACTORY_BAD = 1, HEALTH_MARKED = 2, HEALTH_FAILED = 4 };

#define NO_PAGE UINT32_MAX

/* A copy of a block's record. Offsets count data bytes. */
struct block {
    uint32_t number;
    unsigned health;
    uint32_t erase_count;
    uint32_t reads;       /* Since the erase, while read-disturb was armed. */
    uint32_t fill;        /* From here on it is erased, whatever is stored. */
    uint32_t parity_from; /* Earlier pages store no spare bytes: theirs are what the ECC would give. */
    bool unerased;        /* Its erase only claimed success, and programs change nothing. */

    /* The cells that a cut left half done. */
    struct weak {
        uint32_t start, end;
        enum chip_tear tear;
        bool by_erase;
        uint32_t seen; /* The power-up in which they were first read, or 0. */
    } weak;

    /* What it was at the last barrier, if `barrier` is that one. */
    struct synced {
        uint32_t barrier;
        uint32_t fill, parity_from;
        bool erased_since; /* And not programmed, so the old contents are still stored. */
    } synced;
};

struct state {
    uint64_t *words;
    uint32_t *records;
    uint32_t page_size, block_size;
};

size_t state_size(const struct chip_spec *spec);

/* `memory` has state_size bytes, aligned for 64-bit words. */
struct state state_at(void *memory, const struct chip_spec *spec);

uint64_t state_get(const struct state *state, enum word word);
void state_set(struct state *state, enum word word, uint64_t value);
/* Returns the sum. */
uint64_t state_add(struct state *state, enum word word, uint64_t amount);

/* A word that holds a probability. */
double state_probability(const struct state *state, enum word word);
uint64_t probability_word(double probability);

/* The programs and erases so far. */
uint64_t state_operations(const struct state *state);

struct block state_block(const struct state *state, uint32_t number);

/* Saves all but health, which an injecting process may be changing too. */
void state_save_block(struct state *state, const struct block *block);
void state_add_health(struct state *state, uint32_t number, enum health health);

/* Saves only what a read changes. */
void state_save_reads(struct state *state, const struct block *block);

/* ---- The list of pages that are killed or unsteady ---- */

enum page_fault { PAGE_SOUND, PAGE_UNSTEADY, PAGE_KILLED };

struct faulty_page {
    uint32_t block, page;
    enum page_fault fault;
};

/* Replaces any entry for the same page. Returns false if the list is full. */
bool state_add_faulty_page(struct state *state, struct faulty_page page);

/* The worst fault among `count` pages from `first` on. */
enum page_fault state_page_fault(const struct state *state, uint32_t block, uint32_t first, uint32_t count);
void state_revive_block(struct state *state, uint32_t block);

/* Entry `index`, which is PAGE_SOUND if it is empty. */
struct faulty_page state_faulty_page(const struct state *state, uint32_t index);

#endif
