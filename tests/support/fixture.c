#include "tests/support/fixture.h"

#include "hal/device.h"
#include "hal/error.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

void trial_print(const struct trial *trial, FILE *stream)
{
    const char *build = getenv("TEPHRA_BUILD");
    fprintf(stream, "%s/tests/torture --trace", build ? build : "build");
    if (trial->past != PAST_NONE)
        fprintf(stream, " --past %s", past_name(trial->past));
    if (trial->mix != MIX_PLAIN)
        fprintf(stream, " --mix %s", mix_name(trial->mix));
    if (trial->encrypted)
        fputs(" --encrypt", stream);
    fprintf(stream, " %s %s %" PRIu64, trial->scenario, trial->chip, trial->seed);
    if (trial->only)
        fprintf(stream, " %" PRIu64, trial->only);
    fputc('\n', stream);
}

void fixture_fail(const struct fixture *fixture, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("FAILED: ", stderr);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fprintf(stderr, "\n  on %s with seed %" PRIu64 "%s\n", fixture->trial.chip, fixture->trial.seed,
            fixture->circumstances);
    if (fixture->chip && chip_violations(fixture->chip))
        fprintf(stderr, "  a rule of the chip was broken: %s\n", chip_last_violation(fixture->chip));
    if (fixture->host.log[0])
        fprintf(stderr, "  the library logged:\n%s", fixture->host.log);
    if (fixture->trial.scenario) {
        fputs("  to repeat it: ", stderr);
        trial_print(&fixture->trial, stderr);
    }
    abort();
}

void fixture_note(struct fixture *fixture, const char *format, ...)
{
    char line[200];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    const size_t used = strlen(fixture->circumstances);
    snprintf(fixture->circumstances + used, sizeof fixture->circumstances - used, "\n  %s", line);
    if (fixture->trial.trace)
        fprintf(stderr, "-------- %s\n", line);
}

static void attach(struct fixture *fixture)
{
    struct tephra_flash *device;
    struct tephra_error error;
    require(fixture, device_attach(fixture->chip, "", false, &device, &error) == 0, "%s", error.text);
    tap_init(&fixture->tap, device);
    fixture->flash = &fixture->tap.flash;
    fixture->flash->image = fixture->trial.past == PAST_IMAGE;
    test_host_init(&fixture->host, fixture->trial.seed);
    fixture->tap.echo = fixture->host.echo = fixture->trial.trace;
}

void fixture_reseed(struct fixture *fixture, uint64_t seed)
{
    if (fixture->trial.encrypted)
        test_host_give_entropy(&fixture->host, seed);
}

void fixture_init(struct fixture *fixture, const struct trial *trial, const struct chip_factory *factory)
{
    struct tephra_error error;
    *fixture = (struct fixture){.trial = *trial};
    fixture->trial.trace = trial->trace || getenv("TEPHRA_TRACE");
    require(fixture, chip_new(trial->chip, factory, &fixture->chip, &error) == 0, "%s", error.text);
    chip_seed(fixture->chip, trial->seed);
    attach(fixture);
    fixture_reseed(fixture, trial->seed);
}

void fixture_start(struct fixture *fixture, const char *chip)
{
    fixture_init(fixture, &(struct trial){.chip = chip}, NULL);
    fixture_format(fixture, NULL);
    fixture_mount(fixture);
}

void fixture_branch(struct fixture *fixture, const struct fixture *origin, const struct chip *chip)
{
    *fixture = (struct fixture){
        .trial = origin->trial, .keys = origin->keys, .options = origin->options, .is_branch = true};
    memcpy(fixture->circumstances, origin->circumstances, sizeof fixture->circumstances);
    require(fixture, chip_clone(chip, &fixture->chip) == 0, "the chip cannot be copied");
    attach(fixture);
    fixture->host.now = origin->host.now;
    fixture_reseed(fixture, origin->host.entropy.state);
}

void fixture_resume(struct fixture *fixture, const struct chip *chip)
{
    require(fixture, chip_restore(fixture->chip, chip) == 0, "the chip cannot be copied");
}

