#include "hal/bus/uio.h"

#include "hal/bus/sysfs.h"
#include "hal/error.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

int uio_map(const char *root, const char *name, unsigned map, struct mapped_bus *mapped, unsigned window,
            struct tephra_error *error)
{
    const struct sysfs_path directory = sysfs_path("%s/sys/class/uio/%s/maps/map%u", root, name, map);
    uint64_t size = 0, lead = 0; /* The size counts the bytes that lead up to the device's memory. */
    if (sysfs_read_number(directory.text, "size", &size) < 0 ||
        sysfs_read_number(directory.text, "offset", &lead) < 0 || lead >= size)
        return fail(error, -ENODEV, "%s has no map%u; `tephractl probe` lists the maps", name, map);

    const int file = open(sysfs_path("%s/dev/%s", root, name).text, O_RDWR | O_CLOEXEC);
    int result = file < 0 ? -errno : 0;
    if (file >= 0) {
        /* The offset, in pages, only chooses the map. */
        result = mapped_add_window(mapped, window, file, map * (uint64_t)sysconf(_SC_PAGESIZE), size);
        close(file);
    }
    if (result < 0)
        return fail(error, result, "cannot map map%u of /dev/%s: %s", map, name, strerror(-result));
    return mapped_skip(mapped, window, lead);
}
