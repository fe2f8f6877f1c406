/* A directory's offsets: they fit a 32-bit program, and resume exactly, even among names whose hashes
 * collide. */
#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>

#include "fs/base/siphash.h"
#include "tests/mount/mounted.h"

MOUNT_SUITE(offsets);

enum { CANDIDATES = 1 << 21, PLAIN_NAMES = 50, MOST_NAMES = 200, NAME_SIZE = 16 };

#define UUID "00000000-0000-4000-8000-000000000000"

static int compare_numbers(const void *left, const void *right)
{
    const uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

static void make_file(uint32_t number)
{
    char path[32];
    (void)snprintf(path, sizeof path, "mnt/%u", number);
    must_succeed(close(must_open(path, O_WRONLY | O_CREAT)));
}

/* Besides plain names, it makes ten pairs with the same hash and ten threes whose hashes are within 2. */
static pid_t mount_with_colliding_names(void)
{
    static const uint8_t key[16] = {[6] = 0x40, [8] = 0x80};
    static uint64_t hashed[CANDIDATES]; /* A name's hash, and then the name as a number. */
    for (uint32_t number = 0; number < CANDIDATES; number++) {
        char name[NAME_SIZE];
        hashed[number] = siphash(key, name, (size_t)snprintf(name, sizeof name, "%u", number)) << 32 | number;
    }
    qsort(hashed, CANDIDATES, sizeof *hashed, compare_numbers);

    must_run("mkfs.tephrafs --chip " SMALL_NAND " -U " UUID " chip");
    const pid_t daemon = start_daemon("chip", "");
    for (size_t i = 0, pairs = 0, threes = 0; i + 2 < CANDIDATES; i++) {
        const bool is_three = (hashed[i + 2] >> 32) - (hashed[i] >> 32) <= 2 && threes++ < 10;
        const bool is_pair = hashed[i + 1] >> 32 == hashed[i] >> 32 && pairs++ < 10;
        for (size_t k = 0; k < (is_three ? 3U : is_pair ? 2U : 0U); k++)
            make_file((uint32_t)hashed[i + k]);
    }
    for (uint32_t number = 0; number < PLAIN_NAMES; number++)
        make_file(number);
    return remount(daemon);
}

struct listing {
    size_t count;
    char names[MOST_NAMES][NAME_SIZE];
    off_t offsets[MOST_NAMES];
};

/* Each entry is read by itself, through a descriptor of its own, as an NFS server might. */
static bool read_one(off_t after, char name[NAME_SIZE], off_t *next)
{
    const int directory = must_open("mnt", O_DIRECTORY);
    must_succeed(lseek(directory, after, SEEK_SET));
    struct dirent64 entry;
    const ssize_t length = getdents64(directory, &entry, 32);
    cr_assert(length >= 0 && close(directory) == 0);
    if (length == 0)
        return false;
    (void)snprintf(name, NAME_SIZE, "%.15s", entry.d_name);
    *next = entry.d_off;
    cr_assert(*next > 0 && *next <= INT32_MAX);
    return true;
}

static void list(struct listing *listing, off_t after, bool deletes)
{
    for (listing->count = 0;; after = listing->offsets[listing->count++]) {
        cr_assert(listing->count < MOST_NAMES);
        char *name = listing->names[listing->count], path[32];
        if (!read_one(after, name, &listing->offsets[listing->count]))
            return;
        (void)snprintf(path, sizeof path, "mnt/%s", name);
        if (deletes && *name != '.')
            must_succeed(unlink(path));
    }
}

static size_t file_count(void)
{
    return json_number("tephractl info --json mnt", "files") - 1;
}

Test(offsets, they_fit_31_bits_and_give_each_colliding_name_once)
{
    const pid_t daemon = mount_with_colliding_names();
    static struct listing listing;
    const size_t files = file_count();
    cr_assert(files >= PLAIN_NAMES + 20 + 3);
    list(&listing, 0, false);
    cr_assert(listing.count == files + 2);
    size_t tickets = 0;
    for (size_t i = 0; i < listing.count; i++) {
        tickets += listing.offsets[i] >= 1 << 30;
        for (size_t j = 0; j < i; j++)
            cr_assert(strcmp(listing.names[i], listing.names[j]) != 0 &&
                      listing.offsets[i] != listing.offsets[j]);
    }
    cr_assert(tickets >= 10, "the names do not collide");
    finish_clean(daemon);
}

Test(offsets, deleting_each_name_as_it_is_listed_empties_the_directory)
{
    const pid_t daemon = mount_with_colliding_names();
    static struct listing listing;
    list(&listing, 0, true);
    must_print("", "ls -A mnt");
    finish_clean(daemon);
}

Test(offsets, after_a_restart_a_name_may_repeat_but_none_is_lost)
{
    pid_t daemon = mount_with_colliding_names();
    static struct listing whole, rest;
    list(&whole, 0, false);
    for (size_t i = 0, restarts = 0; i + 1 < whole.count; i++) {
        const bool is_ticket = whole.offsets[i] >= 1 << 30;
        if (is_ticket ? restarts++ % 3 : i % 30)
            continue;
        daemon = remount(daemon);
        list(&rest, whole.offsets[i], false);
        const size_t expected = whole.count - i - 1;
        cr_assert(is_ticket ? rest.count >= expected && rest.count <= expected + 3 : rest.count == expected);
        cr_assert_str_eq(rest.names[rest.count - expected], whole.names[i + 1]);
    }
    list(&rest, (off_t)1 << 40, false);
    cr_assert(rest.count == 0);
    finish_clean(daemon);
}
