#include "tests/crash/faults/harm.h"

#include "hal/sim/emulator/array.h"
#include "tests/crash/faults/moves.h"
#include "tests/support/heap.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

bool stretches_overlap(struct stretch one, struct stretch other)
{
    return one.unit == other.unit && one.offset < other.offset + other.length &&
           other.offset < one.offset + one.length;
}

static void change_bytes(const struct harm *harm, struct fixture *fixture, uint32_t block)
{
    const struct stretch *where = &harm->where;
    uint8_t *bytes = heap_resize(NULL, where->length);
    require(fixture, chip_peek(fixture->chip, block, where->offset, bytes, where->length) == 0, "no peek");
    if (harm->kind == HARM_FLIPPED)
        bytes[0] ^= (uint8_t)(1U << harm->bit);
    else
        memset(bytes, harm->kind == HARM_ERASED ? 0xFF : 0, where->length);
    require(fixture, chip_poke(fixture->chip, block, where->offset, bytes, where->length) == 0, "no poke");
    free(bytes);
}

static void spoil_pages(const struct harm *harm, struct fixture *fixture, uint32_t block)
{
    uint32_t size = chip_spec(fixture->chip)->program_size;
    for (uint32_t done = 0; done < harm->where.length; done += size)
        inject(fixture, "%s-page=%" PRIu32 ":%" PRIu32, harm->kind == HARM_KILLED ? "kill" : "unsteady",
               block, (harm->where.offset + done) / size);
}

void harm_do(const struct harm *harm, struct fixture *fixture)
{
    uint32_t block = harm->where.unit + chip_spec(fixture->chip)->hidden_first;
    /* One erase unit may hold every anchor of a young volume. */
    fixture->keys.may_lose_anchors = harm->where.length == fixture->flash->geometry.block_size;
    (harm_is_steady(harm) ? change_bytes : spoil_pages)(harm, fixture, block);
}

/* A killed page is garbled anew at each read, so a short record in it is sometimes right. */
bool harm_is_steady(const struct harm *harm)
{
    return harm->kind != HARM_KILLED && harm->kind != HARM_UNSTEADY;
}

const char *harm_name(enum harm_kind kind)
{
    static const char *const names[] = {"erased", "zeroed", "killed", "unsteady", "flipped"};
    return names[kind];
}
