/* fill DEVICE AGE unmount|cut|flags|wide|snapshots [KEY]: writes the specimens to an empty volume, in one
 * mount for each codec. KEY is an encrypted volume's key itself, since those of the kept ones are no secret.
 *
 * Among them it makes AGE overwrites of a file that it then deletes. `cut` needs an emulated chip, and leaves
 * it with two orphans, a log to replay and a torn frame. `flags` sets those of flagged.h in a last mount.
 * `wide` uses the chip's queue, and cuts an overwrite of a specimen that is ahead of its commit.
 * `snapshots` leaves an update that has spoilt the specimens, and has used its one try. */
#include "hal/device.h"
#include "hal/sim/emulator/faults.h"
#include "tests/format/flagged.h"
#include "tests/format/specimens.h"
#include "tests/support/dice.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { CHUNK = 3000, CHUNKS = 200, CRUMBS = 200, FILES_PER_SYNC = 8, STREAK_WRITES = 3 };

static bool goes_wide;
static const char *secret;

#define must(call) must_succeed(#call, call)

static void must_succeed(const char *call, int64_t result)
{
    if (result >= 0)
        return;
    (void)fprintf(stderr, "fill: %s: %s\n", call, strerror((int)-result));
    exit(EXIT_FAILURE);
}

static struct tephra *mount_on(struct tephra_flash *flash, struct tephra_host host,
                               enum tephra_compression compression)
{
    struct tephra *fs = NULL;
    const struct tephra_mount_request request = {sizeof request, .options.compression = compression};
    const struct tephra_key key = {sizeof key, TEPHRA_KEY_SECRET, tephra_system_cipher(),
                                   .secret = {secret, secret ? strlen(secret) : 0}};
    host.random = secret ? tephra_system_host().random : NULL;
    must(tephra_mount_keyed(flash, &host, &request, secret ? &key : NULL, &fs, NULL));
    return fs;
}

static struct tephra *mount_with(struct tephra_flash *flash, enum tephra_compression compression)
{
    struct tephra *fs = mount_on(flash, (struct tephra_host){0}, compression);
    must(tephra_use_queue(fs, goes_wide ? tephra_device_queue(flash) : NULL, 0));
    return fs;
}

static tephra_ino find(struct tephra *fs, const char *directory, const char *name)
{
    struct tephra_stat stat;
    must(tephra_resolve(fs, directory, &stat));
    if (name[0] != '\0')
        must(tephra_lookup(fs, stat.ino, name, &stat));
    return stat.ino;
}

static void put(struct tephra *fs, const struct specimen *specimen)
{
    const struct tephra_new_file file = {.mode = specimen->stat.mode,
                                         .device_major = specimen->stat.device_major,
                                         .device_minor = specimen->stat.device_minor,
                                         .target = specimen->target};
    if (specimen->name[0] != '\0')
        must(tephra_create(fs, find(fs, specimen->directory, ""), specimen->name, &file, NULL));
    const tephra_ino ino = find(fs, specimen->directory, specimen->name);
    if (specimen->second_name)
        must(tephra_link(fs, ino, TEPHRA_ROOT, specimen->second_name, NULL));
    for (unsigned i = 0; i < SPECIMEN_RUNS && specimen->runs[i].length > 0; i++) {
        uint8_t data[SPECIMEN_SIZE_MAX];
        specimen_data(specimen, &specimen->runs[i], data);
        must(tephra_write(fs, ino, specimen->runs[i].offset, data, specimen->runs[i].length));
    }
    for (unsigned i = 0; i < SPECIMEN_XATTRS && specimen->xattrs[i].name; i++) {
        const struct specimen_xattr *xattr = &specimen->xattrs[i];
        must(tephra_setxattr(fs, ino, xattr->name, xattr->value, xattr->length, 0));
    }
}

static void put_those_for(struct tephra *fs, enum tephra_compression compression)
{
    for (unsigned i = 0; i < specimen_count(); i++) {
        const struct specimen specimen = specimen_at(i);
        if (specimen.compression == compression)
            put(fs, &specimen);
    }
}

