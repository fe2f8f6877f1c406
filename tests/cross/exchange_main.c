/* Writes or checks a known directory through the public API, so that two CPUs can trade volumes. Its values
 * are those that a narrow or a byte-swapped integer would spoil.
 *
 *   exchange build EMPTY_FILE NAME    makes an uncompressed image
 *   exchange write|check DEVICE NAME
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "fs/tephra.h"

#define require(condition) ((condition) ? (void)0 : give_up(__LINE__, #condition))

#define FAR_OFFSET (UINT64_C(1) << 40)

enum { FILE_COUNT = 300, LARGE_SIZE = 150000, SMALL_STEP = 7, LARGE_EVERY = 100 };

static const struct tephra_stat attributes = {.uid = 0x89ABCDEF,
                                              .gid = 0x01020304,
                                              .atime = {-(INT64_C(1) << 33), 1},
                                              .mtime = {INT64_C(1) << 34, 999999999}};
static const struct tephra_new_file device_file = {
    .mode = S_IFCHR | 0600, .device_major = 0xABC, .device_minor = 0xFEDCB};

_Noreturn static void give_up(int line, const char *condition)
{
    (void)fprintf(stderr, "exchange: line %d: not true: %s\n", line, condition);
    exit(EXIT_FAILURE);
}

struct sample {
    char name[16];
    uint64_t offset;
    size_t length;
    uint8_t data[LARGE_SIZE];
};

/* Noise, then bytes that compress. */
static void make_sample(uint32_t number, struct sample *sample)
{
    (void)snprintf(sample->name, sizeof sample->name, "file-%u", (unsigned)number);
    sample->offset = number % 2 ? FAR_OFFSET : 0;
    sample->length = number % LARGE_EVERY ? number * SMALL_STEP : LARGE_SIZE;
    for (uint32_t i = 0, noise = number; i < sample->length; i++) {
        noise = noise * 1664525 + 1013904223;
        sample->data[i] = (uint8_t)(i < sample->length / 2 ? noise >> 24 : i / SMALL_STEP);
    }
}

static void write_sample(struct tephra *fs, tephra_ino directory, const struct sample *sample)
{
    const unsigned which = TEPHRA_SET_UID | TEPHRA_SET_GID | TEPHRA_SET_ATIME | TEPHRA_SET_MTIME;
    const struct tephra_new_file regular = {.mode = S_IFREG | 0640};
    struct tephra_stat file;
    require(tephra_create(fs, directory, sample->name, &regular, &file) == 0);
    require(tephra_write(fs, file.ino, sample->offset, sample->data, sample->length) ==
            (int64_t)sample->length);
    require(tephra_setxattr(fs, file.ino, "user.name", sample->name, strlen(sample->name), 0) == 0);
    require(tephra_setattr(fs, file.ino, which, &attributes, NULL) == 0);
}

static void check_sample(struct tephra *fs, tephra_ino directory, const struct sample *sample)
{
    struct sample found = {0};
    struct tephra_stat file;
    require(tephra_lookup(fs, directory, sample->name, &file) == 0);
    require(file.mode == (S_IFREG | 0640) && file.size == sample->offset + sample->length);
    require(file.uid == attributes.uid && file.gid == attributes.gid);
    require(file.atime.seconds == attributes.atime.seconds && file.mtime.seconds == attributes.mtime.seconds);
    require(file.mtime.nanoseconds == attributes.mtime.nanoseconds);
    require(tephra_read(fs, file.ino, sample->offset, found.data, sizeof found.data) ==
            (int64_t)sample->length);
    require(memcmp(found.data, sample->data, sample->length) == 0);
    require(tephra_getxattr(fs, file.ino, "user.name", found.name, sizeof found.name - 1) > 0);
    require(strcmp(found.name, sample->name) == 0);
}

static void for_each_sample(struct tephra *fs, tephra_ino directory,
                            void (*use)(struct tephra *, tephra_ino, const struct sample *))
{
    struct sample sample;
    for (uint32_t number = 0; number < FILE_COUNT; number++) {
        make_sample(number, &sample);
        use(fs, directory, &sample);
    }
}

static void write_directory(struct tephra *fs, const char *name)
{
    struct tephra_stat directory;
    require(tephra_create(fs, TEPHRA_ROOT, name, &(struct tephra_new_file){.mode = S_IFDIR}, &directory) ==
            0);
    require(tephra_create(fs, directory.ino, "device", &device_file, NULL) == 0);
    for_each_sample(fs, directory.ino, write_sample);
}

static void check_directory(struct tephra *fs, const char *name)
{
    struct tephra_stat directory, device;
    require(tephra_lookup(fs, TEPHRA_ROOT, name, &directory) == 0);
    require(tephra_lookup(fs, directory.ino, "device", &device) == 0);
    require(device.device_major == device_file.device_major &&
            device.device_minor == device_file.device_minor);
    for_each_sample(fs, directory.ino, check_sample);
    require(tephra_verify(fs, NULL) == 0);
}

int main(int argc, char **argv)
{
    static const struct tephra_geometry nand = {
        .type = TEPHRA_NAND, .page_size = 2048, .block_size = 128 << 10, .block_count = 1024};
    static const uint8_t uuid[16] = {1, 2, 3};
    require(argc == 4);
    const bool builds = strcmp(argv[1], "build") == 0, checks = strcmp(argv[1], "check") == 0;

    const struct tephra_device_options device = {
        .read_only = checks, .image_geometry = builds ? &nand : NULL, .recognise = tephra_geometry_of};
    const struct tephra_format_options format = {
        .uuid = uuid, .compression = TEPHRA_COMPRESS_NONE, .image = true};
    const struct tephra_mount_options mount = {.read_only = checks};
    struct tephra_host host = tephra_system_host();
    host.now = NULL;
    struct tephra_flash *flash;
    struct tephra *fs;
    struct tephra_error error;
    if (tephra_device_open(argv[2], &device, &flash, &error) < 0 ||
        (builds ? tephra_build(flash, &host, &format, &fs, &error)
                : tephra_mount(flash, &host, &mount, &fs, &error)) < 0)
        give_up(__LINE__, error.text);

    (checks ? check_directory : write_directory)(fs, argv[3]);
    require(tephra_unmount(fs) == 0);
    tephra_device_close(flash);
    return EXIT_SUCCESS;
}
