#include "tests/crash/faults/specimen.h"

#include "fs/format/header.h"
#include "hal/sim/emulator/array.h"
#include "tests/crash/faults/moves.h"
#include "tests/support/heap.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { FILES = 24, LONGEST_WRITE = 2 * KIB };

/* MLC is padded with zeros, which say nothing of what came before them. */
static bool is_padding(const struct tap_call *call)
{
    const uint8_t *bytes = call->source;
    return bytes[0] == 0 && memcmp(bytes, bytes + 1, call->length - 1) == 0;
}

/* Goes by the header that the unit's block starts with. */
static bool is_cold(const struct specimen *specimen, uint32_t unit)
{
    struct chip *chip = specimen->mirror.fixture.chip;
    const uint32_t units = specimen->info.block_size / specimen->info.geometry.block_size;
    uint8_t bytes[HEADER_SIZE_MAX];
    struct header header;
    return chip_peek(chip, unit / units * units + chip_spec(chip)->hidden_first, 0, bytes, sizeof bytes) ==
               0 &&
           header_decode(bytes, sizeof bytes, &header) == 0 && header.role == ROLE_COLD;
}

static int note_call(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    struct specimen *specimen = context;
    int result = tap_forward(below, call);
    if (call->kind == TAP_PROGRAM && !is_padding(call)) {
        specimen->programs =
            heap_resize(specimen->programs, (specimen->program_count + 1) * sizeof *specimen->programs);
        specimen->programs[specimen->program_count++] =
            (struct past_program){.where = {call->block, call->offset, call->length},
                                  .barriers = specimen->mirror.fixture.tap.calls[TAP_BARRIER],
                                  .synced = specimen->synced,
                                  .cold = is_cold(specimen, call->block)};
    }
    for (size_t i = 0; call->kind == TAP_ERASE && i < specimen->program_count; i++)
        if (specimen->programs[i].where.unit == call->block)
            specimen->programs[i].where = (struct stretch){0};
    return result;
}

static void note_state(void *context)
{
    struct specimen *specimen = context;
    const struct mirror *mirror = &specimen->mirror;
    history_add(&specimen->life, &mirror->history.steps[mirror->history.count - 1].operation, &mirror->model);
    if (!tephra_is_dirty(mirror->fixture.fs))
        specimen->synced = specimen->life.count - 1;
}

/* Wide frames with data that is overwritten before its commit, and with data that a cut keeps from one. */
static void leave_wide_leftovers(struct mirror *mirror, struct dice *dice)
{
    const uint32_t length = 3 * fixture_info(&mirror->fixture).block_size;
    const tephra_ino ino = mirror_create(mirror, "wide", S_IFREG | 0644);
    for (unsigned round = 0; round < 2; round++) {
        mirror_sync(mirror);
        for (uint32_t writes = 2 + dice_below(dice, 2); writes > 0; writes--)
            mirror_write(mirror, ino, 0, length, TEXTURE_NOISE);
    }
    mirror_cut_power(mirror);
}

static void live(struct specimen *specimen, uint64_t seed)
{
    struct mirror *mirror = &specimen->mirror;
    struct workload workload = workload_make(seed, LONGEST_WRITE);
    workload.weights[DO_HOLD] = workload.weights[DO_RELEASE] = workload.weights[DO_REMOUNT] = 0;
    mirror_run(mirror, &workload, 30);
    if (specimen->aged) {
        mirror_fill(mirror, fixture_free_bytes(&mirror->fixture) * 3 / 4);
        mirror_age(mirror, &workload, 1);
        mirror_remount(mirror);
        mirror_age(mirror, &workload, 1);
    }

    if (fixture_has_lanes(&mirror->fixture))
        leave_wide_leftovers(mirror, &workload.dice);

    tephra_ino files[FILES];
    for (unsigned i = 0; i < FILES; i++) {
        char name[16];
        snprintf(name, sizeof name, "file%u", i);
        files[i] = mirror_create(mirror, name, S_IFREG | 0644);
    }
    mirror_stop(mirror, dice_one_in(&workload.dice, 3));
    fixture_mount(&mirror->fixture);
    for (unsigned i = 0; i < FILES; i++) {
        mirror_run(mirror, &workload, dice_below(&workload.dice, 3));
        mirror_write(mirror, files[i], 0, 1 + dice_below(&workload.dice, LONGEST_WRITE), TEXTURE_NOISE);
        mirror_sync(mirror);
    }
}

void specimen_make(struct specimen *specimen, const struct trial *trial)
{
    *specimen = (struct specimen){.killed = trial->seed & 1, .aged = trial->seed & 2};
    struct mirror *mirror = &specimen->mirror;
    mirror_start(mirror, trial);
    specimen->info = fixture_info(&mirror->fixture);
    history_restart(&specimen->life, &mirror->model);
    mirror->after_call = note_state;
    mirror->fixture.tap.intercept = note_call;
    mirror->context = mirror->fixture.tap.context = specimen;
    mirror_empty_root(mirror); /* Nothing is known of what those held before. */
    live(specimen, trial->seed);
    specimen->info = fixture_info(&mirror->fixture);
    mirror_stop(mirror, specimen->killed);
}

void specimen_finish(struct specimen *specimen)
{
    mirror_finish(&specimen->mirror);
    history_free(&specimen->life);
    free(specimen->programs);
}

/* A cut may leave any of the programs between two barriers undone, so those stand or fall together. */
struct history specimen_silent_states(const struct specimen *specimen, struct stretch damage)
{
    const struct past_program *programs = specimen->programs;
    size_t oldest = specimen->life.count - 1;
    for (size_t end = specimen->killed ? specimen->program_count : 0, start; end > 0; end = start) {
        bool hit = false, counts = false;
        for (start = end; start > 0 && programs[start - 1].barriers == programs[end - 1].barriers; start--) {
            const struct past_program *program = &programs[start - 1];
            counts |= !program->cold;
            hit |= !program->cold && stretches_overlap(program->where, damage);
        }
        if (counts && !hit)
            break;
        if (hit)
            oldest = programs[start].synced;
    }
    return (struct history){.steps = specimen->life.steps + oldest, .count = specimen->life.count - oldest};
}

bool specimen_loses_several(const struct specimen *specimen, struct stretch damage)
{
    size_t hits = 0;
    for (size_t i = 0; i < specimen->program_count; i++)
        hits += stretches_overlap(specimen->programs[i].where, damage);
    return hits > 1;
}
