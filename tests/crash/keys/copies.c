#include "tests/crash/keys/copies.h"

#include "fs/base/bytes.h"
#include "fs/format/header.h"
#include "hal/sim/emulator/array.h"
#include "tests/support/heap.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

/* As docs/format.md gives them. */
enum { CRC_BYTES = 4, KEY_FIELD_SIZE = 106, WRAPPED_KEY_AT = 18 };

/* Any TELLING bytes in a row hold an aligned piece of half that size. */
enum { TELLING = 16, PIECE = TELLING / 2 };

static uint8_t *peek_unit(const struct fixture *fixture, uint32_t unit)
{
    const struct chip_spec *spec = chip_spec(fixture->chip);
    uint8_t *bytes = heap_resize(NULL, spec->geometry.block_size);
    require(fixture,
            chip_peek(fixture->chip, spec->hidden_first + unit, 0, bytes, spec->geometry.block_size) == 0,
            "the chip cannot be read");
    return bytes;
}

/* Returns NULL unless a whole anchor with an envelope starts here. */
static const uint8_t *find_wrapped_key(const uint8_t *slot, size_t room)
{
    static const uint8_t none[WRAPPED_KEY_SIZE];
    struct header header;
    if (room < HEADER_SIZE_MAX || slot[0] != 'T' || header_decode(slot, room, &header) != 0 ||
        header.role != ROLE_ANCHOR)
        return NULL;
    const uint8_t *anchor = slot + header.length;
    const uint32_t length = u32_at(anchor);
    if (length < KEY_FIELD_SIZE + CRC_BYTES || length > room - header.length ||
        crc32(0, anchor, length - CRC_BYTES) != u32_at(anchor + length - CRC_BYTES))
        return NULL;
    const uint8_t *key = anchor + length - CRC_BYTES - KEY_FIELD_SIZE + WRAPPED_KEY_AT;
    return memcmp(key, none, sizeof none) == 0 ? NULL : key;
}

static void add(struct wrapped_keys *keys, const struct fixture *fixture, const uint8_t *key)
{
    for (size_t i = 0; i < keys->count; i++)
        if (memcmp(keys->items[i], key, WRAPPED_KEY_SIZE) == 0)
            return;
    require(fixture, keys->count < WRAPPED_KEYS_MAX, "the key is wrapped in too many ways");
    memcpy(keys->items[keys->count++], key, WRAPPED_KEY_SIZE);
}

void wrapped_keys_gather(struct wrapped_keys *keys, const struct fixture *fixture)
{
    const struct tephra_geometry *geometry = &fixture->flash->geometry;
    for (uint32_t unit = 0; unit < geometry->block_count; unit++) {
        if (chip_block_info(fixture->chip, chip_spec(fixture->chip)->hidden_first + unit).marked)
            continue;
        uint8_t *bytes = peek_unit(fixture, unit);
        for (uint32_t at = 0; at < geometry->block_size; at += HEADER_SIZE_MAX) {
            const uint8_t *key = find_wrapped_key(bytes + at, geometry->block_size - at);
            if (key)
                add(keys, fixture, key);
        }
        free(bytes);
    }
}

/* Whether TELLING bytes of the key lie around the piece that is at `at`. */
static bool is_copy(const uint8_t *key, const uint8_t *bytes, size_t size, size_t at)
{
    for (size_t start = at < PIECE ? 0 : at - PIECE; start <= at && start + TELLING <= size; start++)
        if (memmem(key, WRAPPED_KEY_SIZE, bytes + start, TELLING))
            return true;
    return false;
}

static bool has_copy(const uint8_t *key, const uint8_t *bytes, size_t size)
{
    bool is_pair[1 << 12] = {false}; /* Of bytes in the key, roughly. It saves most of the searches. */
    for (size_t i = 0; i + PIECE <= WRAPPED_KEY_SIZE; i++)
        is_pair[(key[i] << 4 ^ key[i + 1])] = true;
    for (size_t at = 0; at < size; at += PIECE)
        if (is_pair[bytes[at] << 4 ^ bytes[at + 1]] && memmem(key, WRAPPED_KEY_SIZE, bytes + at, PIECE) &&
            is_copy(key, bytes, size, at))
            return true;
    return false;
}

bool unit_has_copy(const struct wrapped_keys *keys, const struct fixture *fixture, uint32_t unit)
{
    uint8_t *bytes = peek_unit(fixture, unit);
    bool found = false;
    for (size_t i = 0; i < keys->count && !found; i++)
        found = has_copy(keys->items[i], bytes, fixture->flash->geometry.block_size);
    free(bytes);
    return found;
}

static bool is_dead(const struct fixture *fixture, uint32_t unit)
{
    const struct chip_block_info info =
        chip_block_info(fixture->chip, chip_spec(fixture->chip)->hidden_first + unit);
    return info.failed || info.marked || info.factory_bad;
}

bool has_logged_copy(const struct fixture *fixture)
{
    return strstr(fixture->host.log, "keeps a copy") != NULL;
}

void demand_no_copies(const struct wrapped_keys *keys, const struct fixture *fixture,
                      struct admission admission)
{
    bool found = false;
    for (uint32_t unit = 0; unit < fixture->flash->geometry.block_count; unit++) {
        if (!unit_has_copy(keys, fixture, unit))
            continue;
        found = true;
        require(fixture, admission.is_worn || is_dead(fixture, unit),
                "unit %" PRIu32 " is sound, and keeps an old copy of the key", unit);
        require(fixture, admission.now || admission.earlier,
                "unit %" PRIu32 " keeps an old copy of the key, and nothing was said", unit);
    }
    /* Without the key, an older volume's anchor in a bad block cannot be told from ours. */
    const bool may_be_misled = fixture->trial.past == PAST_FLASHED;
    require(fixture, found || may_be_misled || !admission.now,
            "an old copy of the key was reported, and there is none");
}