static void abandon(struct fixture *fixture)
{
    if (fixture->fs)
        tephra_abandon(fixture->fs);
    fixture->fs = NULL;
    require(fixture, !fixture->tap.queued, "an operation was left in the queue");
    require(fixture, fixture->host.live_bytes == 0, "%zu bytes leaked", fixture->host.live_bytes);
    require(fixture, chip_violations(fixture->chip) == 0, "the flash was misused");
    require(fixture, !fixture->trial.encrypted || !fixture->host.forgery.text[0],
            "nothing was forged, and the library said: %s", fixture->host.forgery.text);
}

void fixture_finish(struct fixture *fixture)
{
    abandon(fixture);
    tephra_device_close(fixture->tap.below);
    chip_close(fixture->chip);
}

static void announce(const struct fixture *fixture, const char *step)
{
    if (fixture->trial.trace)
        fprintf(stderr, "%s\n", step);
}

void fixture_format(struct fixture *fixture, const struct tephra_format_options *options)
{
    const struct tephra_format_options defaults = {0};
    struct tephra_error error = {""};
    announce(fixture, "format");
    int result = keyed_format(fixture, options ? options : &defaults, &error);
    require(fixture, result == 0, "format: %s: %s", strerror(-result), error.text);
}

bool fixture_has_lanes(const struct fixture *fixture)
{
    return strstr(fixture->trial.chip, "lanes=") != NULL;
}

static int use_queue(struct fixture *fixture, uint64_t seed)
{
    static const size_t memories[] = {0, 0, 0, 64 * KIB, 4 * MIB};
    if (!fixture_has_lanes(fixture))
        return 0;
    struct dice *dice = &fixture->queue_dice;
    dice->state = ~seed;
    fixture->has_onlookers = !dice_one_in(dice, 3);
    struct tephra_queue *queue = tap_queue(&fixture->tap, dice_one_in(dice, 3));
    return tephra_use_queue(fixture->fs, queue, memories[dice_below(dice, COUNT_OF(memories))]);
}

static int remount_writable(struct fixture *fixture)
{
    announce(fixture, "remount,rw");
    const int result = tephra_remount(fixture->fs, false);
    return result == -EROFS ? 0 : result; /* A mount, too, would have stayed read-only. */
}

static int mount_in_role(struct fixture *fixture, const struct tephra_mount_options *options,
                         struct tephra_error *error)
{
    static const char *const roles[] = {"", " at boot", " for upkeep"};
    if (fixture->trial.trace)
        fprintf(stderr, "mount%s%s\n", options->read_only ? " read-only" : "", roles[fixture->role]);
    fixture->fs = NULL;
    fixture->began_read_only = options->read_only;
    if (fixture->role == TEPHRA_MOUNT_USUAL)
        return keyed_mount(fixture, fixture->flash, options, &fixture->fs, error);
    const struct tephra_mount_request request = {
        .size = sizeof request, .options = *options, .role = fixture->role};
    return keyed_mount_as(fixture, &request, &fixture->fs, error);
}

int fixture_try_mount(struct fixture *fixture, struct tephra_error *error)
{
    struct tephra_mount_options options = fixture->options;
    /* The run that is cut must go the same way when only one of its cuts is asked for. */
    const uint64_t variant = fixture->is_branch ? fixture->trial.only : 0;
    struct dice dice = {fixture->trial.seed + variant + fixture->host.now.nanoseconds};
    const bool remounts =
        fixture->trial.mix != MIX_PLAIN && !options.read_only && !options.salvage && dice_one_in(&dice, 2);
    options.read_only |= remounts;
    int result = mount_in_role(fixture, &options, error);
    if (result < 0)
        return result;
    result = use_queue(fixture, dice.state);
    if (result == 0 && remounts)
        result = remount_writable(fixture);
    if (result == 0)
        return 0;
    tephra_abandon(fixture->fs);
    fixture->fs = NULL;
    return fail(error, result, "the queue was refused, or the remount failed");
}

void fixture_mount(struct fixture *fixture)
{
    struct tephra_error error = {""};
    int result = fixture_try_mount(fixture, &error);
    require(fixture, result == 0, "mount: %s: %s", strerror(-result), error.text);
}

