/* How long two programs wait for one mount, by the wall clock.
 *
 * waits SECONDS TABLE FIXED: one overwrites and syncs 16 KiB of TABLE five times a second, or as often as it
 * can. The other reads 16 KiB of FIXED past the kernel's cache, with 10 ms from start to start.
 *
 * waits age TABLE: overwrites twice as much as TABLE holds.
 *
 * The places are random, and the data is noise. */
#include "hal/clock.h"
#include "tests/support/dice.h"
#include "tests/support/texture.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

enum { PIECE = 16 * 1024, LONGEST_SECONDS = 3600 };

struct client {
    int file;
    uint64_t pieces;
    uint8_t *data;
    struct dice dice;
    void (*act)(struct client *client);
    uint64_t period, duration;
    uint64_t *times;
    size_t count;
};

static void require(bool condition, const char *what)
{
    if (condition)
        return;
    perror(what);
    exit(EXIT_FAILURE);
}

static struct client open_client(const char *path, int flags, uint64_t seed)
{
    const int file = open(path, flags);
    const off_t size = file < 0 ? 0 : lseek(file, 0, SEEK_END);
    require(size >= PIECE, path);
    return (struct client){.file = file,
                           .pieces = (uint64_t)size / PIECE,
                           .data = texture_make(TEXTURE_NOISE, seed, PIECE),
                           .dice = {seed}};
}

static off_t some_place(struct client *client)
{
    return (off_t)dice_below(&client->dice, client->pieces) * PIECE;
}

static void read_piece(struct client *client)
{
    require(pread(client->file, client->data, PIECE, some_place(client)) == PIECE, "read");
}

static void write_piece(struct client *client)
{
    require(pwrite(client->file, client->data, PIECE, some_place(client)) == PIECE, "write");
}

static void sync_piece(struct client *client)
{
    write_piece(client);
    require(fsync(client->file) == 0, "fsync");
}

/* A client that is late does not catch up. */
static void *run_client(void *context)
{
    struct client *client = context;
    const struct clock clock = clock_system();
    const size_t most = (size_t)(client->duration / client->period);
    client->times = calloc(most, sizeof *client->times);
    require(client->times, "calloc");
    for (const uint64_t end = clock_now(&clock) + client->duration; client->count < most;) {
        const uint64_t started = clock_now(&clock);
        if (started >= end && client->count > 1)
            break;
        client->act(client);
        const uint64_t time = client->times[client->count++] = clock_now(&clock) - started;
        clock_sleep(&clock, client->period - MIN(time, client->period));
    }
    return NULL;
}

static int by_value(const void *left, const void *right)
{
    const uint64_t *a = left, *b = right;
    return (*a > *b) - (*a < *b);
}

static void print_time(uint64_t nanoseconds)
{
    printf(" %7.1f", (double)nanoseconds / MILLISECOND);
}

static void print_median_and_worst(uint64_t *times, size_t count)
{
    qsort(times, count, sizeof *times, by_value);
    print_time(times[count / 2]);
    print_time(times[count - 1]);
}

static void close_client(const struct client *client)
{
    require(close(client->file) == 0, "close");
    free(client->data);
    free(client->times);
}

static void measure(uint64_t duration, const char *table, const char *fixed)
{
    struct client writer = open_client(table, O_WRONLY, 2),
                  reader = open_client(fixed, O_RDONLY | O_DIRECT, 3);
    writer.act = sync_piece;
    writer.period = 200 * MILLISECOND;
    reader.act = read_piece;
    reader.period = 10 * MILLISECOND;
    writer.duration = reader.duration = duration;
    pthread_t thread;
    require(pthread_create(&thread, NULL, run_client, &reader) == 0, "pthread_create");
    (void)run_client(&writer);
    (void)pthread_join(thread, NULL);

    printf("  %6zu", reader.count);
    print_median_and_worst(reader.times, reader.count);
    printf("  %6zu", writer.count);
    print_time(writer.times[0]);
    print_median_and_worst(writer.times + 1, writer.count - 1);
    printf("\n");
    close_client(&writer);
    close_client(&reader);
}

static void age(const char *table)
{
    struct client writer = open_client(table, O_WRONLY, 1);
    for (uint64_t i = 0; i < 2 * writer.pieces; i++)
        write_piece(&writer);
    close_client(&writer);
}

int main(int argc, char **argv)
{
    const unsigned long seconds = argc == 4 ? strtoul(argv[1], NULL, 10) : 0;
    if (argc == 3 && strcmp(argv[1], "age") == 0) {
        age(argv[2]);
    } else if (seconds > 0 && seconds <= LONGEST_SECONDS) {
        measure(seconds * SECOND, argv[2], argv[3]);
    } else {
        (void)fputs("Usage: waits SECONDS TABLE FIXED | waits age TABLE\n", stderr);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
