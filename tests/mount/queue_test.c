/* What the daemon does while the flash is busy. The chips take real time, but no test measures any. */
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>

#include "tests/mount/mounted.h"
#include "tests/mount/stand_in.h"

TestSuite(queue, .init = mounted_enter, .fini = mounted_leave, .timeout = 300);

/* An erase takes 1.5 seconds there, and a mount's first change has to wait for one. */
#define SLOW_CHIP "nor-64m:blocks=64"

enum { PIECE = 4096, FILE_SIZE = 1024 * 1024 };

static void format_with_a_file(const char *chip)
{
    must_run("mkdir -p tree/old; head -c %d /dev/urandom >tree/old/file; ln -s file tree/old/link;"
             "mkfs.tephrafs --chip %s -d tree chip",
             FILE_SIZE, chip);
}

static uint64_t look_up(uint64_t directory, const char *name)
{
    struct fuse_entry_out entry;
    stand_in_ask(FUSE_LOOKUP, directory, name, strlen(name) + 1, &entry, sizeof entry);
    return entry.nodeid;
}

static pid_t start_with_a_file(const char *chip, const char *options, uint64_t *file)
{
    format_with_a_file(chip);
    const pid_t daemon = stand_in_start("chip,realtime", options, 0, &(uint32_t){0});
    *file = look_up(look_up(FUSE_ROOT_ID, "old"), "file");
    return daemon;
}

static uint64_t send_read(uint64_t file, uint64_t offset, uint32_t size)
{
    const struct fuse_read_in argument = {.offset = offset, .size = size};
    return stand_in_send(FUSE_READ, file, &argument, sizeof argument);
}

static uint64_t send_write(uint64_t file, uint64_t piece, char filling)
{
    struct {
        struct fuse_write_in head;
        char data[PIECE];
    } argument = {.head = {.offset = piece * PIECE, .size = PIECE}};
    memset(argument.data, filling, PIECE);
    return stand_in_send(FUSE_WRITE, file, &argument, sizeof argument);
}

/* With a filling, it must be the reply to a read of that. */
static void expect_reply(uint64_t id, char filling)
{
    char found[PIECE], expected[PIECE];
    const uint64_t next = stand_in_receive(found, sizeof found);
    cr_assert(next == id, "the reply to %" PRIu64 " came in place of that to %" PRIu64, next, id);
    cr_assert(!filling || memcmp(found, memset(expected, filling, PIECE), PIECE) == 0);
}

Test(queue, reads_pass_a_waiting_write_unless_they_would_see_it_and_all_else_keeps_its_order)
{
    uint64_t file;
    const pid_t daemon = start_with_a_file(SLOW_CHIP, "commit=0", &file);
    must_succeed(kill(daemon, SIGSTOP));
    const uint64_t first = send_write(file, 0, 'a');
    const uint64_t read_of_first = send_read(file, 0, PIECE);
    const uint64_t second = send_write(file, 2, 'b');
    (void)stand_in_send(FUSE_INTERRUPT, 0, &second, sizeof second);
    const uint64_t read_of_second = send_read(file, 2 * PIECE, PIECE);
    const uint64_t sync =
        stand_in_send(FUSE_FSYNC, file, &(struct fuse_fsync_in){0}, sizeof(struct fuse_fsync_in));
    const uint64_t read_between = send_read(file, PIECE, PIECE);
    const uint64_t attributes =
        stand_in_send(FUSE_GETATTR, file, &(struct fuse_getattr_in){0}, sizeof(struct fuse_getattr_in));
    must_succeed(kill(daemon, SIGCONT));

    expect_reply(read_between, 0);
    expect_reply(attributes, 0);
    expect_reply(first, 0);
    expect_reply(read_of_first, 'a');
    expect_reply(second, 0);
    expect_reply(read_of_second, 'b');
    expect_reply(sync, 0);
    stand_in_stop(daemon);
    must_print(
        "", "head -c 4K /dev/zero | tr '\\0' a | dd of=tree/old/file conv=notrunc status=none;"
            "head -c 4K /dev/zero | tr '\\0' b | dd of=tree/old/file conv=notrunc status=none bs=4K seek=2;"
            "tephractl cat chip old/file | cmp - tree/old/file");
}

#define QUICKER_CHIP "nor:size=4M,block=64K,lanes=2"

