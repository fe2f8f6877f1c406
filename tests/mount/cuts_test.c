/* What was synced survives a killed daemon and a power cut. */
#include <signal.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "tests/mount/mounted.h"
#include "tests/support/dice.h"
#include "tests/support/texture.h"

MOUNT_SUITE(cuts);

enum { SLOT_SIZE = 4096, SLOT_COUNT = 512, WRITES_PER_SYNC = 8 };

/* A file of half of nor-4m, whose slots are overwritten in a seeded order. */
struct table {
    struct dice dice;
    uint64_t writes;
    uint64_t synced[SLOT_COUNT]; /* The number of the write that each slot holds, which seeds its noise. */
};

static void write_slot(int file, uint32_t slot, uint64_t number)
{
    uint8_t *data = texture_make(TEXTURE_NOISE, number, SLOT_SIZE);
    cr_assert(pwrite(file, data, SLOT_SIZE, (off_t)slot * SLOT_SIZE) == SLOT_SIZE, "%s", strerror(errno));
    free(data);
}

static bool slot_holds(int file, uint32_t slot, uint64_t number)
{
    uint8_t found[SLOT_SIZE], *wanted = texture_make(TEXTURE_NOISE, number, SLOT_SIZE);
    const bool same = pread(file, found, SLOT_SIZE, (off_t)slot * SLOT_SIZE) == SLOT_SIZE &&
                      memcmp(found, wanted, SLOT_SIZE) == 0;
    free(wanted);
    return same;
}

/* Writes and syncs `count` slots, then leaves writes to the last few slots unsynced. */
static void overwrite(struct table *table, int file, uint32_t count)
{
    for (uint32_t i = 1; i <= count; i++) {
        const uint32_t slot =
            table->writes < SLOT_COUNT ? (uint32_t)table->writes : dice_below(&table->dice, SLOT_COUNT);
        write_slot(file, slot, table->synced[slot] = table->writes++);
        if (i % WRITES_PER_SYNC == 0 || i == count)
            must_succeed(fsync(file));
    }
    for (uint32_t extra = dice_below(&table->dice, 40); extra > 0; extra--)
        write_slot(file, SLOT_COUNT + extra % WRITES_PER_SYNC, extra);
}

Test(cuts, twenty_times_its_size_written_to_half_full_nor_loses_nothing_synced)
{
    const uint64_t seed = 1, total = 20 * 4 * 1024 * 1024 / SLOT_SIZE;
    struct table table = {.dice = {seed}};
    pid_t daemon = mount_fresh("nor-4m", "");
    while (table.writes < total) {
        int file = must_open("mnt/table", O_WRONLY | O_CREAT);
        overwrite(&table, file, SLOT_COUNT + dice_below(&table.dice, is_full_size() ? 100 : 2000));
        kill_daemon(daemon);
        (void)close(file);

        daemon = start_daemon("chip", "");
        file = must_open("mnt/table", O_RDONLY);
        for (uint32_t slot = 0; slot < SLOT_COUNT; slot++)
            cr_assert(slot_holds(file, slot, table.synced[slot]), "seed %llu, slot %u",
                      (unsigned long long)seed, slot);
        must_succeed(close(file));
    }
    finish_clean(daemon);
}

/* Each commit adds the next row and drops an old one, so the rows are always the latest run of numbers. */
enum { ROWS_KEPT = 200, MOST_COMMITS_PER_CUT = 100000 };

static sqlite3 *open_database(void)
{
    sqlite3 *database = NULL;
    if (sqlite3_open("mnt/database", &database) == SQLITE_OK &&
        sqlite3_exec(database,
                     "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA wal_autocheckpoint = 30;"
                     "CREATE TABLE IF NOT EXISTS log (number INTEGER PRIMARY KEY, text, copy)",
                     NULL, NULL, NULL) == SQLITE_OK)
        return database;
    (void)sqlite3_close(database);
    return NULL;
}

