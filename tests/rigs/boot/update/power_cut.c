/* Preloaded into a guest's daemon and fsck, this cuts the power in the middle of a chosen program of the
 * flash.
 *
 * Each program adds a byte to /dev/programs, so its size counts them from the start of the boot. The one that
 * is torn has the number that $cut_at gives, or else the size of /dev/cut-at. The initramfs and the root
 * share /dev. */
#include <fcntl.h>
#include <linux/major.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <termios.h>
#include <unistd.h>

static bool is_flash(int file)
{
    struct stat status;
    return fstat(file, &status) == 0 && S_ISCHR(status.st_mode) && major(status.st_rdev) == MTD_CHAR_MAJOR;
}

static off_t count_program(void)
{
    const int file = open("/dev/programs", O_WRONLY | O_CREAT | O_APPEND, 0600);
    if (file < 0 || write(file, "", 1) != 1)
        abort();
    const off_t count = lseek(file, 0, SEEK_CUR);
    close(file);
    return count;
}

static off_t program_to_cut(void)
{
    const char *given = getenv("cut_at");
    struct stat status;
    return given ? strtol(given, NULL, 10) : stat("/dev/cut-at", &status) == 0 ? status.st_size : 0;
}

static _Noreturn void cut_power(void)
{
    static const char message[] = "\nthe power is cut\n";
    const int console = open("/dev/console", O_WRONLY | O_NOCTTY);
    if (write(console, message, sizeof message - 1) > 0)
        tcdrain(console);
    reboot(RB_AUTOBOOT);
    abort();
}

ssize_t pwrite64(int fd, const void *buf, size_t n, off64_t offset)
{
    const bool is_torn = is_flash(fd) && count_program() == program_to_cut();
    const ssize_t result = syscall(SYS_pwrite64, fd, buf, is_torn ? n / 2 : n, offset);
    if (is_torn)
        cut_power();
    return result;
}