static tephra_ino make_file(struct tephra *fs, const char *name)
{
    struct tephra_stat stat;
    must(tephra_create(fs, TEPHRA_ROOT, name, &(struct tephra_new_file){.mode = S_IFREG}, &stat));
    return stat.ino;
}

/* A simple pattern, so that what it leaves on the chip packs well. */
static void write_filler(struct tephra *fs, tephra_ino ino, uint64_t offset, size_t length)
{
    uint8_t data[SPECIMEN_SIZE_MAX];
    for (size_t i = 0; i < length; i++)
        data[i] = (uint8_t)i;
    must(tephra_write(fs, ino, offset, data, length));
}

static void age(struct tephra_flash *flash, unsigned long overwrites)
{
    struct tephra *fs = mount_with(flash, TEPHRA_COMPRESS_NONE);
    const tephra_ino ino = make_file(fs, "ballast");
    struct dice dice = {0};
    for (unsigned long i = 0; i < overwrites; i++)
        write_filler(fs, ino, (uint64_t)dice_below(&dice, CHUNKS) * CHUNK, CHUNK);
    must(tephra_unlink(fs, TEPHRA_ROOT, "ballast"));
    must(tephra_unmount(fs));
}

static void set_attributes(struct tephra *fs, const struct specimen *specimen)
{
    const unsigned which = TEPHRA_SET_MODE | TEPHRA_SET_UID | TEPHRA_SET_GID | TEPHRA_SET_ATIME |
                           TEPHRA_SET_MTIME | TEPHRA_SET_CTIME |
                           (S_ISREG(specimen->stat.mode) ? TEPHRA_SET_SIZE : 0);
    must(tephra_setattr(fs, find(fs, specimen->directory, specimen->name), which, &specimen->stat, NULL));
}

/* Leaves a file that is held and has no name, and one cut down by more extents than a transaction deletes. */
static void finish_with_orphans(struct tephra *fs)
{
    const tephra_ino held = make_file(fs, "held");
    write_filler(fs, held, 0, CHUNK);
    must(tephra_hold(fs, held));
    must(tephra_unlink(fs, TEPHRA_ROOT, "held"));
    struct specimen shrunk = specimen_at(0);
    for (unsigned i = 0; i < specimen_count(); i++) {
        const struct specimen specimen = specimen_at(i);
        set_attributes(fs, &specimen);
        if (strcmp(specimen.name, "shrunk") == 0)
            shrunk = specimen;
        if (i % FILES_PER_SYNC == 0)
            must(tephra_sync(fs));
    }
    for (uint64_t i = 1; i <= CRUMBS; i++)
        write_filler(fs, find(fs, "", shrunk.name), i * CHUNK, 1);
    set_attributes(fs, &shrunk);
}

/* The chip ends the process. */
static void cut_during_a_write(struct tephra *fs, struct chip *chip)
{
    must(tephra_sync(fs));
    must(chip_inject(chip, "ruin=none", NULL));
    chip_arm_cut(chip, 0, CHIP_TEAR_NOISE);
    write_filler(fs, make_file(fs, "torn"), 0, SPECIMEN_SIZE_MAX);
    must(tephra_sync(fs));
}

/* A file with no name takes the streak's first frames, which go to the log. */
static void cut_during_a_wide_write(struct tephra *fs, struct chip *chip)
{
    struct tephra_stat stat;
    must(tephra_create(fs, TEPHRA_ROOT, NULL, &(struct tephra_new_file){.mode = S_IFREG}, &stat));
    must(tephra_sync(fs));
    for (uint64_t i = 0; i < STREAK_WRITES; i++)
        write_filler(fs, stat.ino, i * SPECIMEN_SIZE_MAX, SPECIMEN_SIZE_MAX);
    write_filler(fs, find(fs, "", "zlib"), 0, SPECIMEN_SIZE_MAX);
    chip_arm_cut(chip, 0, CHIP_TEAR_NOISE);
    chip_cut_power(chip);
}