void fixture_demand_closed(const struct fixture *fixture)
{
    struct fixture copy;
    fixture_branch(&copy, fixture, fixture->chip);
    fixture_note(&copy, "on a copy of a volume whose log should be closed");
    fixture_check(&copy);
    copy.options.read_only = false;
    copy.role = fixture->trial.mix == MIX_SNAPSHOTS ? TEPHRA_MOUNT_UPKEEP : TEPHRA_MOUNT_USUAL;
    fixture_mount(&copy);
    require(&copy, tap_changes(&copy.tap) == 0, "the mount wrote to the flash");
    fixture_finish(&copy);
}

void fixture_sync(struct fixture *fixture)
{
    announce(fixture, "sync");
    int result = tephra_sync(fixture->fs);
    require(fixture, result == 0, "sync: %s", strerror(-result));
}

void fixture_unmount(struct fixture *fixture)
{
    announce(fixture, "unmount");
    int result = tephra_unmount(fixture->fs);
    fixture->fs = NULL;
    require(fixture, result == 0, "unmount: %s", strerror(-result));
    abandon(fixture);
}

void fixture_remount(struct fixture *fixture)
{
    fixture_unmount(fixture);
    fixture_check(fixture);
    fixture_mount(fixture);
}

void fixture_cut_power(struct fixture *fixture)
{
    announce(fixture, "power cut");
    chip_cut_power(fixture->chip);
    abandon(fixture);
    chip_power_up(fixture->chip);
}

void fixture_idle(struct fixture *fixture)
{
    uint64_t steps_left = 10000 + 100 * (uint64_t)fixture->flash->geometry.block_count;
    int result;
    announce(fixture, "idle");
    while ((result = tephra_step(fixture->fs)) > 0)
        require(fixture, --steps_left > 0, "an idle volume never comes to rest");
    require(fixture, result == 0, "step: %s", strerror(-result));
}

static void fail_on_problem(void *context, const struct tephra_problem *problem)
{
    fixture_fail(context, "check: %s: %s", problem->path ? problem->path : "volume", problem->text);
}

void fixture_check(struct fixture *fixture)
{
    const struct tephra_check_options options = {.context = fixture, .report = fail_on_problem};
    struct tephra_check_totals totals;
    struct tephra_error error = {""};
    uint64_t changes = tap_changes(&fixture->tap);
    announce(fixture, "check");
    int result = keyed_check(fixture, fixture->flash, &options, &totals, &error);
    require(fixture, result == 0, "check: %s: %s", strerror(-result), error.text);
    require(fixture, totals.problems == 0, "check counted problems that it did not report");
    require(fixture, tap_changes(&fixture->tap) == changes, "check wrote to the flash");
}

void fixture_verify(struct fixture *fixture)
{
    struct tephra_error error = {""};
    uint64_t changes = tap_changes(&fixture->tap);
    int result = tephra_verify(fixture->fs, &error);
    require(fixture, result == 0, "verify: %s: %s", strerror(-result), error.text);
    require(fixture, tap_changes(&fixture->tap) == changes, "verify wrote to the flash");
}

void fixture_inject(struct fixture *fixture, const char *fault)
{
    struct tephra_error error;
    require(fixture, chip_inject(fixture->chip, fault, &error) == 0, "%s", error.text);
}

void fixture_fail_block(struct fixture *fixture, uint32_t block)
{
    char fault[32];
    snprintf(fault, sizeof fault, "fail-block=%" PRIu32, block + chip_spec(fixture->chip)->hidden_first);
    fixture_inject(fixture, fault);
}

struct chip_stats fixture_stats(const struct fixture *fixture)
{
    struct chip_stats stats;
    chip_stats(fixture->chip, &stats);
    return stats;
}

struct tephra_info fixture_info(const struct fixture *fixture)
{
    struct tephra_info info;
    tephra_info(fixture->fs, &info);
    return info;
}

uint64_t fixture_free_bytes(const struct fixture *fixture)
{
    struct tephra_statfs statfs;
    tephra_statfs(fixture->fs, &statfs);
    return statfs.free_bytes;
}

uint32_t fixture_record_charge(const struct fixture *fixture)
{
    return fixture->trial.encrypted ? 128 : 64;
}
