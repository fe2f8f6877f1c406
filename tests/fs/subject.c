#include "tests/fs/subject.h"

#include "hal/sim/emulator/array.h"
#include "tests/support/heap.h"
#include "tests/support/model.h"

#include <inttypes.h>
#include <stdlib.h>

struct fixture subject;

void start_subject(void)
{
    fixture_start(&subject, SMALL_NAND);
}

void finish_subject(void)
{
    if (subject.fs) {
        fixture_verify(&subject);
        fixture_unmount(&subject);
        fixture_check(&subject);
    }
    fixture_finish(&subject);
}

void expect_at(const char *file, int line, const char *call, int64_t result, int64_t value)
{
    cr_assert_eq(result, value, "%s:%d: %s gave %" PRId64 ", not %" PRId64 "\n%s", file, line, call, result,
                 value, subject.host.log);
}

int try_make(tephra_ino directory, const char *name, uint32_t mode)
{
    return tephra_create(subject.fs, directory, name, &(struct tephra_new_file){.mode = mode}, NULL);
}

tephra_ino make(tephra_ino directory, const char *name, uint32_t mode)
{
    struct tephra_stat stat;
    expect(tephra_create(subject.fs, directory, name, &(struct tephra_new_file){.mode = mode}, &stat), 0);
    return stat.ino;
}

tephra_ino make_file(const char *name)
{
    return make(TEPHRA_ROOT, name, S_IFREG | 0644);
}

tephra_ino make_directory(tephra_ino parent, const char *name)
{
    return make(parent, name, S_IFDIR | 0755);
}

struct tephra_stat stat_of(tephra_ino ino)
{
    struct tephra_stat stat;
    expect(tephra_getattr(subject.fs, ino, &stat), 0);
    return stat;
}

tephra_ino ino_of(const char *path)
{
    struct tephra_stat stat;
    int result = tephra_resolve(subject.fs, path, &stat);
    if (result == -ENOENT)
        return 0;
    expect(result, 0);
    return stat.ino;
}

int try_truncate(tephra_ino ino, uint64_t size)
{
    return tephra_setattr(subject.fs, ino, TEPHRA_SET_SIZE, &(struct tephra_stat){.size = size}, NULL);
}

static uint8_t *contents(const char *name, size_t length, unsigned version)
{
    return texture_make(TEXTURE_NOISE, model_digest(name, strlen(name)) + ((uint64_t)version << 40), length);
}

int64_t try_put(const char *name, size_t length, unsigned version)
{
    struct tephra_stat stat;
    int64_t result = tephra_lookup(subject.fs, TEPHRA_ROOT, name, &stat);
    if (result == -ENOENT)
        result =
            tephra_create(subject.fs, TEPHRA_ROOT, name, &(struct tephra_new_file){.mode = S_IFREG}, &stat);
    if (result < 0)
        return result;
    uint8_t *bytes = contents(name, length, version);
    result = tephra_write(subject.fs, stat.ino, 0, bytes, length);
    free(bytes);
    return result;
}

tephra_ino put(const char *name, size_t length, unsigned version)
{
    expect(try_put(name, length, version), length);
    return ino_of(name);
}

bool holds(const char *name, size_t length, unsigned version)
{
    uint8_t *expected = contents(name, length, version);
    uint8_t *found = heap_resize(NULL, length + 1);
    bool same = tephra_read(subject.fs, ino_of(name), 0, found, length + 1) == (int64_t)length &&
                memcmp(expected, found, length) == 0;
    free(expected);
    free(found);
    return same;
}

uint64_t fill(const char *name)
{
    tephra_ino ino = make_file(name);
    uint64_t size = 0;
    for (size_t length = 128 * KIB; length > 0;) {
        uint8_t *bytes = texture_make(TEXTURE_NOISE, size, length);
        int64_t written = tephra_write(subject.fs, ino, size, bytes, length);
        free(bytes);
        if (written > 0) {
            size += (uint64_t)written;
        } else {
            expect(written, -ENOSPC);
            length /= 2;
        }
    }
    return size;
}

void churn(unsigned rounds)
{
    struct tephra_info info = fixture_info(&subject);
    for (unsigned i = 0; i < rounds * info.block_count; i++) {
        put("churn", info.block_size, i);
        fixture_sync(&subject);
    }
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "churn"), 0);
}

struct name numbered(unsigned number)
{
    struct name name;
    snprintf(name.text, sizeof name.text, "file%u", number);
    return name;
}

struct name of_length(size_t length)
{
    struct name name = {""};
    memset(name.text, 'n', length);
    return name;
}

bool same_time(struct tephra_time one, struct tephra_time other)
{
    return one.seconds == other.seconds && one.nanoseconds == other.nanoseconds;
}

struct location locate(const char *name, size_t length, unsigned version)
{
    enum { SAMPLE = 32 };
    const struct tephra_geometry *geometry = &subject.flash->geometry;
    uint8_t *bytes = contents(name, length, version);
    uint8_t *stored = heap_resize(NULL, geometry->block_size);
    struct location location = {0};
    for (; location.block < geometry->block_count; location.block++) {
        expect(chip_peek(subject.chip, location.block, 0, stored, geometry->block_size), 0);
        const uint8_t *found = memmem(stored, geometry->block_size, bytes + length / 2, SAMPLE);
        if (found) {
            location.offset = (uint32_t)(found - stored);
            break;
        }
    }
    free(bytes);
    free(stored);
    cr_assert_lt(location.block, geometry->block_count, "%s is not on the chip", name);
    return location;
}

void kill_page(struct location location)
{
    char fault[40];
    snprintf(fault, sizeof fault, "kill-page=%" PRIu32 ":%" PRIu32, location.block,
             location.offset / subject.flash->geometry.page_size);
    fixture_inject(&subject, fault);
}