static struct tephra_time read_clock(void *now)
{
    return *(const struct tephra_time *)now;
}

/* A flag forbids setting the ctime again, so the clock shows the one that each file is to keep. */
static void set_flags(struct tephra_flash *flash)
{
    struct tephra_time now = {0};
    struct tephra *fs =
        mount_on(flash, (struct tephra_host){.context = &now, .now = read_clock}, TEPHRA_COMPRESS_DEFAULT);
    for (unsigned i = 0; i < specimen_count(); i++) {
        const struct specimen specimen = specimen_at(i);
        now = specimen.stat.ctime;
        must(tephra_setflags(fs, find(fs, specimen.directory, specimen.name), specimen_flags(i)));
    }
    must(tephra_unmount(fs));
}

static void spoil(struct tephra *fs)
{
    write_filler(fs, find(fs, "", "zlib"), 0, SPECIMEN_SIZE_MAX);
    must(tephra_setattr(fs, find(fs, "", "shrunk"), TEPHRA_SET_SIZE, NULL, NULL));
    must(tephra_rename(fs, TEPHRA_ROOT, "zlib", TEPHRA_ROOT, "zstd", TEPHRA_RENAME_REPLACE));
}

/* The last rollback is left unpruned, with the record of the snapshot that it has deleted. */
static void take_snapshots(struct tephra_flash *flash)
{
    struct tephra *fs = mount_with(flash, TEPHRA_COMPRESS_NONE);
    must(tephra_snapshot_create(fs, "specimens"));
    must(tephra_update_begin(fs));
    spoil(fs);
    must(tephra_snapshot_create(fs, "spoilt"));
    write_filler(fs, make_file(fs, "undone"), 0, CHUNK);
    must(tephra_snapshot_create(fs, "undone"));
    must(tephra_update_commit(fs, 1));
    must(tephra_snapshot_rollback(fs, "spoilt", TEPHRA_ROLLBACK_FORCE));
    must(tephra_unmount(fs));
    must(tephra_unmount(mount_with(flash, TEPHRA_COMPRESS_NONE)));
}

int main(int count, char **arguments)
{
    struct tephra_flash *flash = NULL;
    struct tephra_error error = {"usage: fill DEVICE AGE unmount|cut|flags|wide|snapshots [KEY]"};
    const struct tephra_device_options options = {.recognise = tephra_geometry_of};
    if (count < 4 || count > 5 || tephra_device_open(arguments[1], &options, &flash, &error) < 0) {
        (void)fprintf(stderr, "%s\n", error.text);
        return EXIT_FAILURE;
    }
    secret = arguments[4];
    goes_wide = strcmp(arguments[3], "wide") == 0;
    for (enum tephra_compression codec = TEPHRA_COMPRESS_NONE; codec <= TEPHRA_COMPRESS_ZSTD; codec++) {
        struct tephra *fs = mount_with(flash, codec);
        put_those_for(fs, codec);
        must(tephra_unmount(fs));
    }
    age(flash, strtoul(arguments[2], NULL, 0));

    struct tephra *fs = mount_with(flash, TEPHRA_COMPRESS_DEFAULT);
    put_those_for(fs, TEPHRA_COMPRESS_DEFAULT);
    finish_with_orphans(fs);
    if (strcmp(arguments[3], "cut") == 0 && device_chip(flash))
        cut_during_a_write(fs, device_chip(flash));
    if (goes_wide && device_chip(flash))
        cut_during_a_wide_write(fs, device_chip(flash));
    must(tephra_unmount(fs));
    if (strcmp(arguments[3], "flags") == 0)
        set_flags(flash);
    if (strcmp(arguments[3], "snapshots") == 0)
        take_snapshots(flash);
    tephra_device_close(flash);
    return EXIT_SUCCESS;
}
