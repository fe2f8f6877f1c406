#include "tests/tools/samples.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tests/support/texture.h"
#include "tools/common/volume.h"

void make_noise(const char *path, uint64_t seed, size_t length)
{
    uint8_t *noise = texture_make(TEXTURE_NOISE, seed, length);
    FILE *file = fopen(path, "w");
    cr_assert(file && fwrite(noise, length, 1, file) == 1 && fclose(file) == 0, "cannot write %s", path);
    free(noise);
}

void make_tree(void)
{
    must_run("mkdir -p tree/bin tree/etc/empty tree/var/log");
    make_noise("tree/bin/program", 1, 200000);
    make_noise("tree/var/log/noise", 2, 250001);
    must_run("cd tree\n"
             "seq 30000 >etc/numbers; echo unit-7 >etc/hostname; : >etc/nothing; mkfifo var/pipe\n"
             "ln bin/program bin/alias; ln -s ../etc/hostname bin/link; ln -s /nowhere dangling\n"
             "echo start >var/sparse; truncate -s 3M var/sparse; echo middle >>var/sparse\n"
             "truncate -s 5M var/sparse\n"
             "for name in 'with space' 'caf\303\251' 'cafe\314\201' 'latin\351' $(printf %%0255d 0); do\n"
             "    echo \"$name\" >\"etc/$name\"\n"
             "done\n"
             "chmod 751 bin/program; chmod 2775 var; chmod 1777 var/log; chmod 750 .\n"
             "find . -exec touch -h -d @1500000000.123456789 {} +\n"
             "touch -d @-1000 etc/nothing; touch -d @5000000000 etc/numbers");
}

void must_match(const char *left, const char *right)
{
    must_run("describe() (\n"
             "    cd $1; find . -printf '%%p %%y %%m %%n %%U %%G %%T@ %%l\\n' | sort\n"
             "    find . -type f -exec cksum {} + | sort\n"
             ")\n"
             "describe %s >left.txt; describe %s | diff left.txt -",
             left, right);
}

void must_hold(const char *device, const char *directory)
{
    must_print("", "rm -rf held; tephractl extract %s held", device);
    must_match(directory, "held");
}

void must_have_xattr(const char *device, const char *path, const char *name, const char *hex)
{
    struct volume volume;
    struct tephra_stat stat;
    uint8_t value[TEPHRA_XATTR_MAX];
    cr_assert(volume_open(&volume, device, NULL, &(struct tephra_mount_options){.read_only = true}) == 0);
    cr_assert(tephra_resolve(volume.fs, path, &stat) == 0, "%s is missing", path);
    int size = tephra_getxattr(volume.fs, stat.ino, name, value, sizeof value);
    cr_assert(volume_close(&volume) == 0);
    cr_assert(hex ? size >= 0 : size == -ENODATA, "%s of %s gives %d", name, path, size);

    char found[2 * TEPHRA_XATTR_MAX + 1] = "";
    for (int i = 0; i < size; i++)
        (void)snprintf(found + 2 * (size_t)i, 3, "%02x", value[i]);
    cr_assert_str_eq(found, hex ? hex : "");
}

void write_noise(const char *device, const char *name, uint64_t seed, size_t length)
{
    struct volume volume;
    struct tephra_stat stat;
    uint8_t *noise = texture_make(TEXTURE_NOISE, seed, length);
    const struct tephra_new_file file = {.mode = S_IFREG | 0644};
    cr_assert(volume_open(&volume, device, NULL, &(struct tephra_mount_options){0}) == 0);
    cr_assert_eq(tephra_create(volume.fs, TEPHRA_ROOT, name, &file, &stat), 0);
    cr_assert_eq(tephra_write(volume.fs, stat.ino, 0, noise, length), (int64_t)length);
    cr_assert(volume_close(&volume) == 0);
    free(noise);
}

void sync_files_and_die(const char *device, unsigned count)
{
    struct volume volume;
    const struct tephra_new_file file = {.mode = S_IFREG | 0644};
    cr_assert(volume_open(&volume, device, NULL,
                          &(struct tephra_mount_options){.compression = TEPHRA_COMPRESS_NONE}) == 0);
    for (unsigned i = 0; i < count; i++) {
        char text[32];
        struct tephra_stat stat;
        const int length = snprintf(text, sizeof text, "contents of file %u", i);
        cr_assert_eq(tephra_create(volume.fs, TEPHRA_ROOT, strrchr(text, ' ') + 1, &file, &stat), 0);
        cr_assert_eq(tephra_write(volume.fs, stat.ino, 0, text, (size_t)length), length);
        cr_assert_eq(tephra_sync(volume.fs), 0);
    }
    tephra_abandon(volume.fs);
    tephra_device_close(volume.flash);
}
