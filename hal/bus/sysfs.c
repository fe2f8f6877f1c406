#include "hal/bus/sysfs.h"

#include "hal/bus/kernel.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

struct sysfs_path sysfs_path(const char *format, ...)
{
    struct sysfs_path path;
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(path.text, sizeof path.text, format, arguments);
    va_end(arguments);
    if (length < 0 || (size_t)length >= sizeof path.text)
        path.text[0] = '\0';
    return path;
}

int sysfs_read_text(const char *directory, const char *attribute, char *text, uint32_t size)
{
    const struct kernel kernel = kernel_system();
    const int result = kernel_read_text(&kernel, sysfs_path("%s/%s", directory, attribute).text, text, size);
    text[result < 0 ? 0 : strcspn(text, "\n")] = '\0';
    return result;
}

int sysfs_read_number(const char *directory, const char *attribute, uint64_t *number)
{
    const struct kernel kernel = kernel_system();
    return kernel_read_number(&kernel, sysfs_path("%s/%s", directory, attribute).text, number);
}

int sysfs_write_text(const char *directory, const char *attribute, const char *text)
{
    const int file = open(sysfs_path("%s/%s", directory, attribute).text, O_WRONLY | O_CLOEXEC);
    if (file < 0)
        return -errno;
    const int result = write(file, text, strlen(text)) < 0 ? -errno : 0;
    close(file);
    return result;
}
