#include "tools/ctl/key/unlocked.h"

#include <errno.h>
#include <string.h>

#include "hal/error.h"
#include "tools/common/keys/secret.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"

static void complain_of_daemon(const struct target *target, const struct loaded_key *key, int result)
{
    struct tephra_error error = {""};
    if (result == -ENOTTY)
        error_describe(&error, "its daemon knows nothing of keys, so the volume is not encrypted");
    else if (result == -ENOKEY)
        error_describe(&error, "the volume is not encrypted, and has no key");
    else if (result == -EKEYREJECTED)
        (void)key_explain(key, fail(&error, result, "the key is wrong"), &error);
    else if (result == -EKEYREVOKED)
        (void)key_explain(key, fail(&error, result, "no user's key opens the volume"), &error);
    else if (result == -EROFS)
        error_describe(&error, "the mount is read-only; to change its key, remount it read-write");
    if (*error.text)
        complain("%s: %s", target->name, error.text);
    else
        target_complain(target, result);
}

static int ask_daemon(struct unlocked *unlocked, unsigned request, const struct loaded_key *key)
{
    struct control_key *secrets = unlocked->secrets;
    secrets->kind = key->kind;
    secrets->passes = key->source.passes;
    secrets->memory_kib = key->source.memory_kib;
    secrets->length = (uint32_t)key->length;
    memcpy(secrets->bytes, key->bytes, key->length);
    const int result = target_ask(&unlocked->target, request, secrets);
    explicit_bzero(secrets->bytes, sizeof secrets->bytes);
    return result;
}

static int prove_to_daemon(struct unlocked *unlocked, const struct key_source *source)
{
    struct loaded_key key;
    int result = key_load_or_complain(&key, source);
    if (result == 0 && (result = ask_daemon(unlocked, CONTROL_KEY_EXPORT, &key)) < 0)
        complain_of_daemon(&unlocked->target, &key, result);
    key_wipe(&key);
    return result;
}

int unlocked_open(struct unlocked *unlocked, const char *name, bool read_only,
                  const struct key_source *source)
{
    struct target *target = &unlocked->target;
    int result = target_open(target, name, read_only, source);
    if (result < 0)
        return result;
    unlocked->secrets = must_have(secret_allocate(sizeof *unlocked->secrets));
    if (target_is_mount(target))
        result = prove_to_daemon(unlocked, source);
    if (result < 0)
        (void)unlocked_close(unlocked);
    return result;
}

int unlocked_change(struct unlocked *unlocked, const struct loaded_key *fresh)
{
    const struct target *target = &unlocked->target;
    struct tephra_key room;
    struct tephra_error error = {""};
    const int result = target_is_mount(target)
                           ? ask_daemon(unlocked, CONTROL_KEY_CHANGE, fresh)
                           : tephra_key_change(target->volume.fs, key_for_library(fresh, &room), &error);
    if (result == -ENOTEMPTY)
        complain("%s: the new key is in force, but the old one is NOT gone: " OLD_COPY_WORDS " under it",
                 target->name);
    else if (result < 0 && *error.text)
        complain_of_device(target->name, &error);
    else if (result < 0)
        complain_of_daemon(target, fresh, result);
    if (result < 0 && result != -ENOTEMPTY && result != -EROFS)
        complain("%s: either key may now be the one that opens it, so keep both", target->name);
    return result;
}

int unlocked_close(struct unlocked *unlocked)
{
    secret_free(unlocked->secrets, sizeof *unlocked->secrets);
    return target_close(&unlocked->target);
}
