/* How many MB/s one core of this host can move through the file system and the VVDN driver.
 *
 * A profiling timer tells the model's share of the CPU time from the rest. On a card each load from a
 * register would stall the core, so the loads are counted, and each adds the time that the model gives it. */
#include "hal/drivers/vvdn/vvdn.h"
#include "hal/sim/models/vvdn/model.h"
#include "tests/bench/large_file.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/time.h>
#include <time.h>

enum { SAMPLE_MICROSECONDS = 1000 };

static const struct card_ops *model;
static struct chip *chip;
static volatile sig_atomic_t in_model, samples, model_samples;
static uint64_t stalled, started; /* Nanoseconds. */

static void take_sample(int signal)
{
    (void)signal;
    samples++;
    model_samples += in_model;
}

static uint64_t read_card(struct card *card, unsigned window, uint64_t offset, unsigned width)
{
    const uint64_t before = chip_now(chip);
    in_model = true;
    const uint64_t value = model->read(card, window, offset, width);
    in_model = false;
    stalled += chip_now(chip) - before;
    return value;
}

static void write_card(struct card *card, unsigned window, uint64_t offset, unsigned width, uint64_t value)
{
    in_model = true;
    model->write(card, window, offset, width, value);
    in_model = false;
}

static uint64_t cpu_time(void)
{
    struct timespec time;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec;
}

static void begin(void)
{
    samples = model_samples = 0;
    stalled = 0;
    started = cpu_time();
}

static void report(const char *what, uint64_t size)
{
    const uint64_t all = cpu_time() - started;
    const uint64_t ours = samples > 0 ? all / (uint64_t)samples * (uint64_t)(samples - model_samples) : all;
    printf("%-8s %12.0f %12.0f %12.0f\n", what, megabytes_per_second(size, ours),
           megabytes_per_second(size, ours + stalled), megabytes_per_second(size, all));
}

static struct driver *open_driver(void)
{
    static struct card_ops watched;
    struct tephra_error error;
    struct card *card;
    struct mmio *bus;
    struct driver *driver;

    require(chip_new("vvdn-512g", NULL, &chip, &error), "chip", &error);
    require(vvdn_model_create(chip, &card), "model", NULL);
    model = card->ops;
    watched = (struct card_ops){read_card, write_card, model->destroy};
    card->ops = &watched;
    require(card_bus_open(card, &bus), "bus", NULL);
    require(vvdn_open(bus, &(struct driver_request){.clock = chip_clock(chip)}, &driver, &error), "driver",
            &error);
    return driver;
}

int main(void)
{
    const struct sigaction action = {.sa_handler = take_sample, .sa_flags = SA_RESTART};
    const struct itimerval timer = {{.tv_usec = SAMPLE_MICROSECONDS}, {.tv_usec = SAMPLE_MICROSECONDS}};
    struct driver *driver = open_driver();
    const uint64_t size = large_file_size(&driver->flash, driver->queue);
    struct large_file file;

    if (sigaction(SIGPROF, &action, NULL) < 0 || setitimer(ITIMER_PROF, &timer, NULL) < 0)
        require(-errno, "timer", NULL);
    large_file_create(&file, &driver->flash, driver->queue);
    (void)large_file_bytes(0); /* The first call makes them. */
    printf("%-8s %12s %12s %12s\n", "MB/s", "computing", "and stalls", "with model");
    begin();
    large_file_write(&file, 0, size);
    large_file_sync(&file);
    report("written", size);
    large_file_remount(&file);
    begin();
    large_file_check(&file, size);
    report("read", size);
    large_file_unmount(&file);
    driver->ops->close(driver);
    chip_close(chip);
    return EXIT_SUCCESS;
}
