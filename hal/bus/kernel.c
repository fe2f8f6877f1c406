#include "hal/bus/kernel.h"

#include "hal/size.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

static int result_of(ssize_t returned)
{
    return returned < 0 ? -errno : (int)returned;
}

static int system_open(void *context, const char *path, int flags)
{
    (void)context;
    return result_of(open(path, flags | O_CLOEXEC | O_NOCTTY));
}

static void system_close(void *context, int file)
{
    (void)context;
    close(file);
}

static int system_ioctl(void *context, int file, unsigned long request, void *argument)
{
    (void)context;
    return result_of(ioctl(file, request, argument));
}

static int system_pread(void *context, int file, void *data, uint32_t length, uint64_t offset)
{
    (void)context;
    return result_of(pread(file, data, length, (off_t)offset));
}

static int system_pwrite(void *context, int file, const void *data, uint32_t length, uint64_t offset)
{
    (void)context;
    return result_of(pwrite(file, data, length, (off_t)offset));
}

struct kernel kernel_system(void)
{
    return (struct kernel){.open = system_open,
                           .close = system_close,
                           .ioctl = system_ioctl,
                           .pread = system_pread,
                           .pwrite = system_pwrite};
}

int kernel_read_text(const struct kernel *kernel, const char *path, char *text, uint32_t size)
{
    const int file = kernel->open(kernel->context, path, O_RDONLY);
    if (file < 0)
        return file;
    uint32_t length = 0;
    int count;
    while ((count = kernel->pread(kernel->context, file, text + length, size - 1 - length, length)) > 0)
        length += (uint32_t)count;
    text[length] = '\0';
    kernel->close(kernel->context, file);
    return count;
}

int kernel_read_number(const struct kernel *kernel, const char *path, uint64_t *number)
{
    char text[32];
    const int result = kernel_read_text(kernel, path, text, sizeof text);
    if (result < 0)
        return result;
    text[strcspn(text, "\n")] = '\0';
    return number_parse(text, number) < 0 ? -EINVAL : 0;
}
