#include "src/recorder.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <unistd.h>

#include "hal/clock.h"

struct recorder {
    struct tephra_host host; /* The daemon's own. */
    struct tephra_time time;
    bool has_time; /* The call that is under way has asked for it. */
    int input;
    int failure;
};

/* A create asks twice, and a replay must give a file the very times that the program saw. */
static struct tephra_time time_of_call(void *context)
{
    struct recorder *recorder = context;
    const struct tephra_time now = recorder->host.now(recorder->host.context);
    if (!recorder->has_time || now.seconds > recorder->time.seconds + 1)
        recorder->time = now;
    recorder->has_time = true;
    return recorder->time;
}

static void pass_message(void *context, enum tephra_level level, const char *message)
{
    const struct recorder *recorder = context;
    recorder->host.log(recorder->host.context, level, message);
}

static void pass_random(void *context, void *bytes, size_t length)
{
    const struct recorder *recorder = context;
    recorder->host.random(recorder->host.context, bytes, length);
}

int recorder_open(struct volume *volume, struct tephra_host *host)
{
    struct recorder *recorder = malloc(sizeof *recorder);
    if (!recorder)
        return -ENOMEM;
    *recorder = (struct recorder){.host = *host, .input = STDIN_FILENO};
    *host = (struct tephra_host){
        .context = recorder, .now = time_of_call, .random = pass_random, .log = pass_message};
    volume->recorder = recorder;
    return 0;
}

static void put(struct recorder *recorder, const void *bytes, size_t size)
{
    if (size && !recorder->failure && fwrite(bytes, size, 1, stdout) != 1)
        recorder->failure = -errno;
}

static void store(struct recorder *recorder, const struct call *call)
{
    const struct clock clock = clock_system();
    struct stored_call stored = {.own_size = sizeof stored,
                                 .name_size = call->name ? (uint32_t)strlen(call->name) + 1 : 0,
                                 .to_name_size = call->to_name ? (uint32_t)strlen(call->to_name) + 1 : 0,
                                 .data_size = call->data ? (uint32_t)call->length : 0,
                                 .call = *call};
    stored.call.moment = clock_now(&clock);
    stored.call.data = stored.call.name = stored.call.to_name = NULL;
    put(recorder, &stored, sizeof stored);
    put(recorder, call->name, stored.name_size);
    put(recorder, call->to_name, stored.to_name_size);
    put(recorder, call->data, stored.data_size);
    if (!recorder->failure && fflush(stdout) != 0)
        recorder->failure = -errno;
}

/* Takes only what is there already, so a program that never stops printing cannot hold the daemon up. */
static bool store_printed(struct recorder *recorder)
{
    int left = 0;
    if (recorder->input < 0 || ioctl(recorder->input, FIONREAD, &left) < 0 || left <= 0)
        return false;
    char bytes[16 * 1024];
    for (ssize_t count; left > 0; left -= (int)count) {
        count = read(recorder->input, bytes, MIN(sizeof bytes, (size_t)left));
        if (count <= 0)
            return false;
        store(recorder, &(struct call){.kind = CALL_PRINT, .data = bytes, .length = (uint64_t)count});
    }
    return true;
}

void recorder_add(const struct volume *volume, bool has_succeeded, struct call call)
{
    struct recorder *recorder = volume->recorder;
    recorder->has_time = false;
    if (!has_succeeded)
        return;
    struct tephra_stat stat;
    call.time = recorder->time;
    call.is_unseen = call.ino && tephra_getattr(volume->fs, call.ino, &stat) == 0 && stat.links == 0;
    if (call.kind == CALL_SYNC)
        (void)store_printed(recorder);
    store(recorder, &call);
}

int recorder_input(const struct recorder *recorder)
{
    return recorder->input;
}

void recorder_take_input(struct recorder *recorder)
{
    if (!store_printed(recorder))
        recorder->input = -1;
}

int recorder_close(struct volume *volume)
{
    struct recorder *recorder = volume->recorder;
    (void)store_printed(recorder);
    const int result = recorder->failure;
    if (result < 0) {
        char message[128];
        (void)snprintf(message, sizeof message, "cannot write the recording: %s", strerror(-result));
        pass_message(recorder, TEPHRA_ERROR, message);
    }
    free(recorder);
    volume->recorder = NULL;
    return result;
}
