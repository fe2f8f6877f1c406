#include "tests/freestanding/board.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void die(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vfprintf(stderr, format, arguments);
    va_end(arguments);
    (void)fputc('\n', stderr);
    exit(EXIT_FAILURE);
}

/* ---- Starting ---- */

/* Newlib's start-up code, which asks QEMU for a stack and for the arguments, and calls main. */
void newlib_start(void) __asm__("_start");

static void on_fault(void)
{
    die("the CPU took a fault");
}

static void on_reset(void)
{
    enum { TRAP_DIVISION_BY_ZERO = 1 << 4, ALLOW_FLOATING_POINT = 0xF << 20 };
    *(volatile uint32_t *)0xE000ED14 |= TRAP_DIVISION_BY_ZERO;
    *(volatile uint32_t *)0xE000ED88 |= ALLOW_FLOATING_POINT;
    newlib_start();
}

static uint64_t first_stack[16];

__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    void (*reset)(void), (*non_maskable)(void), (*hard_fault)(void);
} vectors = {first_stack + 16, on_reset, on_fault, on_fault};

/* ---- Random numbers ---- */

static uint64_t random_state;

void random_seed(uint32_t seed)
{
    random_state = seed;
}

uint32_t random_below(uint32_t limit)
{
    random_state = random_state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)((random_state >> 32) * limit >> 32);
}

void random_fill(void *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        ((uint8_t *)bytes)[i] = (uint8_t)random_below(256);
}

/* ---- The library's host ---- */

struct heap board_heap = {.limit = SIZE_MAX};

union allocation {
    size_t size;
    max_align_t alignment;
};

static void *allocate(void *context, size_t size)
{
    struct heap *heap = context;
    if (size > heap->limit - heap->in_use)
        return NULL;
    union allocation *allocation = malloc(sizeof *allocation + size);
    require(allocation, "the board is out of memory");
    allocation->size = size;
    heap->in_use += size;
    if (heap->in_use > heap->peak)
        heap->peak = heap->in_use;
    return memset(allocation + 1, 0xA5, size); /* The library must not count on zeros. */
}

static void release(void *context, void *memory)
{
    union allocation *allocation = (union allocation *)memory - 1;
    ((struct heap *)context)->in_use -= allocation->size;
    free(allocation);
}

static void give_random(void *context, void *bytes, size_t length)
{
    (void)context;
    random_fill(bytes, length);
}

const struct tephra_host board_host = {
    .context = &board_heap, .random = give_random, .allocate = allocate, .release = release};

/* ---- The stack ---- */

enum { PAINTED_WORDS = 16 * 1024, OWN_WORDS = 16, PAINT = 0x5AC3A53C };

static volatile uint32_t *stack_top;

void stack_paint(void)
{
    stack_top = __builtin_frame_address(0);
    for (ptrdiff_t depth = OWN_WORDS; depth <= PAINTED_WORDS; depth++)
        stack_top[-depth] = PAINT;
}

size_t stack_peak(void)
{
    ptrdiff_t depth = PAINTED_WORDS;
    while (stack_top[-depth] == PAINT)
        depth--;
    require(depth < PAINTED_WORDS / 2, "the stack may have gone beyond its paint");
    return (size_t)depth * sizeof *stack_top;
}
