#include "hal/chips/header.h"

#include "hal/chips/parse.h"
#include "hal/error.h"
#include "hal/little_endian.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#define VERSION 1

enum {
    VERSION_AT = CHIP_MAGIC_SIZE,
    TYPE_AT = 20,
    CODE_AT = 24,
    TABLE_AT = 28,
    NUMBERS_AT = 32,
    NAME_AT = 256,
};

#define FIELD(member) offsetof(struct chip_spec, member)

/* The spec's 32-bit numbers, in the file's order. */
static const size_t numbers[] = {
    FIELD(geometry.page_size),     FIELD(geometry.block_size), FIELD(geometry.block_count),
    FIELD(geometry.pair_distance), FIELD(spare_size),          FIELD(program_size),
    FIELD(hidden_first),           FIELD(hidden_last),         FIELD(endurance),
    FIELD(layout.strength),        FIELD(layout.step_size),    FIELD(layout.data_stride),
    FIELD(layout.extra_offset),    FIELD(layout.extra_stride), FIELD(layout.protected_size),
    FIELD(layout.mark_offset),     FIELD(layout.mark_size),    FIELD(layout.other_mark_page),
    FIELD(timings.read),           FIELD(timings.program),     FIELD(timings.erase),
    FIELD(timings.kibibyte),       FIELD(layout.seal_offset),
};
#define NUMBER_COUNT (sizeof numbers / sizeof *numbers)

void chip_header_encode(const struct chip_spec *spec, uint8_t bytes[CHIP_HEADER_SIZE])
{
    memset(bytes, 0, CHIP_HEADER_SIZE);
    little_endian_put32(bytes + VERSION_AT, VERSION);
    little_endian_put32(bytes + TYPE_AT, spec->geometry.type);
    little_endian_put32(bytes + CODE_AT, spec->layout.code);
    little_endian_put32(bytes + TABLE_AT, spec->needs_table);
    for (size_t i = 0; i < NUMBER_COUNT; i++) {
        uint32_t number;
        memcpy(&number, (const char *)spec + numbers[i], sizeof number);
        little_endian_put32(bytes + NUMBERS_AT + i * sizeof number, number);
    }
    memcpy(bytes + NAME_AT, spec->name, strnlen(spec->name, CHIP_NAME_MAX));
    chip_header_seal(bytes);
}

/* A name is printed in messages, so it may hold only what a CHIP can. */
static bool name_is_plain(const char *name)
{
    for (; *name; name++)
        if (*name <= ' ' || *name > '~')
            return false;
    return true;
}

static int decode_spec(const uint8_t *bytes, struct chip_spec *spec, struct tephra_error *error)
{
    uint32_t type = little_endian_get32(bytes + TYPE_AT), code = little_endian_get32(bytes + CODE_AT);
    if (type > TEPHRA_MLC || code > CHIP_CODE_REED_SOLOMON)
        return fail(error, -EINVAL, "its type or its ECC is unknown");
    *spec = (struct chip_spec){.geometry.type = (enum tephra_flash_type)type,
                               .layout.code = (enum chip_code)code,
                               .needs_table = little_endian_get32(bytes + TABLE_AT) != 0};
    for (size_t i = 0; i < NUMBER_COUNT; i++) {
        uint32_t number = little_endian_get32(bytes + NUMBERS_AT + i * sizeof number);
        memcpy((char *)spec + numbers[i], &number, sizeof number);
    }
    memcpy(spec->name, bytes + NAME_AT, CHIP_NAME_MAX);
    if (!name_is_plain(spec->name))
        return fail(error, -EINVAL, "its name is not text");
    struct chip_spec named;
    spec->lanes = chip_spec_parse(spec->name, &named, NULL) == 0 ? named.lanes : CHIP_ONE_LANE;
    return chip_spec_check(spec, error);
}

int chip_header_decode(const uint8_t *bytes, size_t length, struct chip_spec *spec,
                       struct tephra_error *error)
{
    if (!chip_header_is_present(bytes, length))
        return fail(error, -EMEDIUMTYPE, "not an emulated chip; make one with tephractl create");
    if (length < CHIP_HEADER_SIZE)
        return fail(error, -EUCLEAN,
                    "the emulated chip is cut off within its header; copy the whole file again");
    if (!chip_header_is_intact(bytes))
        return fail(error, -EUCLEAN, "the emulated chip's header is damaged; restore the file from a copy");
    uint32_t version = little_endian_get32(bytes + VERSION_AT);
    if (version != VERSION)
        return fail(error, -EOPNOTSUPP,
                    "the emulated chip is of version %" PRIu32
                    " and this program reads %d; use a newer tephrafs",
                    version, VERSION);
    struct tephra_error cause;
    if (decode_spec(bytes, spec, &cause) < 0)
        return fail(error, -EUCLEAN, "the emulated chip's header is damaged: %s", cause.text);
    return 0;
}
