#include "tools/ctl/sim/crashtest/verdicts.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hal/host_file.h"
#include "tools/common/program.h"
#include "tools/ctl/trial/workspace.h"

/* The file has a byte for each state, and then a failure for each. A pass leaves holes in both. */
static uint64_t place_of(const struct verdicts *verdicts, size_t index)
{
    return verdicts->count + (uint64_t)index * sizeof(struct failure);
}

bool verdicts_open(struct verdicts *verdicts, const char *path, size_t count)
{
    *verdicts = (struct verdicts){
        .file = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR), .count = count};
    if (verdicts->file < 0)
        complain("%s: %s", path, strerror(errno));
    return verdicts->file >= 0;
}

void verdicts_close(const struct verdicts *verdicts)
{
    (void)close(verdicts->file);
}

bool verdicts_put(const struct verdicts *verdicts, size_t index, const struct failure *failure)
{
    int result = host_file_write(verdicts->file, place_of(verdicts, index), failure, sizeof *failure);
    if (result == 0)
        result = host_file_write(verdicts->file, index, &(uint8_t){1}, 1);
    if (result < 0)
        complain("cannot note a failure: %s", strerror(-result));
    return result == 0;
}

static void read_or_exit(const struct verdicts *verdicts, uint64_t place, void *bytes, size_t size)
{
    memset(bytes, 0, size);
    const int64_t result = host_file_read(verdicts->file, place, bytes, size);
    if (result < 0) {
        complain("cannot read the verdicts: %s", strerror((int)-result));
        exit(EXIT_UNTESTED);
    }
}

void verdicts_get(const struct verdicts *verdicts, size_t index, struct failure *failure)
{
    read_or_exit(verdicts, place_of(verdicts, index), failure, sizeof *failure);
}

static bool has_failed(const struct verdicts *verdicts, size_t index)
{
    uint8_t mark;
    read_or_exit(verdicts, index, &mark, 1);
    return mark != 0;
}

bool verdicts_next_stretch(const struct verdicts *verdicts, struct stretch *stretch)
{
    const size_t first = stretch->first + stretch->count;
    if (first == verdicts->count)
        return false;
    *stretch = (struct stretch){.first = first, .count = 1, .has_failed = has_failed(verdicts, first)};
    while (first + stretch->count < verdicts->count &&
           has_failed(verdicts, first + stretch->count) == stretch->has_failed)
        stretch->count++;
    return true;
}