Test(queue, without_it_a_read_waits_for_a_write)
{
    uint64_t file;
    const pid_t daemon = start_with_a_file(QUICKER_CHIP, "commit=0,noqueue", &file);
    must_succeed(kill(daemon, SIGSTOP));
    const uint64_t writing = send_write(file, 0, 'a'), reading = send_read(file, PIECE, PIECE);
    must_succeed(kill(daemon, SIGCONT));
    expect_reply(writing, 0);
    expect_reply(reading, 0);
    stand_in_stop(daemon);
}

Test(queue, a_write_ends_though_reads_never_do)
{
    enum { READS_AHEAD = 32, MOST_READS = 5000, READ_SIZE = 4 * PIECE };
    uint64_t file;
    const pid_t daemon = start_with_a_file(QUICKER_CHIP, "commit=0,cache=128K", &file);
    const uint64_t writing = send_write(file, 0, 'a');
    unsigned reads = 0;
    do {
        cr_assert(reads < MOST_READS);
        (void)send_read(file, READ_SIZE * (uint64_t)(1 + reads % (FILE_SIZE / READ_SIZE - 1)), READ_SIZE);
    } while (++reads < READS_AHEAD || stand_in_receive(NULL, 0) != writing);
    stand_in_stop(daemon);
}

/* More files are closed than the kernel lets wait for their release. */
Test(queue, programs_read_through_the_kernel_while_another_waits_for_an_erase)
{
    format_with_a_file(SLOW_CHIP);
    const pid_t daemon = start_daemon("chip,realtime=20", "commit=0");
    const pid_t writer = fork();
    if (writer == 0) {
        const int file = open("mnt/old/file", O_WRONLY);
        _exit(pwrite(file, "", 1, FILE_SIZE) < 0 || fsync(file) < 0);
    }
    char waits[64];
    (void)snprintf(waits, sizeof waits, "grep -q '^State:.[SD]' /proc/%d/status", writer);
    await_success(waits);
    must_print("file\nlink\nfile",
               "ls mnt/old; readlink mnt/old/link; getfattr -d mnt/old/file; ls -l mnt/old >list; stat -f "
               "mnt >space;"
               "for n in $(seq 100); do : <mnt/old/file; done; cmp -n 8K mnt/old/file tree/old/file");
    cr_assert(waitpid(writer, NULL, WNOHANG) == 0, "the write has ended");
    kill_daemon(daemon);
    must_succeed(waitpid(writer, NULL, 0));
}

Test(queue, writers_and_readers_at_once_find_every_byte)
{
    format_with_a_file("nand:size=16M,block=64K,page=2K,lanes=4");
    const pid_t daemon = start_daemon("chip,realtime", "cache=128K,queue=1M,commit=0.05");
    must_run(
        "for n in 1 2 3; do (for round in 1 2 3 4 5 6; do"
        "  dd if=tree/old/file of=mnt/new$n bs=${n}00K status=none conv=fsync;"
        "  dd if=mnt/new$n iflag=direct bs=64K status=none | cmp - tree/old/file;"
        "  mv mnt/new$n mnt/done$n; done) & writers=\"$writers $!\"; done;"
        "(until test -e stop; do ls mnt >/dev/null;"
        "  dd if=mnt/old/file iflag=direct bs=16K status=none | cmp - tree/old/file; done) & reader=$!;"
        "trap 'touch stop' EXIT; for writer in $writers; do wait $writer; done; touch stop; wait $reader");
    finish_clean(daemon);
    must_run("for n in 1 2 3; do tephractl cat chip done$n | cmp - tree/old/file; done");
}

/* The emulator counts an operation at its end, which it notices only within a call. So the read at last would
 * show any that was left in the queue. The sleep is longer than background work waits. */
static void check_idling(const char *device)
{
    format_with_a_file("nand:size=32M,block=128K,page=2K,lanes=8");
    const pid_t daemon = start_daemon(device, "commit=0");
    must_run("cat tree/old/file tree/old/file | dd of=mnt/new bs=2M iflag=fullblock");
    char sleeps[256];
    (void)snprintf(sleeps, sizeof sleeps,
                   "look() { grep -e State -e ctxt /proc/%d/status; }; before=$(look); sleep 0.6;"
                   "test \"$before\" = \"$(look)\" && look | grep -q sleeping",
                   daemon);
    await_success(sleeps);
    const uint64_t writes = chip_writes();
    must_run("cmp -n 256K tree/old/file mnt/old/file");
    cr_assert(chip_writes() == writes);
    finish_clean(daemon);
}

Test(queue, it_is_worked_off_without_a_request_and_then_the_daemon_sleeps)
{
    check_idling("chip,realtime=5");
}

Test(queue, so_it_is_on_a_chip_whose_time_passes_only_within_calls)
{
    check_idling("chip");
}
