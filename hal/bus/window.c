#include "hal/bus/window.h"

#include "hal/bus/pci.h"
#include "hal/bus/uio.h"
#include "hal/bus/vfio.h"
#include "hal/config.h"
#include "hal/error.h"
#include "hal/size.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

/* The device that holds the windows. */
struct carrier {
    const char *root;
    char name[32];
    bool is_uio;
    struct pci_device pci;
};

struct place {
    unsigned region; /* The number of a map or a BAR. */
    uint64_t offset;
};

static const char *skip_prefix(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : text;
}

static const char *region_word(const struct carrier *carrier)
{
    return carrier->is_uio ? "map" : "bar";
}

/* Parses "[mapN|barN][+OFFSET]". What the text leaves out stays as it was. */
static int parse_place(const struct carrier *carrier, const char *text, struct place *place,
                       struct tephra_error *error)
{
    const char *rest = skip_prefix(text, region_word(carrier));
    if (rest != text && isdigit((unsigned char)*rest))
        place->region = (unsigned)(*rest++ - '0');
    else
        rest = text;

    if (*rest != '\0' && (*rest != '+' || size_parse(rest + 1, &place->offset) < 0))
        return fail(error, -EINVAL, "\"%s\" is not a place such as %s1 or %s1+0x1000", text,
                    region_word(carrier), region_word(carrier));
    if (place->offset % MMIO_32 != 0)
        return fail(error, -EINVAL, "the offset in \"%s\" is not a multiple of 4", text);
    return 0;
}

static int lock_carrier(struct carrier *carrier, struct driver_request *request, struct tephra_error *error)
{
    if (carrier->is_uio) {
        const struct sysfs_path node = sysfs_path("%s/dev/%s", carrier->root, carrier->name);
        const int result = driver_lock(request, node.text, true, error);
        if (result == -ENOENT)
            return fail(error, -ENODEV, "missing: there is no such UIO device; try `tephractl probe`");
        return result;
    }
    if (!strchr(carrier->name, ':'))
        return fail(error, -EINVAL, "a window is written as uio0/map1+0x1000 or 0000:03:00.0/bar2+0x1000");
    if (!WITH_LIBPCI)
        return fail(error, -EOPNOTSUPP, "this build leaves out libpci, so a window must be of a UIO device");
    const int result = pci_device_find(carrier->root, carrier->name, &carrier->pci, error);
    return result < 0 ? result : driver_lock(request, carrier->pci.directory.text, true, error);
}

static int map_place(const struct carrier *carrier, struct place place, struct mapped_bus *mapped,
                     unsigned window, struct tephra_error *error)
{
    const int result = !WITH_LIBPCI || carrier->is_uio
                           ? uio_map(carrier->root, carrier->name, place.region, mapped, window, error)
                           : pci_device_map(&carrier->pci, place.region, mapped, window, error);
    if (result < 0)
        return result;
    if (mapped_skip(mapped, window, place.offset) < 0)
        return fail(error, -EINVAL, "the window's offset is past the end of %s%u, which has %s",
                    region_word(carrier), place.region, size_format(mapped->bus.window_size[window]).text);
    return 0;
}

static int map_places(const struct carrier *carrier, const struct place *places, unsigned count,
                      struct mmio **bus, struct tephra_error *error)
{
    struct mapped_bus *mapped = mapped_bus_new();
    if (!mapped)
        return fail(error, -ENOMEM, "out of memory");
    for (unsigned window = 0; window < count; window++) {
        const int result = map_place(carrier, places[window], mapped, window, error);
        if (result < 0) {
            mapped->bus.ops->close(&mapped->bus);
            return result;
        }
    }
    *bus = &mapped->bus;
    return 0;
}

/* VFIO gives BAR N as window N. */
static int map_through_vfio(const struct carrier *carrier, struct place place, struct mmio **bus,
                            struct tephra_error *error)
{
    struct mmio *opened;
    const int result = WITH_LIBPCI ? vfio_open(carrier->pci.address, &opened, error) : -ENODEV;
    if (result < 0)
        return result;
    struct mapped_bus *mapped = (struct mapped_bus *)opened;
    if (place.region >= MMIO_WINDOWS || mapped_skip(mapped, place.region, place.offset) < 0) {
        opened->ops->close(opened);
        return fail(error, -EINVAL, "the device has no memory at that offset of BAR %u", place.region);
    }
    mapped_swap_windows(mapped, 0, place.region);
    *bus = opened;
    return 0;
}

static int open_window(const char *root, struct driver_request *request, const char *second, bool for_dma,
                       struct mmio **bus, struct tephra_error *error)
{
    const char *text = skip_prefix(request->target, "/dev/");
    const size_t name_length = strcspn(text, "/+");
    struct carrier carrier = {.root = root, .is_uio = skip_prefix(text, "uio") != text};
    (void)snprintf(carrier.name, sizeof carrier.name, "%.*s", (int)name_length, text);

    struct place places[2] = {0};
    int result = parse_place(&carrier, skip_prefix(text + name_length, "/"), &places[0], error);
    places[1].region = places[0].region;
    if (result == 0 && second)
        result = parse_place(&carrier, second, &places[1], error);
    if (result == 0)
        result = lock_carrier(&carrier, request, error);
    if (result < 0)
        return result;
    if (WITH_FMC && WITH_LIBPCI && for_dma && strcmp(carrier.pci.driver, "vfio-pci") == 0)
        return map_through_vfio(&carrier, places[0], bus, error);
    return map_places(&carrier, places, second ? 2 : 1, bus, error);
}

int window_open_under(const char *root, struct driver_request *request, const char *second, struct mmio **bus,
                      struct tephra_error *error)
{
    return open_window(root, request, second, false, bus, error);
}

int window_open_for_dma(struct driver_request *request, struct mmio **bus, struct tephra_error *error)
{
    return open_window("", request, NULL, true, bus, error);
}

int window_open(struct driver_request *request, const char *second, struct mmio **bus,
                struct tephra_error *error)
{
    return window_open_under("", request, second, bus, error);
}
