#include "tests/fuzz/subject.h"

#include "tests/fuzz/blind_crc.h"
#include "tests/fuzz/codec_memory.h"
#include "tests/fuzz/demand.h"
#include "tests/fuzz/harm.h"
#include "tests/support/heap.h"

#include <errno.h>
#include <string.h>

enum { ALLOCATIONS_MAX = 160 };

static struct tephra_time read_clock(void *context)
{
    (void)context;
    return (struct tephra_time){.seconds = 1800000000};
}

static void fill_random(void *context, void *bytes, size_t length)
{
    struct subject *subject = context;
    for (size_t i = 0; i < length; i++)
        ((uint8_t *)bytes)[i] = (uint8_t)dice_roll(&subject->entropy);
}

static void print_message(void *context, enum tephra_level level, const char *message)
{
    const struct subject *subject = context;
    demand(level <= TEPHRA_NOTICE && message[0], "a message has no text or no level");
    if (subject->trace)
        fprintf(stderr, "    %s\n", message);
}

static void *allocate(void *context, size_t size)
{
    struct subject *subject = context;
    return ++subject->allocations == subject->failing_allocation ? NULL
                                                                 : arena_allocate(&subject->arena, size);
}

static void release(void *context, void *memory)
{
    struct subject *subject = context;
    arena_release(&subject->arena, memory);
}

void *subject_start(void)
{
    struct subject *subject = heap_zeroed(sizeof *subject);
    subject->host = (struct tephra_host){.context = subject,
                                         .now = read_clock,
                                         .random = fill_random,
                                         .log = print_message,
                                         .allocate = allocate,
                                         .release = release};
    arena_init(&subject->arena);
    subject->trace = subject->arena.bypassed = getenv("TEPHRA_TRACE") != NULL;
    codec_memory_use(&subject->arena);
    for (unsigned i = 0; i < SPECIMEN_COUNT; i++) {
        blind_crc_set(false);
        specimen_make(&subject->real[i], i);
        blind_crc_set(true);
        specimen_make(&subject->blind[i], i);
    }
    subject_finish(subject);
    return subject;
}

void subject_stop(void *state)
{
    struct subject *subject = state;
    for (unsigned i = 0; i < SPECIMEN_COUNT; i++) {
        specimen_destroy(&subject->real[i]);
        specimen_destroy(&subject->blind[i]);
    }
    codec_memory_use(NULL);
    blind_crc_set(true);
    arena_destroy(&subject->arena);
    free(subject);
}

void subject_prepare(struct subject *subject, const struct plan *plan)
{
    const bool real = plan->settings & SET_REAL_CRC;
    struct specimen *specimen = &(real ? subject->real : subject->blind)[plan->specimen];
    if (subject->trace)
        fprintf(stderr, "specimen: %s, with %s checksums; settings %#x\n", specimen->name,
                real ? "real" : "blind", plan->settings);
    subject->plan = *plan;
    subject->specimen = specimen;
    subject->ram = &specimen->ram;
    subject->allocations = subject->failing_allocation = 0;
    subject->entropy.state = SPECIMEN_COUNT; /* No specimen was made from that seed. */
    blind_crc_set(!real);
    ram_flash_restore(subject->ram);
    subject->ram->flash.image = plan->settings & SET_IMAGE_FILE;
    subject->ram->flash.read_only = plan->settings & SET_READ_ONLY_DEVICE;
    for (const struct harm *harm = plan->harms; harm < plan->harms + plan->harm_count; harm++) {
        harm_apply(specimen, harm, subject->trace);
        if (harm->kind == HARM_FAIL_ALLOCATION)
            subject->failing_allocation = 1 + plan_number(harm->value) % (uint32_t)ALLOCATIONS_MAX;
    }
}

void subject_finish(struct subject *subject)
{
    arena_reset(&subject->arena);
    demand(codec_memory_contexts() == 0, "a context of zstd leaked");
}

bool subject_is_hindered(const struct subject *subject)
{
    return subject->failing_allocation || subject->ram->lost_change;
}

void subject_calm(struct subject *subject)
{
    subject->failing_allocation = subject->ram->lost_change = 0;
}

int subject_note(const struct subject *subject, const char *step, int status,
                 const struct tephra_error *error)
{
    if (subject->trace)
        fprintf(stderr, "%s: %s%s%s\n", step, status < 0 ? strerror(-status) : "done",
                status < 0 && error ? ": " : "", status < 0 && error ? error->text : "");
    return status;
}

bool subject_is_locked(const struct subject *subject)
{
    return subject->specimen->encrypted && (subject->plan.settings & SET_NO_KEY);
}

/* Returns NULL for a plain specimen. */
static struct tephra_key *choose_key(const struct subject *subject, struct tephra_key *key)
{
    *key = subject_is_locked(subject) ? (struct tephra_key){.size = sizeof *key, .kind = TEPHRA_KEY_NONE}
                                      : specimen_key();
    return subject->specimen->encrypted ? key : NULL;
}

static bool falls_back(const struct subject *subject, struct tephra_key *key, int status)
{
    if (status != -EKEYREVOKED || !key || key->kind != TEPHRA_KEY_SECRET)
        return false;
    key->kind = TEPHRA_KEY_VOLUME;
    key->secret = (struct tephra_bytes){subject->specimen->volume_key, TEPHRA_KEY_SIZE};
    return true;
}

int subject_mount_as(struct subject *subject, const struct tephra_mount_request *request, struct tephra **fs,
                     struct tephra_error *error)
{
    struct tephra_key storage, *key = choose_key(subject, &storage);
    int status;
    do
        status = tephra_mount_keyed(&subject->ram->flash, &subject->host, request, key, fs, error);
    while (falls_back(subject, key, status));
    return status;
}

int subject_check(struct subject *subject, const struct tephra_check_options *options,
                  struct tephra_check_totals *totals, struct tephra_error *error)
{
    struct tephra_key storage, *key = choose_key(subject, &storage);
    int status;
    do
        status = tephra_check_keyed(&subject->ram->flash, &subject->host, options, key, totals, error);
    while (falls_back(subject, key, status));
    return status;
}

struct tephra *subject_mount(struct subject *subject, struct tephra_mount_options options, int *status)
{
    struct tephra *fs;
    struct tephra_error error;
    error.text[0] = '\0';
    options.cache_size = subject->plan.settings & SET_TINY_CACHE ? 1 : 0;
    const struct tephra_mount_request request = {.size = sizeof request, .options = options};
    const int result = subject_mount_as(subject, &request, &fs, &error);
    subject_note(subject,
                 options.salvage     ? "salvage"
                 : options.by_number ? "mount by number"
                 : options.read_only ? "mount read-only"
                                     : "mount",
                 result, &error);
    demand(result == 0 || error.text[0], "a mount failed with \"%s\" and did not say why", strerror(-result));
    if (status)
        *status = result;
    return result == 0 ? fs : NULL;
}
