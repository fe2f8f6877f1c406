#include "tests/hal/bus/fake_linux.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

/* Text files are numbered from 0. They are read in short pieces, as /proc may give them. */
enum { DEVICE = 100, LONGEST_TEXT_READ = 40 };

void fake_linux_add_file(struct fake_linux *fake, const char *path, const char *format, ...)
{
    cr_assert_lt(fake->file_count, sizeof fake->files / sizeof *fake->files);
    struct fake_file *file = &fake->files[fake->file_count++];
    (void)snprintf(file->path, sizeof file->path, "%s", path);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(file->text, sizeof file->text, format, arguments);
    va_end(arguments);
}

static int find_file(struct fake_linux *fake, const char *path, bool for_writing)
{
    for (size_t i = fake->file_count; i-- > 0;)
        if (strcmp(path, fake->files[i].path) == 0)
            return (int)i;
    if (!fake->device_path || strcmp(path, fake->device_path) != 0)
        return -ENOENT;
    fake->is_open_for_writing = for_writing;
    return for_writing && fake->refuses_writers ? -EACCES : DEVICE;
}

static int fake_open(void *context, const char *path, int flags)
{
    struct fake_linux *fake = context;
    const int file = find_file(fake, path, (flags & O_ACCMODE) != O_RDONLY);
    fake->open_count += file >= 0;
    return file;
}

static void fake_close(void *context, int file)
{
    struct fake_linux *fake = context;
    cr_assert(file >= 0 && fake->open_count-- > 0);
}

static int fake_ioctl(void *context, int file, unsigned long request, void *argument)
{
    struct fake_linux *fake = context;
    cr_assert_eq(file, DEVICE);
    return fake->failure ? fake->failure : fake->control(fake, request, argument);
}

static int fake_pread(void *context, int file, void *data, uint32_t length, uint64_t offset)
{
    struct fake_linux *fake = context;
    if (file == DEVICE)
        return fake->failure ? fake->failure : fake->read(fake, data, length, offset);
    const char *rest = fake->files[file].text + offset;
    const size_t count = strnlen(rest, MIN(length, LONGEST_TEXT_READ));
    memcpy(data, rest, count);
    return (int)count;
}

static int fake_pwrite(void *context, int file, const void *data, uint32_t length, uint64_t offset)
{
    struct fake_linux *fake = context;
    if (file != DEVICE || !fake->is_open_for_writing)
        return -EBADF;
    return fake->failure ? fake->failure : fake->write(fake, data, length, offset);
}

struct kernel fake_linux_kernel(struct fake_linux *fake)
{
    return (struct kernel){fake, fake_open, fake_close, fake_ioctl, fake_pread, fake_pwrite};
}
