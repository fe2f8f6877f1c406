#include "tests/encryption/unit.h"

#include "tests/support/heap.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

static uint8_t *place(struct tephra_flash *flash, uint32_t block, uint32_t offset)
{
    return ((struct unit *)flash)->bytes + (size_t)block * flash->geometry.block_size + offset;
}

static int read_bytes(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data,
                      uint32_t length)
{
    memcpy(data, place(flash, block, offset), length);
    return 0;
}

static int program(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                   uint32_t length)
{
    ((struct unit *)flash)->writes++;
    for (uint32_t i = 0; i < length; i++)
        place(flash, block, offset)[i] &= ((const uint8_t *)data)[i];
    return 0;
}

static int erase(struct tephra_flash *flash, uint32_t block)
{
    ((struct unit *)flash)->writes++;
    memset(place(flash, block, 0), 0xFF, flash->geometry.block_size);
    return 0;
}

static int is_bad(struct tephra_flash *flash, uint32_t block)
{
    (void)flash;
    (void)block;
    return 0;
}

static int mark_bad(struct tephra_flash *flash, uint32_t block)
{
    (void)flash;
    (void)block;
    return -EOPNOTSUPP;
}

static int barrier(struct tephra_flash *flash)
{
    (void)flash;
    return 0;
}

struct tephra_key key_of_text(const char *text)
{
    return (struct tephra_key){
        .size = sizeof(struct tephra_key), .cipher = tephra_system_cipher(), .secret = {text, strlen(text)}};
}

void unit_init(struct unit *unit, struct tephra_geometry geometry, uint64_t seed)
{
    static const struct tephra_flash_ops ops = {read_bytes, program, erase, is_bad, mark_bad, barrier};
    *unit = (struct unit){.flash = {.ops = &ops, .geometry = geometry},
                          .size = (size_t)geometry.block_size * geometry.block_count,
                          .key = key_of_text("the key that every unit starts with")};
    unit->bytes = memset(heap_resize(NULL, unit->size), 0xFF, unit->size);
    test_host_init(&unit->host, seed);
}

void unit_copy(struct unit *unit, const struct unit *original, uint64_t seed)
{
    unit_init(unit, original->flash.geometry, seed);
    memcpy(unit->bytes, original->bytes, unit->size);
}

void unit_finish(struct unit *unit)
{
    unit_abandon(unit);
    cr_assert_eq(unit->host.live_bytes, 0);
    free(unit->bytes);
}

void unit_build(struct unit *unit)
{
    const struct tephra_format_options options = {.label = "unit", .force = true};
    cr_assert_eq(
        tephra_build_keyed(&unit->flash, &unit->host.calls, &options, &unit->key, &unit->fs, &unit->error), 0,
        "%s", unit->error.text);
}

int unit_mount(struct unit *unit, bool read_only)
{
    const struct tephra_mount_request request = {.size = sizeof request, .options = {.read_only = read_only}};
    return tephra_mount_keyed(&unit->flash, &unit->host.calls, &request, &unit->key, &unit->fs, &unit->error);
}

int unit_check(struct unit *unit, enum tephra_repair repair, bool rebuild, struct tephra_check_totals *totals)
{
    const struct tephra_check_options options = {.repair = repair, .rebuild = rebuild};
    return tephra_check_keyed(&unit->flash, &unit->host.calls, &options, &unit->key, totals, &unit->error);
}

void unit_unmount(struct unit *unit)
{
    cr_assert_eq(tephra_unmount(unit->fs), 0);
    unit->fs = NULL;
}

void unit_abandon(struct unit *unit)
{
    tephra_abandon(unit->fs);
    unit->fs = NULL;
}

tephra_ino unit_file(struct unit *unit, const char *name)
{
    struct tephra_stat stat;
    if (tephra_lookup(unit->fs, TEPHRA_ROOT, name, &stat) == -ENOENT)
        cr_assert_eq(tephra_create(unit->fs, TEPHRA_ROOT, name,
                                   &(struct tephra_new_file){.mode = S_IFREG | 0644}, &stat),
                     0);
    return stat.ino;
}

void unit_write(struct unit *unit, const char *name, uint64_t offset, const void *data, size_t length)
{
    cr_assert_eq(tephra_write(unit->fs, unit_file(unit, name), offset, data, length), (int64_t)length);
}

bool unit_shows(const struct unit *unit, const void *bytes, size_t length)
{
    return memmem(unit->bytes, unit->size, bytes, length) != NULL;
}
