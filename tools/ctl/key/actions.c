#include "tools/ctl/key/actions.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/common/contents/neighbour.h"
#include "tools/common/keys/exported.h"
#include "tools/common/keys/locked.h"
#include "tools/common/keys/secret.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/ctl/field/source.h"
#include "tools/ctl/key/unlocked.h"

/* An image takes the whole device at its first write, and a twin's anchors there would pass for old copies.
 */
static bool is_clear_of_neighbours(const char *name)
{
    struct tephra_flash *flash;
    if (open_device(name, true, &flash) < 0)
        return false;
    struct tephra_info info;
    uint64_t neighbour = 0;
    if (locked_info(flash, false, &info) == 0 && info.unopened) {
        info.block_count = 1; /* It may have been made for a larger part than it has. */
        (void)neighbour_find(flash, &info, &neighbour);
    }
    tephra_device_close(flash);
    if (neighbour)
        complain("%s: another volume starts %" PRIu64 " bytes into the device; stop short of it with ,size=",
                 name, neighbour);
    return neighbour == 0;
}

int key_change(const char *target_name, const struct key_source *old, const struct key_source *fresh)
{
    struct unlocked unlocked;
    if ((!names_a_mount(target_name) && !is_clear_of_neighbours(target_name)) ||
        unlocked_open(&unlocked, target_name, false, old) < 0)
        return EXIT_FAILURE;
    struct loaded_key key;
    int result = key_load_or_complain(&key, fresh);
    if (result == 0)
        result = unlocked_change(&unlocked, &key);
    key_wipe(&key);
    const int closed = unlocked_close(&unlocked);
    if (result == 0 && closed < 0)
        complain("%s: the key was changed before that, so only the new key opens the volume", target_name);
    else if (result == 0)
        puts("The new key opens the volume; no other does, except an exported one");
    return result < 0 || closed < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int save(const char *path, const uint8_t key[TEPHRA_KEY_SIZE])
{
    const int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (file < 0)
        return -errno;
    int result = exported_write(file, key);
    if (result == 0 && fsync(file) < 0)
        result = -errno;
    (void)close(file);
    if (result < 0)
        (void)unlink(path);
    return result;
}

static int deliver(const uint8_t key[TEPHRA_KEY_SIZE], const char *path)
{
    const bool prints = strcmp(path, "-") == 0;
    const int result = prints ? exported_write(STDOUT_FILENO, key) : save(path, key);
    if (result == -EEXIST)
        complain("%s: it exists, and a key is never written over a file", path);
    else if (result < 0)
        complain("%s: %s", prints ? "standard output" : path, strerror(-result));
    return result;
}

/* A damaged volume gives its key too, which may be wanted before a repair. */
static int export_from_device(const char *name, const struct key_source *user, const char *path)
{
    struct source source;
    if (source_open(&source, name, &(struct source_options){.key = *user}) < 0)
        return EXIT_FAILURE;
    uint8_t *key = must_have(secret_allocate(TEPHRA_KEY_SIZE));
    int result = tephra_key_export(source.fs, key);
    if (result < 0)
        complain("%s: the volume is not encrypted, and has no key", name);
    else
        result = deliver(key, path);
    secret_free(key, TEPHRA_KEY_SIZE);
    (void)source_close(&source, EXIT_SUCCESS);
    return result < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

int key_export(const char *target_name, const struct key_source *source, const char *path)
{
    if (!names_a_mount(target_name))
        return export_from_device(target_name, source, path);
    struct unlocked unlocked;
    if (unlocked_open(&unlocked, target_name, true, source) < 0)
        return EXIT_FAILURE;
    const int result = deliver(unlocked.secrets->volume_key, path);
    return unlocked_close(&unlocked) < 0 || result < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

static bool is_confirmed(const char *name)
{
    if (!isatty(STDIN_FILENO)) {
        complain("%s: erasing its key loses every file; --force does it", name);
        return false;
    }
    complain("%s: erasing its key loses every file. Type 'erase' to go on.", name);
    char answer[16];
    if (fgets(answer, sizeof answer, stdin) && strcmp(answer, "erase\n") == 0)
        return true;
    complain("%s: the key is kept", name);
    return false;
}

static bool opens_with(const char *name, const struct key_source *source)
{
    struct unlocked unlocked;
    return unlocked_open(&unlocked, name, true, source) == 0 && unlocked_close(&unlocked) == 0;
}

static int erase(struct tephra_flash *flash, const char *name)
{
    const struct tephra_host host = program_host();
    struct tephra_error error = {""};
    const int result = tephra_key_erase(flash, &host, &error);
    if (result == -ENOTEMPTY)
        return failure("%s: the key is NOT gone: " OLD_COPY_WORDS "; to be sure, destroy the chip", name);
    if (result < 0) {
        contents_explain(flash, result, &error);
        complain_of_device(name, &error);
        return EXIT_FAILURE;
    }
    puts("The key is erased; only an exported one can still read the volume");
    return EXIT_SUCCESS;
}

int key_erase(const char *device_name, const struct key_source *source, bool force)
{
    if (names_a_mount(device_name))
        return failure("%s: the key of a mounted volume cannot be erased; unmount it, and name its device",
                       device_name);
    struct tephra_flash *flash;
    if ((source->place != KEY_NOWHERE && !opens_with(device_name, source)) ||
        open_device_to_check(device_name, false, &flash, &(struct contents){0}) < 0)
        return EXIT_FAILURE;
    const int status = force || is_confirmed(device_name) ? erase(flash, device_name) : EXIT_FAILURE;
    tephra_device_close(flash);
    return status;
}
