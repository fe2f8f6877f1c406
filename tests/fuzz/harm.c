#include "tests/fuzz/harm.h"

#include <stdio.h>
#include <string.h>

/* NOR's pages are too small to matter one at a time. */
enum { PAGE_MIN = 64, VARINT_MAX = 10, CHANGES_MAX = 48 };

static const char *const names[HARM_KINDS] = {
    "set",       "add",       "flip",     "extreme", "widen",           "borrow",         "erase page",
    "zero page", "copy page", "tear",     "weaken",  "make unreadable", "make unsteady",  "erase unit",
    "copy unit", "mark bad",  "wear out", "resize",  "lose change",     "fail allocation"};

static uint32_t least(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

/* A number next to a power of two at which some field or sum runs over. */
static uint64_t extreme(uint16_t value)
{
    static const unsigned powers[] = {0, 7, 8, 14, 15, 16, 20, 24, 31, 32, 33, 48, 62, 63, 64};
    const unsigned power = powers[value / 4 % COUNT_OF(powers)];
    return (power < 64 ? (uint64_t)1 << power : 0) + value % 4 - 2;
}

static void put_integer(struct ram_flash *ram, uint32_t at, uint32_t size, uint64_t number)
{
    uint8_t *bytes = ram_flash_bytes(ram, at, size);
    for (uint32_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(number >> 8 * i);
}

static void add_to_u32(struct ram_flash *ram, uint32_t at, uint32_t amount)
{
    for (uint32_t i = 0; i < sizeof amount; i++)
        amount += (uint32_t)ram->bytes[at + i] << 8 * i;
    put_integer(ram, at, sizeof amount, amount);
}

/* A part whose length is stored nearby grows. Any other loses its end. */
static void widen(struct ram_flash *ram, const struct part *part, uint32_t at, uint64_t number)
{
    uint8_t varint[VARINT_MAX];
    uint32_t length = 0, old = 1;
    for (; number >= 0x80; number >>= 7)
        varint[length++] = (uint8_t)(number | 0x80);
    varint[length++] = (uint8_t)number;
    while (old < length && at + old < part->end && ram->bytes[at + old - 1] >= 0x80)
        old++;

    const uint32_t growth = part->lengths[0] ? length - old : 0, room = part->end + growth - at;
    uint8_t *bytes = ram_flash_bytes(ram, at, room);
    if (room > length)
        memmove(bytes + length, bytes + old, room - length);
    memcpy(bytes, varint, least(length, room));
    for (size_t i = 0; i < COUNT_OF(part->lengths) && part->lengths[i]; i++)
        add_to_u32(ram, part->lengths[i], growth);
}

static void harm_bytes(struct ram_flash *ram, const struct harm *harm, const struct part *part,
                       const struct part *other)
{
    const uint16_t value = plan_number(harm->value);
    const uint32_t offset = plan_number(harm->offset) % part->length, at = part->at + offset;
    const uint32_t left = part->length - offset;
    uint8_t *bytes = ram_flash_bytes(ram, at, left);
    switch (harm->kind) {
    case HARM_SET:
        *bytes = (uint8_t)value;
        break;
    case HARM_ADD:
        *bytes = (uint8_t)(value & 1 ? *bytes - 1 - value / 2 % 8 : *bytes + 1 + value / 2 % 8);
        break;
    case HARM_FLIP:
        *bytes ^= (uint8_t)(1U << value % 8);
        break;
    case HARM_EXTREME:
        put_integer(ram, at, least(left, 2U << value / 64 % 3), extreme(value));
        break;
    case HARM_WIDEN:
        widen(ram, part, at, extreme(value));
        break;
    default:
        memcpy(bytes, ram->saved_bytes + other->at + offset, least(left, 1U << value / 256 % 8));
    }
}

static void harm_page(struct ram_flash *ram, const struct harm *harm, uint32_t at, uint32_t other)
{
    const struct tephra_geometry *geometry = &ram->flash.geometry;
    const uint32_t size = geometry->page_size > PAGE_MIN ? geometry->page_size : PAGE_MIN;
    const uint32_t page = at - at % size;
    const uint16_t value = plan_number(harm->value);
    uint8_t *bytes = ram_flash_bytes(ram, page, size);
    switch (harm->kind) {
    case HARM_ERASE_PAGE:
    case HARM_ZERO_PAGE:
        memset(bytes, harm->kind == HARM_ERASE_PAGE ? 0xFF : 0, size);
        break;
    case HARM_COPY_PAGE:
        memcpy(bytes, ram->saved_bytes + (other - other % size), size);
        break;
    case HARM_TEAR:
        memset(ram->bytes + at, 0xFF, geometry->block_size - at % geometry->block_size);
        break;
    case HARM_WEAKEN:
        ram_flash_add_flaw(ram, (struct flaw){FLAW_WEAK, page, size, 0});
        break;
    case HARM_MAKE_UNREADABLE:
        ram->bytes[at] ^= (uint8_t)value;
        ram_flash_add_flaw(ram, (struct flaw){FLAW_UNREADABLE, page, size, 0});
        break;
    default:
        ram_flash_add_flaw(ram, (struct flaw){FLAW_UNSTEADY, page, size, value});
    }
}

static void harm_unit(struct ram_flash *ram, const struct harm *harm, uint32_t at)
{
    const struct tephra_geometry *geometry = &ram->saved_flash.geometry;
    const uint32_t size = geometry->block_size;
    const uint16_t value = plan_number(harm->value);
    at = (harm->aim & AIM_ANY ? plan_number(harm->part) % geometry->block_count : at / size) * size;
    struct unit *unit = ram_flash_unit(ram, at);
    if (harm->kind == HARM_ERASE_UNIT)
        memset(ram->bytes + at, 0xFF, size);
    else if (harm->kind == HARM_COPY_UNIT)
        memcpy(ram->bytes + at, ram->saved_bytes + (size_t)(value % geometry->block_count) * size, size);
    else if (harm->kind == HARM_MARK_BAD)
        unit->bad |= geometry->type != TEPHRA_NOR && !ram->flash.image;
    else
        *(value & 1 ? &unit->fails_erase : &unit->fails_program) = true;
}

static void harm_device(struct ram_flash *ram, const struct harm *harm)
{
    const uint16_t value = plan_number(harm->value);
    if (harm->kind == HARM_RESIZE) {
        /* The last unit stays out of reach, so a part that grows or is borrowed from never ends past the RAM.
         */
        ram->flash.geometry.block_count = ram->unit_count - 1 - value % (ram->unit_count - 1);
    } else if (harm->kind == HARM_LOSE_CHANGE) {
        ram->lost_change = 1 + value % CHANGES_MAX;
        ram->stays_lost = harm->aim & 1;
    }
}

void harm_apply(struct specimen *specimen, const struct harm *harm, bool trace)
{
    /* A specimen that has no part of one kind gives the next kind that it has. */
    const struct part_list *lists = harm->aim & AIM_ANY ? specimen->parts.all : specimen->parts.current;
    enum part_kind kind = (harm->aim & AIM_KIND) % PART_KINDS;
    while (lists[kind].count == 0)
        kind = (kind + 1) % PART_KINDS;
    const struct part_list *list = &lists[kind], *all = &specimen->parts.all[kind];
    const struct part *part = &list->items[plan_number(harm->part) % list->count];
    const struct part *other = &all->items[plan_number(harm->value) % all->count];
    const uint32_t at = part->at + plan_number(harm->offset) % part->length;
    const bool every = harm->kind < HARM_ERASE_PAGE && (harm->aim & AIM_EVERY);

    struct ram_flash *ram = &specimen->ram;
    if (every)
        for (uint32_t i = 0; i < list->count; i++)
            harm_bytes(ram, harm, &list->items[i], other);
    else if (harm->kind < HARM_ERASE_PAGE)
        harm_bytes(ram, harm, part, other);
    else if (harm->kind < HARM_ERASE_UNIT)
        harm_page(ram, harm, at, other->at);
    else if (harm->kind < HARM_RESIZE)
        harm_unit(ram, harm, at);
    else
        harm_device(ram, harm);

    if (!trace)
        return;
    const uint32_t size = ram->flash.geometry.block_size;
    fprintf(stderr, "harm: %s, value %u", names[harm->kind], plan_number(harm->value));
    if (harm->kind >= HARM_ERASE_UNIT && harm->kind < HARM_RESIZE && (harm->aim & AIM_ANY))
        fprintf(stderr, ": unit %u", plan_number(harm->part) % ram->saved_flash.geometry.block_count);
    else if (harm->kind < HARM_RESIZE)
        fprintf(stderr, ": byte %u of %s %s, at offset %u of unit %u, was %02x and is %02x", at - part->at,
                every ? "each" : "one", part_kind_name(kind), at % size, at / size, ram->saved_bytes[at],
                ram->bytes[at]);
    fputc('\n', stderr);
}
