/* A model's card and a driver on it, with all the layers in reach of the test. The card outlives its drivers,
 * as hardware outlives a process. A failure fails the calling test. */
#ifndef SUPPORT_CARD_BENCH_H
#define SUPPORT_CARD_BENCH_H

#include "hal/driver.h"
#include "hal/sim/emulator/chip.h"
#include "hal/sim/models/card.h"

typedef int card_driver_open_fn(struct mmio *bus, const struct driver_request *request,
                                struct driver **driver, struct tephra_error *error);

struct card_bench {
    struct chip *chip;
    struct card *card;
    struct mmio *bus;
    card_driver_open_fn *open;
    struct driver_request request; /* For the next open. */
    struct driver *driver;
    struct tephra_flash *flash;

    const struct mmio_ops *owning_ops;
    struct mmio_ops lasting_ops;
    uint64_t expected_violations;
};

void card_bench_start(struct card_bench *bench, const char *chip,
                      int (*create)(struct chip *, struct card **), card_driver_open_fn *open);

/* Frees everything. There must be no violation but those that card_bench_caught has accounted for. */
void card_bench_stop(struct card_bench *bench);

/* Each closes the earlier driver, if any. The second must fail with `code` and a sentence with `words`. */
void card_bench_open(struct card_bench *bench);
void card_bench_refuses(struct card_bench *bench, int code, const char *words);

/* There must be a new violation, with these words. */
void card_bench_caught(struct card_bench *bench, const char *words);

/* The driver's calls, on texts without their NUL. */
int card_bench_program(struct card_bench *bench, uint32_t block, uint32_t offset, const char *text);
int card_bench_erase(struct card_bench *bench, uint32_t block);
int card_bench_touch(struct card_bench *bench, uint32_t block); /* Reads a word. */

/* The cells must hold the text. The block is the chip's, so hidden ones count. */
void card_bench_holds(struct card_bench *bench, uint32_t block, uint32_t offset, const char *text);

/* Runs the self-test, which must pass, and gives the names of the steps that ran, each followed by ";". */
struct card_bench_steps {
    char text[512];
};
struct card_bench_steps card_bench_selftest(struct card_bench *bench, uint32_t first_block, uint32_t count);

#endif
