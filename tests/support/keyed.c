#include "tests/support/keyed.h"

#include "tests/support/fixture.h"
#include "tests/support/test_cipher.h"

#include <errno.h>
#include <string.h>

/* It points into itself. */
struct attempt {
    struct fixture *fixture;
    struct tephra_cipher cipher;
    uint8_t secret[TEPHRA_KEY_SIZE]; /* So long a one is not stretched. */
    struct tephra_key key;
    struct tephra_error error;
    struct tephra_check_options options; /* The caller's. */
};

static void begin(struct attempt *attempt, struct fixture *fixture, uint8_t user)
{
    *attempt = (struct attempt){.fixture = fixture, .cipher = test_cipher(&fixture->host)};
    memset(attempt->secret, 'a' + user, sizeof attempt->secret);
    attempt->key = (struct tephra_key){.size = sizeof attempt->key,
                                       .kind = TEPHRA_KEY_SECRET,
                                       .cipher = &attempt->cipher,
                                       .secret = {attempt->secret, sizeof attempt->secret}};
}

/* Returns whether to try again, with the volume's key. */
static bool falls_back(struct attempt *attempt, int result)
{
    const struct keyring *keys = &attempt->fixture->keys;
    if (result != -EKEYREVOKED || !keys->may_lose_anchors || attempt->key.kind == TEPHRA_KEY_VOLUME)
        return false;
    attempt->key.kind = TEPHRA_KEY_VOLUME;
    memcpy(attempt->secret, keys->volume, sizeof attempt->secret);
    return true;
}

static int end(const struct attempt *attempt, int result, struct tephra_error *error)
{
    if (result < 0)
        test_host_hear(&attempt->fixture->host, attempt->error.text);
    if (result < 0 && error)
        *error = attempt->error;
    return result;
}

static void export_key(struct fixture *fixture, const struct tephra *fs)
{
    require(fixture, tephra_key_export(fs, fixture->keys.volume) == 0, "the volume's key cannot be exported");
}

int keyed_build(struct fixture *fixture, const struct tephra_format_options *options, struct tephra **fs,
                struct tephra_error *error)
{
    if (!fixture->trial.encrypted)
        return tephra_build(fixture->flash, &fixture->host.calls, options, fs, error);
    struct attempt attempt;
    begin(&attempt, fixture, fixture->keys.user);
    const int result =
        tephra_build_keyed(fixture->flash, &fixture->host.calls, options, &attempt.key, fs, &attempt.error);
    if (result == 0)
        export_key(fixture, *fs);
    return end(&attempt, result, error);
}

int keyed_format(struct fixture *fixture, const struct tephra_format_options *options,
                 struct tephra_error *error)
{
    if (!fixture->trial.encrypted)
        return tephra_format(fixture->flash, &fixture->host.calls, options, error);
    struct tephra *fs;
    const int result = keyed_build(fixture, options, &fs, error);
    return result < 0 ? result : tephra_unmount(fs);
}

static int mount_encrypted(struct fixture *fixture, struct tephra_flash *flash,
                           const struct tephra_mount_request *request, struct tephra **fs,
                           struct tephra_error *error)
{
    struct attempt attempt;
    int result;
    begin(&attempt, fixture, fixture->keys.user);
    do
        result = tephra_mount_keyed(flash, &fixture->host.calls, request, &attempt.key, fs, &attempt.error);
    while (falls_back(&attempt, result));
    if (result == 0)
        export_key(fixture, *fs);
    return end(&attempt, result, error);
}

int keyed_mount_as(struct fixture *fixture, const struct tephra_mount_request *request, struct tephra **fs,
                   struct tephra_error *error)
{
    if (!fixture->trial.encrypted)
        return tephra_mount_as(fixture->flash, &fixture->host.calls, request, fs, error);
    return mount_encrypted(fixture, fixture->flash, request, fs, error);
}

int keyed_mount(struct fixture *fixture, struct tephra_flash *flash,
                const struct tephra_mount_options *options, struct tephra **fs, struct tephra_error *error)
{
    if (!fixture->trial.encrypted)
        return tephra_mount(flash, &fixture->host.calls, options, fs, error);
    struct tephra_mount_request request = {.size = sizeof request};
    if (options)
        request.options = *options;
    return mount_encrypted(fixture, flash, &request, fs, error);
}

static void hear_problem(void *context, const struct tephra_problem *problem)
{
    const struct attempt *attempt = context;
    test_host_hear(&attempt->fixture->host, problem->text);
    if (attempt->options.report)
        attempt->options.report(attempt->options.context, problem);
}

int keyed_check(struct fixture *fixture, struct tephra_flash *flash,
                const struct tephra_check_options *options, struct tephra_check_totals *totals,
                struct tephra_error *error)
{
    if (!fixture->trial.encrypted)
        return tephra_check(flash, &fixture->host.calls, options, totals, error);
    struct attempt attempt;
    int result;
    begin(&attempt, fixture, fixture->keys.user);
    if (options)
        attempt.options = *options;
    const struct tephra_check_options overheard = {.repair = attempt.options.repair,
                                                   .rebuild = attempt.options.rebuild,
                                                   .context = &attempt,
                                                   .report = hear_problem};
    do
        result =
            tephra_check_keyed(flash, &fixture->host.calls, &overheard, &attempt.key, totals, &attempt.error);
    while (falls_back(&attempt, result));
    return end(&attempt, result, error);
}

int keyed_change(struct fixture *fixture, uint8_t user, struct tephra_error *error)
{
    struct attempt attempt;
    begin(&attempt, fixture, user);
    return end(&attempt, tephra_key_change(fixture->fs, &attempt.key, &attempt.error), error);
}
