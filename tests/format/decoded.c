#include "tests/format/decoded.h"

#include "hal/device.h"
#include "tests/format/specimens.h"
#include "tests/support/run.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

void save_dump(struct tephra_flash *flash)
{
    const uint32_t size = flash->geometry.block_size;
    uint8_t *bytes = malloc(size);
    FILE *dump = fopen("dump", "wb");
    cr_assert(bytes && dump);
    for (uint32_t block = 0; (uint64_t)block * size < device_stored_bytes(flash); block++) {
        const int status = flash->ops->read(flash, block, 0, bytes, size);
        cr_assert(status >= 0 || status == -EBADMSG, "reading block %u gave %d", block, status);
        cr_assert_eq(fwrite(bytes, size, 1, dump), 1);
    }
    cr_assert_eq(fclose(dump), 0);
    free(bytes);
}

static void print_bytes(FILE *out, const void *bytes, size_t length)
{
    for (const uint8_t *byte = bytes; length > 0; length--, byte++)
        (void)fprintf(out, *byte <= ' ' || *byte > '~' || *byte == '%' ? "%%%02X" : "%c", *byte);
}

static void start_line(FILE *out, const char *directory, const char *name, const char *what)
{
    (void)fprintf(out, "\n%s%s/", directory[0] ? "/" : "", directory);
    print_bytes(out, name, strlen(name));
    (void)fprintf(out, " %s ", what);
}

static void print_stat(FILE *out, const struct tephra_stat *stat)
{
    (void)fprintf(
        out, "%o links %u owner %u:%u mtime %" PRId64 ".%09u ctime %" PRId64 ".%09u atime %" PRId64 ".%09u",
        stat->mode, stat->links, stat->uid, stat->gid, stat->mtime.seconds, stat->mtime.nanoseconds,
        stat->ctime.seconds, stat->ctime.nanoseconds, stat->atime.seconds, stat->atime.nanoseconds);
    if (S_ISCHR(stat->mode) || S_ISBLK(stat->mode))
        (void)fprintf(out, " device %u:%u", stat->device_major, stat->device_minor);
    else if (!S_ISDIR(stat->mode))
        (void)fprintf(out, " size %" PRIu64 " holes %" PRIu64, stat->size, stat->size - stat->allocated);
}

static void print_specimen(FILE *out, const struct specimen *specimen, const char *directory,
                           const char *name)
{
    static uint8_t data[SPECIMEN_SIZE_MAX];
    start_line(out, directory, name, "mode");
    print_stat(out, &specimen->stat);
    if (specimen->target) {
        start_line(out, directory, name, "target");
        print_bytes(out, specimen->target, strlen(specimen->target));
    }
    for (unsigned i = 0; i < SPECIMEN_RUNS && specimen->runs[i].length > 0; i++) {
        start_line(out, directory, name, "data");
        (void)fprintf(out, "%" PRIu64 " ", specimen->runs[i].offset);
        specimen_data(specimen, &specimen->runs[i], data);
        print_bytes(out, data, specimen->runs[i].length);
    }
    for (unsigned i = 0; i < SPECIMEN_XATTRS && specimen->xattrs[i].name; i++) {
        start_line(out, directory, name, "xattr");
        (void)fprintf(out, "%s ", specimen->xattrs[i].name);
        print_bytes(out, specimen->xattrs[i].value, specimen->xattrs[i].length);
    }
}

void expect_decoded_specimens(const char *options)
{
    FILE *out = fopen("written", "w");
    cr_assert(out);
    for (unsigned i = 0; i < specimen_count(); i++) {
        const struct specimen specimen = specimen_at(i);
        print_specimen(out, &specimen, specimen.directory, specimen.name);
        if (specimen.second_name)
            print_specimen(out, &specimen, "", specimen.second_name);
    }
    cr_assert_eq(fclose(out), 0);
    must_print("",
               "\"$TEPHRA_BUILD/tests/decode\" %s dump >decoded; sort -o decoded decoded; "
               "sed 1d written | sort | diff - decoded | cut -c 1-200",
               options);
}
