/* What the guests need of QEMU's mps2-an386 board. Their files and their output go through semihosting. */
#ifndef TESTS_FREESTANDING_BOARD_H
#define TESTS_FREESTANDING_BOARD_H

#include "fs/tephra.h"
#include "tools/freestanding/tephra_port.h"

/* Ends the guest with a failure unless the condition holds. The message is given as to printf. */
#define require(condition, ...) ((condition) ? (void)0 : die(__VA_ARGS__))
__attribute__((format(printf, 1, 2))) _Noreturn void die(const char *format, ...);

/* Seeds all of the guest's random numbers. */
void random_seed(uint32_t seed);
uint32_t random_below(uint32_t limit);
void random_fill(void *bytes, size_t length);

/* The bytes that the library has asked for through `board_host`, without malloc's own overhead. */
struct heap {
    size_t in_use, peak;
    size_t limit; /* An allocation fails if it would pass this. */
};
extern struct heap board_heap;
extern const struct tephra_host board_host;

/* Fills the unused stack with a pattern. Later, `stack_peak` tells how deep the calls have gone since, in
 * bytes from the caller of `stack_paint`. */
void stack_paint(void);
size_t stack_peak(void);

#endif
