#include "src/key_control.h"

#include <errno.h>
#include <string.h>

#include "src/write_state.h"
#include "tools/common/control.h"
#include "tools/common/keys/secret.h"

/* The second mount reads next to nothing. */
enum { PROOF_CACHE_SIZE = 64 * 1024 };

struct secrets {
    struct control_key given;
    uint8_t own_key[TEPHRA_KEY_SIZE];
};

static struct loaded_key given_key(struct control_key *given)
{
    return (struct loaded_key){.source = {.passes = given->passes, .memory_kib = given->memory_kib},
                               .kind = (enum tephra_key_kind)given->kind,
                               .bytes = given->bytes,
                               .length = given->length};
}

/* In the same time wherever they differ. */
static bool are_equal(const uint8_t left[TEPHRA_KEY_SIZE], const uint8_t right[TEPHRA_KEY_SIZE])
{
    volatile uint8_t difference = 0;
    for (size_t i = 0; i < TEPHRA_KEY_SIZE; i++)
        difference |= left[i] ^ right[i];
    return difference == 0;
}

/* The daemon has forgotten the user's key, so one is right if it opens a second mount, which only reads. */
static int unwrap(const struct mount *mount, struct control_key *given)
{
    const struct tephra_mount_request request = {
        .size = sizeof request,
        .options = {.read_only = true, .cache_size = PROOF_CACHE_SIZE},
        .role = TEPHRA_MOUNT_UPKEEP};
    const struct loaded_key key = given_key(given);
    struct tephra *fs;
    int result = tephra_sync(mount->volume.fs);
    if (result < 0)
        return result;
    result = key_mount(mount->volume.flash, &(struct tephra_host){0}, &request, &key, &fs, NULL);
    if (result < 0)
        return result;
    result = tephra_key_export(fs, given->volume_key);
    tephra_abandon(fs);
    return result;
}

static int change(struct mount *mount, struct control_key *given)
{
    write_state_follow_table(mount);
    if (mount->write_state.is_read_only || mount->write_state.is_halted)
        return -EROFS;
    const struct loaded_key key = given_key(given);
    struct tephra_key room;
    struct tephra_error error = {""};
    const int result = tephra_key_change(mount->volume.fs, key_for_library(&key, &room), &error);
    if (result < 0)
        log_message(mount->log, TEPHRA_ERROR, "changing the key: %s", error.text);
    else
        log_message(mount->log, TEPHRA_NOTICE, "the key has been changed");
    return result;
}

static int serve(struct mount *mount, unsigned command, struct secrets *secrets)
{
    struct control_key *given = &secrets->given;
    if (given->length > sizeof given->bytes || given->kind > TEPHRA_KEY_VOLUME)
        return -EINVAL;
    int result = tephra_key_export(mount->volume.fs, secrets->own_key);
    if (result == 0 && command == CONTROL_KEY_EXPORT)
        result = unwrap(mount, given);
    if (result == 0 && !are_equal(given->volume_key, secrets->own_key))
        result = -EKEYREJECTED;
    if (result == 0 && command == CONTROL_KEY_CHANGE)
        result = change(mount, given);
    explicit_bzero(given->bytes, sizeof given->bytes);
    return result;
}

void key_control_serve(fuse_req_t request, unsigned command, bool is_allowed, void *input, size_t input_size)
{
    const bool is_whole = input_size == sizeof(struct control_key);
    struct secrets *secrets = is_allowed && is_whole ? secret_allocate(sizeof *secrets) : NULL;
    if (secrets)
        memcpy(&secrets->given, input, input_size);
    if (input_size)
        explicit_bzero(input, input_size);
    const int refusal = !is_allowed ? -EPERM : is_whole ? -ENOMEM : -ENOTTY;
    const int result = secrets ? serve(mount_of(request), command, secrets) : refusal;
    if (result < 0)
        reply_status(request, result);
    else
        fuse_reply_ioctl(request, 0, &secrets->given,
                         command == CONTROL_KEY_EXPORT ? sizeof secrets->given : 0);
    secret_free(secrets, sizeof *secrets);
}
