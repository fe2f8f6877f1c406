/* A kind of chip, to emulate or to make an image for. hal/chips/presets.c has the known ones.
 *
 * Opened directly, a preset shows the same blocks as its driver and lays out its pages in the same way, so
 * one file works both ways. Offsets below are within the raw page; bytes not named stay 0xFF.
 *
 *   nor-4m     64 sectors. Bytes are in the chip's own order.
 *   nor-64m    256 sectors, addressed as the card's BAR is. The first two lie under the SRAM and are hidden.
 *   nand-*     The last block is the OTP area and is hidden. Step n has its data at 512n, and at 2048 + 32n
 *              4 unprotected bytes, 4 protected ones, and the parity of the data followed by those 4.
 *   fmc-*      Step n is at 132n: 128 bytes, then 4 of Reed-Solomon parity. Block = CE * 8192 + block,
 *              and fmc-128g has eight FMCs of 32768 blocks, one after another.
 *   vvdn-512g  Step n is at 1052n: 1024 bytes, then 28 of BCH parity. A 17th step holds the driver's seal.
 *              Block = block * 32 + LUN * 16 + target * 8 + channel, so neighbours work in parallel.
 *   custom     Data first. The spare bytes hold the bad mark in their first two, then each step's parity.
 *
 * On the FMC and VVDN data overwrites the factory's marks, so driver and direct path alike go through the
 * bad-block table of hal/drivers/bbt.h, which hides the blocks that it lives in. */
#ifndef HAL_CHIPS_SPEC_H
#define HAL_CHIPS_SPEC_H

#include "hal/flash.h"

enum chip_code { CHIP_CODE_NONE, CHIP_CODE_BCH, CHIP_CODE_REED_SOLOMON };

/* Where the ECC's steps lie in a raw page. Step n has data at n * data_stride, and at
 * extra_offset + n * extra_stride it has protected_size more bytes of message, then its parity. */
struct chip_layout {
    enum chip_code code;
    uint32_t strength; /* Bits, or symbols, that a step can correct. */
    uint32_t step_size, data_stride;
    uint32_t extra_offset, extra_stride, protected_size;
    uint32_t mark_offset, mark_size; /* A bad block has a byte here that is not 0xFF... */
    uint32_t other_mark_page;        /* ...in page 0 or in this one. */
    uint32_t seal_offset;            /* Where a step holds the CRCs of hal/drivers/vvdn/seal.h, or 0. */
};

/* Typical times, in nanoseconds. */
struct chip_timings {
    uint32_t read;    /* From the array to the chip's buffer; on NOR, to start a read. */
    uint32_t program; /* Of program_size bytes. */
    uint32_t erase;
    uint32_t kibibyte; /* To move 1024 bytes over the bus. */
};

/* The parts that work at once, when the chip is opened directly. Block b lies on lane b / run % count. */
struct chip_lanes {
    uint32_t count, run;
    bool suspends; /* An erase lets reads and programs pass it. */
};

#define CHIP_ONE_LANE ((struct chip_lanes){.count = 1, .run = 1})
#define CHIP_LANES_MAX 256U
#define CHIP_NAME_MAX 127
#define CHIP_BLOCKS_MAX (1U << 22)
#define CHIP_BLOCK_SIZE_MAX (1U << 26)
#define CHIP_PAGE_SIZE_MAX (1U << 16)

struct chip_spec {
    char name[CHIP_NAME_MAX + 1];       /* As CHIP was given. */
    struct tephra_geometry geometry;    /* The whole chip, hidden blocks too. */
    uint32_t spare_size;                /* A raw page has page_size + spare_size bytes. */
    uint32_t program_size;              /* What counts as a page: page_size, or on NOR the write buffer. */
    uint32_t hidden_first, hidden_last; /* How many blocks the driver leaves out at each end. */
    uint32_t endurance;
    bool needs_table; /* Data overwrites the bad marks. */
    struct chip_layout layout;
    struct chip_timings timings;
    struct chip_lanes lanes; /* A file does not store these: they follow from the name. */
};

/* Checks that a spec from anywhere is within the limits and agrees with itself. -EINVAL. */
int chip_spec_check(const struct chip_spec *spec, struct tephra_error *error);

/* The geometry that the file system sees: without hidden blocks or the bad-block table's. */
struct tephra_geometry chip_spec_geometry(const struct chip_spec *spec);

/* The bytes of parity in each step, or 0 if there is no such code. */
uint32_t chip_layout_parity_size(const struct chip_layout *layout);

/* Corrections at which data should move: three quarters of the strength, rounded up. */
uint32_t chip_spec_scrub_threshold(const struct chip_spec *spec);

#endif
