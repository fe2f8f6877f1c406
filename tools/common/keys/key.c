#include "tools/common/keys/key.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/keyctl.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "fs/base/config.h"
#include "hal/error.h"
#include "tools/common/keys/exported.h"
#include "tools/common/keys/passphrase.h"
#include "tools/common/keys/secret.h"
#include "tools/common/program.h"

/* One byte more shows that a key is too long. */
enum { ROOM = KEY_MOST_BYTES + 1 };

/* These return the key's length, or a negative errno value. */
static ssize_t read_all(int file, uint8_t *bytes)
{
    size_t length = 0;
    for (ssize_t count = 1; count != 0 && length<ROOM; length += count> 0 ? (size_t)count : 0) {
        count = read(file, bytes + length, ROOM - length);
        if (count < 0 && errno != EINTR)
            return -errno;
    }
    return (ssize_t)length;
}

static ssize_t read_file(const struct key_source *source, uint8_t *bytes, struct tephra_error *error)
{
    const bool is_input = key_source_drains_input(source);
    if (is_input && isatty(STDIN_FILENO))
        return fail(error, -EINVAL, "a terminal would show the key; use %sask-passphrase",
                    source->is_mount_option ? "-o " : "--");
    const int file = is_input ? STDIN_FILENO : open(source->name, O_RDONLY | O_NOCTTY | O_CLOEXEC);
    const ssize_t length = file < 0 ? -errno : read_all(file, bytes);
    if (file >= 0 && !is_input)
        (void)close(file);
    return length < 0 ? fail(error, length, "key file %s: %s", source->name, strerror((int)-length)) : length;
}

/* With no fourth argument, request_key only searches the caller's keyrings. */
static ssize_t read_keyring(const char *name, uint8_t *bytes, struct tephra_error *error)
{
    const long serial = syscall(SYS_request_key, "user", name, NULL, 0);
    const long length = serial < 0 ? -1 : syscall(SYS_keyctl, KEYCTL_READ, serial, bytes, (size_t)ROOM);
    const int cause = errno;
    if (length < 0 && cause == ENOKEY)
        return fail(error, -ENOENT, "the keyring has no key '%s' of type user", name);
    return length < 0 ? fail(error, -cause, "the keyring's key '%s': %s", name, strerror(cause)) : length;
}

static bool is_typed_again(const uint8_t *bytes, size_t length)
{
    uint8_t *again = secret_allocate(ROOM);
    const bool is_same = again && passphrase_read("The same again: ", again, ROOM) == (ssize_t)length &&
                         memcmp(bytes, again, length) == 0;
    secret_free(again, ROOM);
    return is_same;
}

static ssize_t read_passphrase(bool is_new, uint8_t *bytes, struct tephra_error *error)
{
    const ssize_t length = passphrase_read(is_new ? "New passphrase: " : "Passphrase: ", bytes, ROOM);
    if (length < 0)
        return fail(error, length, "cannot read the key's passphrase: %s", strerror((int)-length));
    if (length > 0 && is_new && isatty(STDIN_FILENO) && !is_typed_again(bytes, (size_t)length))
        return fail(error, -EINVAL, "the two passphrases for the new key differ");
    return length;
}

static int classify(struct loaded_key *key, struct tephra_error *error)
{
    const struct key_source *source = &key->source;
    if (key->length == 0)
        return fail(error, -EINVAL, "the %skey is empty", source->is_new ? "new " : "");
    if (key->length > KEY_MOST_BYTES)
        return fail(error, -EFBIG, "a key has at most %d bytes, and 32 random ones are enough",
                    KEY_MOST_BYTES);
    const int is_exported = exported_decode(key->bytes, key->length);
    if (is_exported < 0)
        return fail(error, -EINVAL, "the key begins as an exported one, but 64 hex digits do not follow");
    if (is_exported && source->is_new)
        return fail(error, -EINVAL, "an exported key opens its own volume, and cannot be a new key");
    const bool is_stretched = source->place == KEY_ASKED_FOR || source->passes || source->memory_kib;
    key->kind = is_exported ? TEPHRA_KEY_VOLUME : is_stretched ? TEPHRA_KEY_PASSPHRASE : TEPHRA_KEY_SECRET;
    key->length = is_exported ? TEPHRA_KEY_SIZE : key->length;
    return 0;
}

