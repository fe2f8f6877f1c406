#include "hal/host_file.h"

#include "hal/error.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

int host_file_open(const char *path, bool read_only, uint64_t *size, struct tephra_error *error)
{
    struct stat status;
    int file = open(path, (read_only ? O_RDONLY : O_RDWR) | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (file < 0) {
        int cause = errno;
        bool only_writing = !read_only && access(path, R_OK) == 0 && cause != EISDIR;
        return fail(error, -cause, "%s%s", only_writing ? "cannot be written: " : "", strerror(cause));
    }
    if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode)) {
        close(file);
        return fail(error, -EINVAL, "not a regular file");
    }
    *size = (uint64_t)status.st_size;
    return file;
}

int64_t host_file_read(int file, uint64_t offset, void *bytes, size_t length)
{
    size_t done = 0;
    while (done < length) {
        ssize_t count = pread(file, (char *)bytes + done, length - done, (off_t)(offset + done));
        if (count == 0)
            break;
        if (count > 0)
            done += (size_t)count;
        else if (errno != EINTR)
            return -errno;
    }
    return (int64_t)done;
}

int host_file_write(int file, uint64_t offset, const void *bytes, size_t length)
{
    size_t done = 0;
    while (done < length) {
        ssize_t count = pwrite(file, (const char *)bytes + done, length - done, (off_t)(offset + done));
        if (count >= 0)
            done += (size_t)count;
        else if (errno != EINTR)
            return -errno;
    }
    return 0;
}

int host_file_sync(int file)
{
    return fdatasync(file) == 0 ? 0 : -errno;
}

int host_failure_note(struct host_failure *failure, const char *action, int64_t result)
{
    if (result >= 0)
        return 0;
    *failure = (struct host_failure){.count = failure->count + 1, .action = action, .cause = (int)-result};
    return -ECOMM;
}

void host_failure_describe(const struct host_failure *failure, struct tephra_error *error)
{
    const bool is_full = failure->cause == ENOSPC || failure->cause == EDQUOT;
    error_describe(error, "the host cannot %s this file: %s%s", failure->action, strerror(failure->cause),
                   is_full ? "; make room on the disk that holds it" : "");
}
