/* Every short sequence of calls from a small alphabet, on a small tree:
 *
 *   /a   a file of a few extents     /d    a directory
 *   /b   a short file                /d/c  another name of b
 *
 * A letter finds its files by name as it runs, so it acts on whatever the letters before it left there. */
#include "tests/crash/cutter.h"
#include "tests/crash/scenarios.h"

#include <sys/stat.h>

enum { A_SIZE = 9000, B_SIZE = 60 };

struct letter {
    const char *file; /* The name in the root whose inode the call takes, if it takes one. */
    struct operation operation;
};

/* The directory /d stands as this, which is no inode. */
#define IN_D UINT64_MAX

static const struct letter alphabet[] = {
    {NULL, {DO_SYNC, .seed = 0}},
    {NULL, {DO_CREATE, .place = {TEPHRA_ROOT, "a"}, .values.mode = S_IFREG | 0600}},
    {NULL, {DO_CREATE, .place = {IN_D, "e"}, .values.mode = S_IFDIR | 0700}},
    {"a", {DO_WRITE, .offset = 1900, .length = 300, .texture = TEXTURE_NOISE}},
    {"a", {DO_WRITE, .offset = A_SIZE, .length = 700, .texture = TEXTURE_TEXT}},
    {"b", {DO_WRITE, .offset = B_SIZE, .length = 40, .texture = TEXTURE_NOISE}},
    {"a", {DO_PUNCH, .offset = 100, .length = 8000}},
    {"a", {DO_SETATTR, .flags = TEPHRA_SET_SIZE, .values.size = 1000}},
    {"a", {DO_SETATTR, .flags = TEPHRA_SET_SIZE, .values.size = 2 * A_SIZE}},
    {"a", {DO_SETXATTR, .place.name = "user.x", .length = 20}},
    {"a", {DO_LINK, .place = {IN_D, "a"}}},
    {"a", {DO_HOLD, .seed = 0}},
    {NULL, {DO_UNLINK, .place = {TEPHRA_ROOT, "a"}}},
    {NULL, {DO_UNLINK, .place = {IN_D, "c"}}},
    {NULL, {DO_RMDIR, .place = {TEPHRA_ROOT, "d"}}},
    {NULL, {DO_RENAME, .place = {TEPHRA_ROOT, "b"}, .to = {TEPHRA_ROOT, "a"}}},
    {NULL, {DO_RENAME, .place = {TEPHRA_ROOT, "a"}, .to = {IN_D, "c"}, .flags = TEPHRA_RENAME_EXCHANGE}},
};

static const struct letter system_alphabet[] = {
    {NULL, {DO_READ_ONLY, .seed = 0}},
    {NULL, {DO_WRITABLE, .seed = 0}},
    {NULL, {DO_WHITEOUT, .place = {TEPHRA_ROOT, "b"}, .to = {TEPHRA_ROOT, "a"}}},
    {NULL, {DO_WHITEOUT, .place = {TEPHRA_ROOT, "a"}, .to = {IN_D, "e"}}},
    {"a", {DO_ALLOCATE, .offset = A_SIZE, .length = 700}},
    {"a", {DO_ALLOCATE, .offset = 1900, .length = A_SIZE, .flags = TEPHRA_ALLOCATE_ZERO}},
    {"a", {DO_SETFLAGS, .flags = TEPHRA_FLAG_APPEND}},
    {"a", {DO_SETFLAGS, .flags = 0}},
    {"a", {DO_WRITE, .offset = A_SIZE, .length = 700, .texture = TEXTURE_TEXT}},
    {"a", {DO_SETATTR, .flags = TEPHRA_SET_SIZE, .values.size = 1000}},
    {"a", {DO_HOLD, .seed = 0}},
    {NULL, {DO_UNLINK, .place = {TEPHRA_ROOT, "a"}}},
};

static uint64_t count_words(size_t letters, unsigned length)
{
    return length == 0 ? 0 : letters * (1 + count_words(letters, length - 1));
}

uint64_t sequence_count(unsigned length)
{
    return count_words(COUNT_OF(alphabet), length);
}

uint64_t system_sequence_count(unsigned length)
{
    return count_words(COUNT_OF(system_alphabet), length);
}

/* Returns the directory. */
static tephra_ino plant_tree(struct mirror *mirror)
{
    tephra_ino a = mirror_create(mirror, "a", S_IFREG | 0644);
    tephra_ino b = mirror_create(mirror, "b", S_IFREG | 0644);
    tephra_ino d = mirror_create(mirror, "d", S_IFDIR | 0755);
    mirror_write(mirror, a, 0, A_SIZE, TEXTURE_NOISE);
    mirror_write(mirror, b, 0, B_SIZE, TEXTURE_TEXT);
    mirror_call(mirror, &(struct operation){.kind = DO_LINK, .ino = b, .place = {d, "c"}});
    mirror_sync(mirror);
    return d;
}

static void play(struct mirror *mirror, const struct letter *letter, tephra_ino directory, uint64_t seed)
{
    struct operation operation = letter->operation;
    operation.seed = seed;
    if (operation.place.directory == IN_D)
        operation.place.directory = directory;
    if (operation.to.directory == IN_D)
        operation.to.directory = directory;
    if (letter->file) {
        struct place place = {.directory = TEPHRA_ROOT};
        snprintf(place.name, sizeof place.name, "%s", letter->file);
        operation.ino = model_lookup(&mirror->model, &place);
        if (!operation.ino)
            return;
    }
    mirror_call(mirror, &operation);
}

static uint64_t cut_word(const struct trial *trial, const struct letter *letters, size_t count)
{
    struct mirror mirror;
    mirror_start(&mirror, trial);
    tephra_ino directory = plant_tree(&mirror);

    struct cutter *cutter = cutter_attach(&mirror, &(struct cut_plan){.odds = {1, 1500}});
    for (uint64_t digits = trial->seed + 1; digits > 0; digits = (digits - 1) / count)
        play(&mirror, &letters[(digits - 1) % count], directory, digits);
    uint64_t cuts = cutter_detach(cutter);
    mirror_finish(&mirror);
    return cuts;
}

uint64_t cut_sequence(const struct trial *trial)
{
    return cut_word(trial, alphabet, COUNT_OF(alphabet));
}

uint64_t cut_system_sequence(const struct trial *trial)
{
    struct trial flagged = *trial;
    flagged.mix = MIX_FLAGS;
    return cut_word(&flagged, system_alphabet, COUNT_OF(system_alphabet));
}