static int fetch(struct loaded_key *key, struct tephra_error *error)
{
    const struct key_source *source = &key->source;
    const ssize_t length = source->place == KEY_IN_FILE ? read_file(source, key->bytes, error)
                           : source->place == KEY_IN_KEYRING
                               ? read_keyring(source->name, key->bytes, error)
                               : read_passphrase(source->is_new, key->bytes, error);
    if (length < 0)
        return (int)length;
    key->length = (size_t)length;
    return classify(key, error);
}

int key_load(struct loaded_key *key, const struct key_source *source, struct tephra_error *error)
{
    *key = (struct loaded_key){0};
    if (source)
        key->source = *source;
    if (key->source.place == KEY_NOWHERE)
        return 0;
    if (!WITH_ENCRYPTION)
        return fail(error, -EOPNOTSUPP, ENCRYPTION_LEFT_OUT);
    key->bytes = secret_allocate(ROOM);
    const int result = key->bytes ? fetch(key, error) : fail(error, -ENOMEM, "no memory for the key");
    if (result < 0)
        key_wipe(key);
    return result;
}

int key_load_or_complain(struct loaded_key *key, const struct key_source *source)
{
    struct tephra_error error = {""};
    const int result = key_load(key, source, &error);
    if (result < 0)
        complain("%s", error.text);
    return result;
}

int key_invent(struct loaded_key *key)
{
    *key = (struct loaded_key){
        .kind = TEPHRA_KEY_SECRET, .bytes = secret_allocate(ROOM), .length = TEPHRA_KEY_SIZE};
    if (!key->bytes)
        return -ENOMEM;
    const struct tephra_host host = tephra_system_host();
    host.random(host.context, key->bytes, key->length);
    return 0;
}

void key_wipe(struct loaded_key *key)
{
    secret_free(key->bytes, ROOM);
    key->bytes = NULL;
    key->length = 0;
}

void key_narrow(struct loaded_key *key, const struct tephra *fs)
{
    if (!key->bytes || tephra_key_export(fs, key->bytes) < 0)
        return;
    explicit_bzero(key->bytes + TEPHRA_KEY_SIZE, ROOM - TEPHRA_KEY_SIZE);
    key->kind = TEPHRA_KEY_VOLUME;
    key->length = TEPHRA_KEY_SIZE;
}

const struct tephra_key *key_for_library(const struct loaded_key *key, struct tephra_key *room)
{
    if (!WITH_ENCRYPTION || !key || (!key->bytes && !key->source.is_optional))
        return NULL;
    *room = (struct tephra_key){.size = sizeof *room, .kind = TEPHRA_KEY_NONE};
    if (key->bytes)
        *room = (struct tephra_key){.size = sizeof *room,
                                    .kind = key->kind,
                                    .cipher = tephra_system_cipher(),
                                    .secret = {key->bytes, key->length},
                                    .passes = key->source.passes,
                                    .memory_kib = key->source.memory_kib};
    return room;
}

/* What `echo` adds to a file is the likeliest reason for a key to be right and yet refused. */
static const char *advice_on(const struct loaded_key *key, int result)
{
    const bool is_users = key && key->bytes && key->kind != TEPHRA_KEY_VOLUME;
    if (result == -ENOKEY)
        return key && key->source.is_mount_option ? "give -o key-file=FILE, ask-passphrase or keyring=NAME"
                                                  : "give --key-file, --ask-passphrase or --keyring";
    if (result == -EKEYREJECTED && is_users && key->bytes[key->length - 1] == '\n')
        return "the newline at the end of this key counts as part of it";
    return result == -EKEYREVOKED ? "give the file that 'tephractl key export' made as the key" : NULL;
}

int key_explain(const struct loaded_key *key, int result, struct tephra_error *error)
{
    const char *advice = error ? advice_on(key, result) : NULL;
    if (advice) {
        const struct tephra_error cause = *error;
        error_describe(error, "%s; %s", cause.text, advice);
    }
    return result;
}

int key_mount(struct tephra_flash *flash, const struct tephra_host *host,
              const struct tephra_mount_request *request, const struct loaded_key *key, struct tephra **fs,
              struct tephra_error *error)
{
    struct tephra_key room;
    return key_explain(key, tephra_mount_keyed(flash, host, request, key_for_library(key, &room), fs, error),
                       error);
}

int key_check(struct tephra_flash *flash, const struct tephra_host *host,
              const struct tephra_check_options *options, const struct loaded_key *key,
              struct tephra_check_totals *totals, struct tephra_error *error)
{
    struct tephra_key room;
    return key_explain(
        key, tephra_check_keyed(flash, host, options, key_for_library(key, &room), totals, error), error);
}
