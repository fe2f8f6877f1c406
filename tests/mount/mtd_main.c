/* Linked into a daemon in place of Linux's MTD calls: a regular file named /dev/mtd0 is then 8 MiB of NAND.
 *
 * An erase lasts a moment, and for as long as the file is executable. Meanwhile the file has its sticky bit.
 * Nothing here locks, so ThreadSanitizer sees only the order that the driver itself makes. */
#include "hal/blank.h"
#include "hal/bus/kernel.h"

#include <errno.h>
#include <fcntl.h>
#include <mtd/mtd-user.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { SIZE = 8 * 1024 * 1024, BLOCK = 64 * 1024, PAGE = 2048, ERASE_MICROSECONDS = 2000 };

/* The descriptor of the one attribute that the driver cannot do without. */
enum { SIZE_ATTRIBUTE = 1000 };

static uint8_t *cells;

static int fake_open(void *context, const char *path, int flags)
{
    (void)context, (void)flags;
    struct stat status;
    if (strcmp(path, "/sys/class/mtd/mtd0/size") == 0)
        return SIZE_ATTRIBUTE;
    if (strcmp(path, "/dev/mtd0") != 0 || stat(path, &status) < 0 || !S_ISREG(status.st_mode) ||
        status.st_size != SIZE)
        return -ENOENT;
    const int file = open(path, O_RDWR | O_CLOEXEC);
    cells = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    return cells == MAP_FAILED ? -ENODEV : file;
}

static void fake_close(void *context, int file)
{
    (void)context;
    if (file != SIZE_ATTRIBUTE)
        (void)close(file);
}

static int erase(int file, const struct erase_info_user64 *range)
{
    struct stat status;
    (void)usleep(ERASE_MICROSECONDS);
    while (fstat(file, &status) == 0 && status.st_mode & S_IXUSR) {
        if (!(status.st_mode & S_ISVTX))
            (void)fchmod(file, status.st_mode | S_ISVTX);
        (void)usleep(ERASE_MICROSECONDS);
    }
    memset(cells + range->start, 0xFF, range->length);
    return 0;
}

static int fake_ioctl(void *context, int file, unsigned long request, void *argument)
{
    (void)context;
    switch (request) {
    case MEMGETINFO:
        *(struct mtd_info_user *)argument = (struct mtd_info_user){
            .type = MTD_NANDFLASH, .flags = MTD_WRITEABLE, .erasesize = BLOCK, .writesize = PAGE};
        return 0;
    case MEMERASE64:
        return erase(file, argument);
    case ECCGETSTATS:
    case MEMGETBADBLOCK:
        return 0;
    default:
        return -ENOTTY;
    }
}

static int fake_pread(void *context, int file, void *data, uint32_t length, uint64_t offset)
{
    (void)context;
    if (file == SIZE_ATTRIBUTE)
        return offset == 0 ? snprintf(data, length, "%d\n", SIZE) : 0;
    memcpy(data, cells + offset, length);
    return (int)length;
}

static int fake_pwrite(void *context, int file, const void *data, uint32_t length, uint64_t offset)
{
    (void)context, (void)file;
    if (!bytes_are_blank(cells + offset, length))
        return -EINVAL;
    memcpy(cells + offset, data, length);
    return (int)length;
}

struct kernel fake_kernel_system(void) __asm__("__wrap_kernel_system");

struct kernel fake_kernel_system(void)
{
    return (struct kernel){NULL, fake_open, fake_close, fake_ioctl, fake_pread, fake_pwrite};
}
