#include "tools/mkfs/content.h"

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hal/host_file.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"

enum {
    WINDOW_SIZE = 1 << 20, /* The library compresses within a call, so calls should be large. */
    HOLE_SIZE = 4096,
};

const char *temporary_directory(void)
{
    const char *directory = getenv("TMPDIR");
    return directory && *directory ? directory : "/var/tmp";
}

int temporary_file(char **path)
{
    const char *directory = temporary_directory();
    *path = string_format("%s/mkfs.tephrafs-XXXXXX", directory);
    int file = mkostemp(*path, O_CLOEXEC);
    if (file >= 0)
        return file;
    int code = errno;
    complain("cannot make a temporary file in %s: %s; set TMPDIR", directory, strerror(code));
    free(*path);
    *path = NULL;
    return -code;
}

static void add_run(struct content *content, struct run run)
{
    struct run *last = content->run_count ? &content->runs[content->run_count - 1] : NULL;
    if (last && last->offset + last->length == run.offset && last->position + last->length == run.position) {
        last->length += run.length;
        return;
    }
    content->runs = array_extend(content->runs, content->run_count, sizeof run);
    content->runs[content->run_count++] = run;
}

int content_append(struct content *content, struct spool *spool, uint64_t offset, const void *data,
                   size_t length)
{
    const struct run *last = content->run_count ? &content->runs[content->run_count - 1] : NULL;
    if (offset > content->size || length > content->size - offset ||
        (last && offset < last->offset + last->length))
        return -ERANGE;

    int result = host_file_write(spool->file, spool->length, data, length);
    if (result < 0 || length == 0)
        return result;
    content->spool = spool;
    add_run(content, (struct run){offset, length, spool->length});
    spool->length += length;
    return 0;
}

struct reader {
    const struct content *content;
    int file;
    size_t next_run; /* The first that is not yet wholly read. */
    int read_error;
};

static int read_exactly(int file, uint8_t *data, size_t length, uint64_t position)
{
    int64_t count = host_file_read(file, position, data, length);
    if (count < 0)
        return (int)count;
    return (size_t)count < length ? -ESTALE : 0;
}

static int read_window(struct reader *reader, uint64_t start, uint8_t *window, size_t length)
{
    memset(window, 0, length);
    for (; reader->next_run < reader->content->run_count; reader->next_run++) {
        const struct run *run = &reader->content->runs[reader->next_run];
        uint64_t from = MAX(run->offset, start), to = MIN(run->offset + run->length, start + length);
        if (from < to)
            reader->read_error = read_exactly(reader->file, window + (from - start), (size_t)(to - from),
                                              run->position + (from - run->offset));
        if (reader->read_error || to < run->offset + run->length)
            break;
    }
    return reader->read_error;
}

static bool is_zero(const uint8_t *bytes, size_t length)
{
    return bytes[0] == 0 && memcmp(bytes, bytes + 1, length - 1) == 0;
}

static int visit_window(uint64_t start, const uint8_t *window, size_t length, piece_fn *visit, void *context)
{
    for (size_t from = 0, to; from < length; from = to + HOLE_SIZE) {
        for (to = from; to < length && !is_zero(window + to, MIN(HOLE_SIZE, length - to));)
            to = MIN(to + HOLE_SIZE, length);
        int result = to > from ? visit(context, start + from, window + from, to - from) : 0;
        if (result < 0)
            return result;
    }
    return 0;
}

static int visit_runs(struct reader *reader, piece_fn *visit, void *context)
{
    const struct content *content = reader->content;
    if (content->run_count == 0)
        return 0;
    uint8_t *window = must_have(malloc((size_t)MIN(content->size, WINDOW_SIZE)));
    int result = 0;
    for (uint64_t start = 0; result == 0 && reader->next_run < content->run_count; start += WINDOW_SIZE) {
        start = MAX(start, content->runs[reader->next_run].offset / WINDOW_SIZE * WINDOW_SIZE);
        size_t length = (size_t)MIN(content->size - start, WINDOW_SIZE);
        result = read_window(reader, start, window, length);
        if (result == 0)
            result = visit_window(start, window, length, visit, context);
    }
    free(window);
    return result;
}

/* Asks the host where the file's data is. If it cannot say, all of it is data. */
static int find_runs(int file, struct content *content)
{
    struct stat status;
    if (fstat(file, &status) < 0)
        return -errno;
    if (!S_ISREG(status.st_mode) || (uint64_t)status.st_size != content->size)
        return -ESTALE;

    for (off_t offset = 0; offset < status.st_size;) {
        off_t data = lseek(file, offset, SEEK_DATA);
        if ((data < 0 && errno == ENXIO) || data >= status.st_size)
            break;
        data = MAX(data, offset);
        off_t hole = lseek(file, data, SEEK_HOLE);
        offset = hole > data ? MIN(hole, status.st_size) : status.st_size;
        add_run(content, (struct run){(uint64_t)data, (uint64_t)(offset - data), (uint64_t)data});
    }
    return 0;
}

static int visit_host_file(const struct content *content, piece_fn *visit, void *context)
{
    struct content found = {.size = content->size};
    struct reader reader = {&found, .file = open(content->host_path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK)};
    reader.read_error = reader.file < 0 ? -errno : find_runs(reader.file, &found);
    int result = reader.read_error ? reader.read_error : visit_runs(&reader, visit, context);
    if (reader.read_error)
        complain("%s: %s", content->host_path,
                 result == -ESTALE ? "it changed while the volume was being built" : strerror(-result));
    if (reader.file >= 0)
        close(reader.file);
    content_clear(&found);
    return result;
}

int content_visit(const struct content *content, piece_fn *visit, void *context)
{
    if (content->host_path)
        return visit_host_file(content, visit, context);
    if (!content->spool)
        return 0;
    struct reader reader = {content, .file = content->spool->file};
    int result = visit_runs(&reader, visit, context);
    if (reader.read_error)
        complain("cannot read the temporary file back: %s", strerror(-result));
    return result;
}

void content_clear(struct content *content)
{
    free(content->host_path);
    free(content->runs);
    *content = (struct content){0};
}
