#include "hal/bus/sysfs.h"

#include "hal/size.h"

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

int sysfs_read_text(const char *directory, const char *attribute, char *text, size_t size)
{
    text[0] = '\0';
    const int file = open(sysfs_path("%s/%s", directory, attribute).text, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return -errno;
    const ssize_t length = read(file, text, size - 1);
    const int result = length < 0 ? -errno : 0;
    close(file);
    text[length < 0 ? 0 : length] = '\0';
    text[strcspn(text, "\n")] = '\0';
    return result;
}

int sysfs_read_number(const char *directory, const char *attribute, uint64_t *number)
{
    char text[32];
    const int result = sysfs_read_text(directory, attribute, text, sizeof text);
    return result < 0 ? result : number_parse(text, number);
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