/* Runs in a process of its own, since SQLite's shared memory faults once the mount is gone. */
static void commit_until_cut(volatile int64_t *committed)
{
    (void)signal(SIGBUS, SIG_DFL);
    sqlite3 *database = open_database();
    for (int turn = 0; database && turn < MOST_COMMITS_PER_CUT; turn++) {
        const long long number = *committed + 1;
        char sql[400];
        (void)snprintf(sql, sizeof sql,
                       "BEGIN; INSERT INTO log VALUES (%lld, printf('%%.*c', %lld %% 3000 + 1, 'x'), %lld);"
                       "DELETE FROM log WHERE number = %lld; COMMIT",
                       number, number * 997, number, number - ROWS_KEPT);
        if (sqlite3_exec(database, sql, NULL, NULL, NULL) != SQLITE_OK)
            break;
        *committed = number;
    }
    _exit(EXIT_SUCCESS);
}

static int64_t query(sqlite3 *database, const char *sql)
{
    sqlite3_stmt *statement = NULL;
    cr_assert(sqlite3_prepare_v2(database, sql, -1, &statement, NULL) == SQLITE_OK &&
                  sqlite3_step(statement) == SQLITE_ROW,
              "%s: %s", sql, sqlite3_errmsg(database));
    const int64_t value = sqlite3_column_int64(statement, 0);
    (void)sqlite3_finalize(statement);
    return value;
}

/* The commit that the cut interrupted may have survived too. Returns the latest row. */
static int64_t check_database(int64_t committed, unsigned seed)
{
    sqlite3 *database = open_database();
    cr_assert(database, "seed %u: the database does not open", seed);
    cr_assert(query(database, "SELECT integrity_check = 'ok' FROM pragma_integrity_check"), "seed %u", seed);
    const int64_t latest = query(database, "SELECT max(number) FROM log");
    cr_assert(latest == committed || latest == committed + 1, "seed %u: commit %lld is lost", seed,
              (long long)committed);
    cr_assert(
        query(database,
              "SELECT count(*) FROM log WHERE copy = number AND length(text) = number * 997 % 3000 + 1") ==
            (latest < ROWS_KEPT ? latest : ROWS_KEPT),
        "seed %u", seed);
    cr_assert(sqlite3_close(database) == SQLITE_OK);
    return latest;
}

static void cut_sqlite(const char *chip, uint32_t most_writes)
{
    int64_t *committed =
        mmap(NULL, sizeof *committed, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    cr_assert(committed != MAP_FAILED);
    const unsigned cuts = is_full_size() ? 200 : 5;
    pid_t daemon = mount_fresh(chip, "");
    for (unsigned seed = 1; seed <= cuts; seed++) {
        must_run("tephractl inject mnt seed=%u cut-after=%u", seed,
                 dice_below(&(struct dice){seed}, most_writes));
        const pid_t writer = fork();
        if (writer == 0)
            commit_until_cut(committed);
        must_succeed(waitpid(writer, NULL, 0));
        cr_assert(json_number("tephractl stats --json chip", "power_cuts") == seed,
                  "seed %u: SQLite failed before the cut", seed);
        cr_assert(await_daemon(daemon) != 0);
        must_run("fusermount3 -uz mnt");

        daemon = start_daemon("chip", "");
        *committed = check_database(*committed, seed);
    }
    cr_assert(*committed > (int64_t)cuts, "too few commits to prove anything");
    cr_log_info("%s: %lld commits over %u cuts", chip, (long long)*committed, cuts);
    finish_clean(daemon);
    must_succeed(munmap(committed, sizeof *committed));
}

Test(cuts, sqlite_keeps_every_commit_on_nor)
{
    cut_sqlite("nor-4m", 600);
}

Test(cuts, sqlite_keeps_every_commit_on_nand)
{
    cut_sqlite(SMALL_NAND, 300);
}

Test(cuts, sqlite_keeps_every_commit_on_mlc)
{
    cut_sqlite("mlc:size=32M,block=256K,page=4K", 600);
}
